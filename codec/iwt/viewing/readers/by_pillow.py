"""Formats that Pillow reads without narrowing their samples."""

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples, Slab
from iwt.basics.shapes import Shape
from iwt.bitstreams.streams import Span
from iwt.errors import UnsupportedError
from iwt.formats import jpeg
from iwt.formats.appearance import Appearance, ColourModel
from iwt.storage.sources import Source
from iwt.viewing.pictures import Picture, guess_appearance
from iwt.viewing.readers import codecs
from iwt.viewing.readers.base import Framewise, reading, whole
from iwt.viewing.shrinking import shrink
from iwt.viewing.views import Cut

if TYPE_CHECKING:
    from PIL.Image import Image

_NAMED_ALIKE = (
    *("avif", "blp", "bmp", "cur", "dcx", "dds", "dib", "fli", "ftex", "gbr", "gif", "icns", "ico"),
    *("mcidas", "msp", "pcx", "pixar", "psd", "qoi", "sgi", "spider", "tga", "webp", "xbm", "xpm"),
)
FORMATS = {name: name.upper() for name in _NAMED_ALIKE} | {"sun-raster": "SUN"}
_WIDE_TYPES = {"I": "int32", "F": "float32", "I;16": "uint16", "I;16B": "uint16"}
_MODELS: dict[str, ColourModel] = {"CMYK": "cmyk"}
_MOST_HALVINGS = 3
_END_OF_IMAGE = b"\xff\xd9"
"""With it, a JPEG that is cut short shows what it has."""


def read(name: str, file: Source, limits: Limits) -> list[Picture]:
    from PIL import Image

    data = whole(file, limits)
    if name == "jpeg":
        data += _END_OF_IMAGE
    pictures: list[Picture] = []
    if name == "avif" and codecs.depth_of(name, data) != 8:
        return codecs.read(name, file, limits)
    if name == "psd" and data[23:24] > b"\x08":
        raise UnsupportedError("Pillow cannot read its deep PSD samples")
    with reading(name):
        image = Image.open(io.BytesIO(data), formats=[FORMATS.get(name, "JPEG")])
        if hasattr(image, "icns"):  # it claims to be RGBA, whatever its best icon is
            image = image.icns.getimage()
        count = 1 if name == "psd" else getattr(image, "n_frames", 1)
        limits.check_frames(count)
        for number in range(count):
            limits.check_memory(4 * image.width * image.height)
            _seek(image, number)
            mode = _plain_mode(image)
            shape = Shape(1, image.height, image.width, Image.getmodebands(mode))
            decode, dtype = partial(_decode, image, number, mode), _WIDE_TYPES.get(mode, "uint8")
            look = _appearance(image, mode, shape)
            pictures.append(Framewise(name, shape, dtype, look, decode, limits))
    return pictures


def _seek(image: "Image", number: int) -> None:
    if getattr(image, "n_frames", 1) > 1 and image.format != "PSD":  # whose frames are its layers
        image.seek(number)


def _plain_mode(image: "Image") -> str:
    if image.mode in (*_WIDE_TYPES, *_MODELS, "LA", "RGBA"):
        return image.mode
    # A GIF's first frame is indices and its others colours, but one array should hold them all.
    if image.has_transparency_data:
        return "RGBA"
    return "L" if image.mode in ("1", "L") else "RGB"


def _decode(image: "Image", number: int, mode: str, _: int) -> NDArray[Any]:
    _seek(image, number)
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _appearance(image: "Image", mode: str, shape: Shape) -> Appearance:
    info = image.info
    look = Appearance(_MODELS[mode]) if mode in _MODELS else guess_appearance(shape.channels)
    if min(info.get("dpi", [0])) > 0:
        look = replace(look, resolution=(float(info["dpi"][0]), float(info["dpi"][1])))
    others = []
    if "loop" in info or info.get("duration"):
        others.append("animation timing")
    if info.get("comment"):
        others.append("comments")
    return replace(codecs.with_metadata(look, info), other_metadata=tuple(others))


def read_jpeg(name: str, file: Source, limits: Limits) -> list[Picture]:
    from PIL import Image, UnidentifiedImageError

    data = whole(file, limits)
    (look,) = jpeg.describe(file, limits)
    with reading(name):
        try:
            Image.open(io.BytesIO(data), formats=["JPEG"])
        except (UnidentifiedImageError, Image.DecompressionBombError):  # too deep or large
            return codecs.read(name, file, limits)
    first, *others = read(name, file, limits)
    is_lossless = jpeg.is_lossless(file, (Span(0, file.size),))
    return [_Jpeg(data + _END_OF_IMAGE, first, look, 0 if is_lossless else _MOST_HALVINGS), *others]


class _Jpeg(Picture):
    """Its lowest frequencies give a reduced picture quickly."""

    levels = "low-pass"

    def __init__(self, data: bytes, full: Picture, look: Appearance, halvings: int) -> None:
        super().__init__(full.shape, full.dtype, full.dimensions, lambda: look)
        self._data, self._full, self._halvings = data, full, halvings

    def slabs(self) -> Iterator[Slab]:
        return self._full.slabs()

    def cut(self, cut: Cut) -> Samples:
        from PIL import Image

        level = min(cut.reduce, self._halvings, min(self.shape[1:3]).bit_length() - 1)
        rows, columns = cut.finer(level, self.shape)
        with reading("jpeg"):
            image = Image.open(io.BytesIO(self._data), formats=["JPEG"])
            image.draft(None, (self.shape.width >> level, self.shape.height >> level))
            samples = np.asarray(image).reshape(1, image.height, image.width, -1)
        if image.width != -(-self.shape.width >> level):
            return self._full.cut(cut)
        part = samples[:, rows.start : rows.stop, columns.start : columns.stop]
        return shrink(part, cut.reduce - level, smooth=True)
