"""Reads benchmark images with readers other than iwt's, so that its faults cannot hide."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]

PNM_HEADER = re.compile(rb"P([56])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 3 + rb"\s")


@dataclass(frozen=True)
class Image:
    """One file, in the form that iwt takes and in the form that the peers take."""

    samples: Samples  # (H, W), (H, W, C) or (N, H, W, C), in the file's own dtype
    frames: list[Samples]  # each (H, W) or (H, W, C)
    depth: int | None = None  # the bits that the frames use, where the dtype overstates them


def load(path: Path) -> Image:
    """Read a file whose suffix is in READERS."""
    samples = READERS[path.suffix.lower()](path)
    samples = np.ascontiguousarray(samples, samples.dtype.newbyteorder("="))
    if samples.ndim == 3 and samples.shape[-1] == 1:
        samples = samples[..., 0]
    if samples.ndim < 4:
        return Image(samples, [samples.view(np.uint8) if samples.dtype == bool else samples])
    stack = samples[..., 0] if samples.shape[-1] == 1 else samples
    if stack.dtype.kind not in "iu":
        return Image(samples, list(stack))
    # Most peers have no signed samples, so a stack is shifted to start at zero.
    shifted = (stack.astype(np.int64) - int(stack.min())).astype(f"u{stack.itemsize}")
    return Image(samples, list(shifted), max(1, int(shifted.max()).bit_length()))


def _read_png(path: Path) -> Samples:
    return imagecodecs.png_decode(path.read_bytes())


def _read_netpbm(path: Path) -> Samples:
    """Pillow would rescale these samples to 8 or 16 bits."""
    data = path.read_bytes()
    if header := PNM_HEADER.match(data):
        kind, width, height, maximum = map(int, header.groups())
        channels, start = (1 if kind == 5 else 3), header.end()
    elif data.startswith(b"P7"):
        start = data.index(b"ENDHDR\n") + len(b"ENDHDR\n")
        fields = dict(re.findall(rb"^([A-Z]+)\s+(\d+)", data[:start], re.MULTILINE))
        width, height, channels, maximum = (
            int(fields[key]) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
        )
    else:
        raise ValueError("not a binary PGM, PPM or PAM file")
    dtype = ">u2" if maximum > 255 else "u1"
    raster = np.frombuffer(data, dtype, height * width * channels, start)
    return raster.reshape(height, width, channels)


def _read_with_pillow(path: Path) -> Samples:
    import PIL.Image

    with PIL.Image.open(path) as image:
        if image.mode != "P":
            return np.asarray(image)
        colours = np.asarray(image.convert("RGB"))
    # BMP has no way to store grey but a palette.
    return colours[..., 0] if (colours == colours[..., :1]).all() else colours


def _read_tiff(path: Path) -> Samples:
    """The first page."""
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        samples = page.asarray()
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            return _read_with_pillow(path)
        return np.moveaxis(samples, 0, -1) if page.axes.startswith("S") else samples


def _read_dicom(path: Path) -> Samples:
    """Always a stack, of the values as stored."""
    import pydicom

    dataset = pydicom.dcmread(path)
    dataset.pixel_array_options(raw=True)
    return dataset.pixel_array.reshape(-1, dataset.Rows, dataset.Columns, dataset.SamplesPerPixel)


READERS: dict[str, Callable[[Path], Samples]] = {
    ".png": _read_png,
    **dict.fromkeys((".pgm", ".ppm", ".pnm", ".pam"), _read_netpbm),
    **dict.fromkeys((".bmp", ".pbm"), _read_with_pillow),
    **dict.fromkeys((".tif", ".tiff"), _read_tiff),
    ".dcm": _read_dicom,
}
