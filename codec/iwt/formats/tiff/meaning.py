"""What the samples of a page mean."""

from dataclasses import replace
from typing import Literal

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.formats.appearance import Appearance, ColourModel, Pages, palette_of
from iwt.formats.tiff import exif
from iwt.formats.tiff.directories import Directory, Structure
from iwt.formats.tiff.tags import COMPLEX_FORMATS, JPEG, OLD_JPEG, RATIONAL, SHORT, Tag

_MODELS: dict[int, tuple[ColourModel, int]] = {
    0: ("grey", 1),
    1: ("grey", 1),
    2: ("rgb", 3),
    3: ("palette", 1),
    5: ("cmyk", 4),
    6: ("ycbcr", 3),
    8: ("lab", 3),
}
"""With their channel counts, by photometric interpretation."""
_ALPHAS: dict[int, Literal["premultiplied", "straight"]] = {1: "premultiplied", 2: "straight"}
_UNITS_TO_THE_INCH = {2: 1.0, 3: 2.54}
_NAMES = {Tag.IPTC: "IPTC", Tag.Photoshop: "Photoshop data", 34735: "GeoTIFF keys"}
_NAMES |= {Tag.NoData: "the no-data value", Tag.MetaMorphPlanes: "MetaMorph data"}
_ACCOUNTED_FOR = {254, 255, 293, 297, 531, *Tag, *exif.DESCRIPTIVE_TAGS}
_COLOUR_FILTER_ARRAY = 32803
_DECODED_AS_RGB = (OLD_JPEG, JPEG, 33003, 33007, 34892)
_KINDS = {2: "int", 3: "float", 5: "float", 6: "float"}


def appearance_of(tiff: Structure, directory: Directory, dtype: str) -> Appearance:
    entries, bits = directory.entries, tiff.number(directory, Tag.BitsPerSample, 1)
    channels = tiff.number(directory, Tag.SamplesPerPixel, 1)
    photometric = tiff.number(directory, Tag.Photometric, 1)

    def data(tag: Tag) -> bytes | None:
        return tiff.data(entries[tag]) if tag in entries else None

    model, colours = _MODELS.get(photometric, ("other", channels))
    palette = None
    colour_map, length = entries.get(Tag.ColorMap), 3 << min(bits, 32)
    if (
        model == "palette"
        and colour_map
        and colour_map.kind == SHORT
        and colour_map.length == length
    ):
        planes = np.frombuffer(tiff.data(colour_map), f"{tiff.order}u2").reshape(3, -1)
        palette = palette_of(planes.T)
    unsigned = dtype.startswith("u")
    as_patterns = unsigned and tiff.number(directory, Tag.SampleFormat) in (2, 3)
    if as_patterns or colours > channels or (model == "palette" and palette is None):
        model, colours = "other", channels
    extras = tiff.numbers(directory, Tag.ExtraSamples, channels)[: channels - colours]
    alphas = [(place, _ALPHAS[extra]) for place, extra in enumerate(extras) if extra in _ALPHAS]
    before_alpha, alpha = alphas[0] if alphas else (0, None)
    other = [name for tag, name in _NAMES.items() if tag in entries]
    if entries.keys() - _ACCOUNTED_FOR - _NAMES.keys():
        other.append("other TIFF tags")
    if len(alphas) > 1:
        other.append("that further channels are alpha")
    if exif.has_maker_note(tiff, directory):
        other.append("the maker note's place, which breaks any offsets in it")
    is_narrow = unsigned and bits < 8 * np.dtype(dtype).itemsize
    look = Appearance(
        model,
        alpha,
        before_alpha,
        is_mosaic=photometric == _COLOUR_FILTER_ARRAY,
        inverted=model == "grey" and photometric == 0,
        maxima=((1 << bits) - 1,) * channels if is_narrow else None,
        palette=palette,
        icc=data(Tag.ICC),
        exif=exif.extract(tiff, directory),
        xmp=data(Tag.XMP),
        other_metadata=tuple(other),
    )
    return _with_resolution(look, tiff, directory)


def foreign_page(tiff: Structure, directory: Directory, limits: Limits) -> Pages:
    """As another library would decode it. A complex sample is two channels."""
    defaults = {Tag.ImageDepth: 1, Tag.ImageLength: 0, Tag.ImageWidth: 0, Tag.SamplesPerPixel: 1}
    shape = Shape(*(tiff.number(directory, tag, default) for tag, default in defaults.items()))
    limits.check_shape(*shape)
    bits = max(tiff.numbers(directory, Tag.BitsPerSample, shape.channels or 1), default=1)
    kind = tiff.number(directory, Tag.SampleFormat, 1)
    if kind in COMPLEX_FORMATS:
        shape, bits = shape._replace(channels=2 * shape.channels), max(bits // 2, 32)
    size = next((size for size in (8, 16, 32) if bits <= size), 64)
    dtype = f"{_KINDS.get(kind, 'uint')}{size}".replace("float8", "uint8")
    look = appearance_of(tiff, directory, dtype)
    if look.model == "ycbcr" and tiff.number(directory, Tag.Compression) in _DECODED_AS_RGB:
        look = replace(look, model="rgb")
    if kind in COMPLEX_FORMATS:
        look = replace(look, model="other")
    return Pages(look, shape, dtype, directory.span.start)


def _with_resolution(look: Appearance, tiff: Structure, directory: Directory) -> Appearance:
    values = []
    for tag in (Tag.XResolution, Tag.YResolution):
        entry = directory.entries.get(tag)
        if entry and entry.kind == RATIONAL and entry.length:
            numerator, denominator = tiff.unpack("2I", entry.values.start)
            if numerator and denominator:
                values.append(numerator / denominator)
    unit = _UNITS_TO_THE_INCH.get(tiff.number(directory, Tag.ResolutionUnit, 2))
    return look.with_density(values[0], values[1], unit) if len(values) == 2 else look
