"""The frames of an archive, in Pillow's terms."""

import io
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import lru_cache
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImagePalette, UnidentifiedImageError

from iwt.basics.samples import Samples
from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.errors import UnsupportedError
from iwt.formats.registry import inner_name
from iwt.viewing.conversions.adapting import Adapter
from iwt.viewing.meaning import as_meant
from iwt.viewing.opening import Original, open_pictures
from iwt.viewing.pictures import Picture, viewed
from iwt.viewing.readers.base import whole
from iwt.viewing.views import View

_BYTE_MODES = {
    ("grey", None): "L",
    ("grey", "straight"): "LA",
    ("grey", "premultiplied"): "La",
    ("palette", None): "P",
    ("palette", "straight"): "PA",
    ("rgb", None): "RGB",
    ("rgb", "straight"): "RGBA",
    ("rgb", "premultiplied"): "RGBa",
    ("cmyk", None): "CMYK",
    ("lab", None): "LAB",
}
_STRAIGHT_MODES = {"La": "LA", "RGBa": "RGBA"}
_GREY_MODES = {"uint16": "I;16", "int8": "I", "int16": "I", "int32": "I"}
_GREY_MODES |= {"float16": "F", "float32": "F"}
_RAW_MODES = {"1": ("1;8", "u1"), "I;16": ("I;16", "<u2"), "I": ("I", "i4"), "F": ("F", "f4")}
_READ_WHOLE_BY_PILLOW = ("jpeg", "gif", "webp", "qoi", "pcx", "sun-raster")
"""Of the formats that are only stored, those whose samples never pass 8 bits."""


class Frame(NamedTuple):
    mode: str
    size: tuple[int, int]
    info: dict[Any, Any]
    palette: ImagePalette.ImagePalette | None
    decode: Callable[[], Image.Image]


class CodedFrames:
    """Samples from iwt's own decoder."""

    def __init__(self, archive: Archive, pictures: list[Picture]) -> None:
        self._archive, self._pictures = archive, pictures
        self.count = sum(picture.shape.frames for picture in pictures)
        self._samples = lru_cache(1)(self._decode)  # the frames of a picture decode together
        self._meant = lru_cache(1)(lambda index: as_meant(pictures[index]))

    def frame(self, number: int, reduce: int) -> Frame:
        index = 0
        while number >= self._pictures[index].shape.frames:
            number -= self._pictures[index].shape.frames
            index += 1
        image, mode = self._adapted(index, reduce)
        size = image.shape.width, image.shape.height
        shown = _STRAIGHT_MODES.get(mode, mode)
        raw_mode, dtype = _RAW_MODES.get(mode, (mode, "u1"))

        def decode() -> Image.Image:
            samples = np.ascontiguousarray(self._samples(index, reduce)[number], dtype)
            decoded = Image.frombytes(mode, size, samples.tobytes(), "raw", raw_mode)
            return decoded if shown == mode else decoded.convert(shown)

        return Frame(shown, size, _info(image, mode), _palette(image), decode)

    def _adapted(self, index: int, reduce: int) -> tuple[Adapter, str]:
        image = Adapter(viewed([self._meant(index)], View(reduce))[0], "Pillow")
        if image.look.model == "palette" and image.dtype != np.uint8:
            image.look = replace(image.look, palette=_narrowed(image.look.palette))
            image.expand_palette()
        mode = _mode(image)
        image.make_zero_black()
        if mode in ("L", "LA", "RGB", "RGBA") and image.look.maxima:
            image.expand_transparency()  # its key would not match the scaled samples
            mode = _mode(image)
            image.scale_to_type()
        return image, mode

    def _decode(self, index: int, reduce: int) -> Samples:
        image, _ = self._adapted(index, reduce)
        self._archive.limits.check_memory(prod(image.shape) * image.dtype.itemsize)
        return image.samples()


class RestoredFrames:
    """The original, handed to Pillow's reader for its format."""

    def __init__(self, data: bytes) -> None:
        Image.init()
        self.image = Image.open(io.BytesIO(data), formats=[f for f in Image.ID if f != "IWT"])
        self.count: int = getattr(self.image, "n_frames", 1)

    def frame(self, number: int, reduce: int) -> Frame:
        image = self.image
        image.seek(number)
        if self.count > 1:
            image.load()  # some readers learn a frame's mode and duration only now
        return Frame(image.mode, image.size, dict(image.info), image.palette, image.copy)


def open_frames(archive: Archive, resources: ExitStack) -> CodedFrames | RestoredFrames:
    record, pool = archive.directory.original, ThreadPool(None)
    if not record:
        return CodedFrames(archive, resources.enter_context(open_pictures(archive, pool)))
    original = Original(archive, record, pool, resources)
    name = inner_name(record.format)
    if name in _READ_WHOLE_BY_PILLOW and not archive.directory.images:
        with suppress(UnidentifiedImageError):  # such as JPEG of 12 bits
            return RestoredFrames(whole(original.file(), archive.limits))
    pictures = original.pictures()
    if name == "png" and len(pictures) > 1:  # an animation, whose frames must be composed
        _mode(Adapter(pictures[0], "Pillow"))  # refuses samples that Pillow would narrow
        return RestoredFrames(whole(original.file(), archive.limits))
    return CodedFrames(archive, pictures)


def _mode(image: Adapter) -> str:
    look, channels = image.look, image.shape.channels
    mode = None
    if image.dtype == np.uint8 and not image.spare_channels:
        mode = _BYTE_MODES.get((look.model, look.alpha))
    elif look.model == "grey" and channels == 1:
        mode = _GREY_MODES.get(image.dtype.name)
    if mode is None:
        raise UnsupportedError(
            f"Pillow has no mode that holds {look.model} as {channels} x {image.dtype.name} "
            "without loss; use iwt.decode"
        )
    return "1" if mode == "L" and look.maxima == (1,) else mode


def _palette(image: Adapter) -> ImagePalette.ImagePalette | None:
    if image.look.model != "palette" or image.look.palette is None:
        return None
    return ImagePalette.raw("RGB", _narrowed(image.look.palette)[:, :3].tobytes())


def _narrowed(palette: Any) -> NDArray[np.uint8]:
    """Pillow's own TIFF reader keeps the high byte too."""
    return np.asarray(palette if palette.dtype == np.uint8 else palette >> 8, np.uint8)


def _info(image: Adapter, mode: str) -> dict[str, Any]:
    look = image.look
    transparency: object = look.transparent
    if look.transparent and len(look.transparent) == 1:
        transparency = look.transparent[0] * (255 if mode == "1" else 1)
    if look.palette is not None and look.palette.shape[1] == 4:
        alphas = look.palette[:, 3].tobytes()
        transparency = alphas.index(0) if alphas.replace(b"\xff", b"") == b"\0" else alphas
    info = {
        "icc_profile": look.icc,
        "exif": b"Exif\0\0" + look.exif if look.exif else look.exif,
        "xmp": look.xmp,
        "dpi": look.resolution,
        "transparency": transparency,
    }
    return {key: value for key, value in info.items() if value is not None}
