"""Formats that a library decodes to one array."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.basics.samples import fewest_dimensions
from iwt.errors import DamagedError
from iwt.formats import jpeg, jpeg_xl
from iwt.formats.appearance import Appearance
from iwt.images.image import ArrayImage
from iwt.storage.sources import Source
from iwt.viewing.pictures import HeldPicture, Picture, guess_appearance
from iwt.viewing.readers.base import optional, reading, whole

DECODERS = {
    "jpeg": "jpeg8",
    "jpeg-ls": "jpegls",
    "jpeg-2000": "jpeg2k",
    "jpeg-xl": "jpegxl",
    "jpeg-xr": "jpegxr",
    "avif": "avif",
    "radiance": "rgbe",
}
"""As imagecodecs names them."""
RAW_FORMATS = "cr2", "cr3", "crw", "mrw", "orf", "raf", "rw2", "x3f"
_JPEG_2000_SIZE, _JPEG_2000_CMYK = b"\xff\x4f\xff\x51", b"colr\1\0\0\0\0\0\x0c"


def decode(name: str, data: bytes, **options: Any) -> NDArray[Any]:
    import imagecodecs

    return np.asarray(getattr(imagecodecs, f"{DECODERS[name]}_decode")(data, **options))


def read(name: str, file: Source, limits: Limits) -> list[Picture]:
    data = whole(file, limits)
    with reading(name):
        samples = decode(name, data)
    if samples.ndim == 3 and samples.shape[2] > 4 and name in ("jpeg-xl", "avif"):
        samples = samples[..., None]  # frames of grey
    if name in ("jpeg", "jpeg-ls"):
        return _held(samples, limits, jpeg.describe(file, limits)[0])
    look = _guessed(name, samples)
    if name == "jpeg-2000" and samples.shape[2:] == (4,) and _JPEG_2000_CMYK in data[:256]:
        look = replace(look, model="cmyk", alpha=None)
    if samples.dtype.kind == "u":
        bits = depth_of(name, data)
        if bits < 8 * samples.itemsize:
            look = replace(look, maxima=((1 << bits) - 1,) * ArrayImage(samples).shape.channels)
    return _held(samples, limits, look)


def depth_of(name: str, data: bytes) -> int:
    """Of a sample, where the decoder does not scale it."""
    if name == "jpeg-2000" and (at := data.find(_JPEG_2000_SIZE)) >= 0:
        return int.from_bytes(data[at + 42 : at + 43]) % 128 + 1
    if name == "avif" and (at := data.find(b"pixi")) >= 0:
        return int.from_bytes(data[at + 9 : at + 10])
    return jpeg_xl.depth_of(data) if name == "jpeg-xl" else 64


def read_heif(name: str, file: Source, limits: Limits) -> list[Picture]:
    """Its library scales deep samples to 16 bits."""
    heif = optional("pillow_heif", "heif", "HEIF")
    data, pictures = whole(file, limits), []
    with reading(name):
        for image in heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False):
            limits.check_memory(8 * image.size[0] * image.size[1])
            samples = np.array(image)[:, : image.size[0]]
            heif.set_orientation(image.info)  # which has been applied
            look = with_metadata(guess_appearance(ArrayImage(samples).shape.channels), image.info)
            pictures += _held(samples, limits, look)
    return pictures


def with_metadata(look: Appearance, info: dict[Any, Any]) -> Appearance:
    """Under Pillow's names."""
    icc, exif, xmp = (info.get(key) or None for key in ("icc_profile", "exif", "xmp"))
    return replace(look, icc=icc, exif=exif.removeprefix(b"Exif\0\0") if exif else None, xmp=xmp)


def read_raw(name: str, file: Source, limits: Limits) -> list[Picture]:
    """Developed with the camera's white balance."""
    rawpy, data = optional("rawpy", "raw", "a camera's raw file"), whole(file, limits)
    with reading(name), rawpy.imread(io.BytesIO(data)) as raw:
        samples = raw.postprocess(use_camera_wb=True, output_bps=16)
    return _held(samples, limits, _guessed(name, samples))


def read_exr(name: str, file: Source, limits: Limits) -> list[Picture]:
    exr, data = optional("OpenEXR", "exr", "OpenEXR"), whole(file, limits)
    with reading(name), exr.File(io.BytesIO(data)) as opened:
        planes = [each.pixels.copy() for part in opened.parts for each in part.channels.values()]
    looks = (_guessed(name, each) for each in planes)
    looks = (replace(look, alpha="premultiplied" if look.alpha else None) for look in looks)
    return [_held(each, limits, look)[0] for each, look in zip(planes, looks, strict=True)]


def read_plain_netpbm(name: str, file: Source, limits: Limits) -> list[Picture]:
    """Pillow would narrow or rescale its samples."""
    text = re.sub(rb"#[^\r\n]*", b"", whole(file, limits))
    with reading(name):
        kind, width, height, rest = text.split(None, 3)
        if kind == b"P1":
            top, values = 1, np.frombuffer(re.sub(rb"\s", b"", rest), np.uint8) - ord("0")
        else:
            numbers = np.array(rest.split(), np.uint16)
            top, values = int(numbers[0]), numbers[1:].astype(np.min_scalar_type(numbers[0]))
        shape = int(height), int(width), 3 if kind == b"P3" else 1
        samples = values[: np.prod(shape)].reshape(shape)
    if not top:
        raise DamagedError("a Netpbm's largest value cannot be 0")
    maxima = None if top in (255, 65535) else (top,) * shape[2]
    look = replace(guess_appearance(shape[2]), inverted=kind == b"P1", maxima=maxima)
    return _held(samples, limits, look)


def _guessed(name: str, samples: NDArray[Any]) -> Appearance:
    look = guess_appearance(ArrayImage(samples).shape.channels)
    return replace(look, other_metadata=(f"any metadata of the {name} file",))


def _held(samples: NDArray[Any], limits: Limits, look: Appearance) -> list[Picture]:
    image = ArrayImage(samples)
    limits.check_shape(*image.shape)
    image.dimensions = fewest_dimensions(image.shape)
    return [HeldPicture(image, lambda: look)]
