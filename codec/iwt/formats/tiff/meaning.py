"""What the samples of a page mean."""

from typing import Literal

import numpy as np

from iwt.formats.appearance import Appearance, ColourModel
from iwt.formats.tiff import exif
from iwt.formats.tiff.directories import Directory, Structure
from iwt.formats.tiff.pages import Page
from iwt.formats.tiff.tags import RATIONAL, SHORT, Tag

_MODELS: dict[int, tuple[ColourModel, int]] = {
    0: ("grey", 1),
    1: ("grey", 1),
    2: ("rgb", 3),
    3: ("palette", 1),
    5: ("cmyk", 4),
    8: ("lab", 3),
}
"""With their channel counts, by photometric interpretation."""
_ALPHAS: dict[int, Literal["premultiplied", "straight"]] = {1: "premultiplied", 2: "straight"}
_UNITS_TO_THE_INCH = {2: 1.0, 3: 2.54}
_NAMES = {Tag.IPTC: "IPTC", Tag.Photoshop: "Photoshop data", 34735: "GeoTIFF keys"}
_ACCOUNTED_FOR = {254, 255, 293, 297, *Tag, *exif.DESCRIPTIVE_TAGS}


def appearance_of(tiff: Structure, page: Page, has_other_pages: bool) -> Appearance:
    directory, form = page.directory, page.form
    entries, bits = directory.entries, form.packing.bits

    def data(tag: Tag) -> bytes | None:
        return tiff.data(entries[tag]) if tag in entries else None

    model, colours = _MODELS.get(form.photometric, ("other", form.channels))
    palette = None
    colour_map = entries.get(Tag.ColorMap)
    if model == "palette" and colour_map and colour_map[1:3] == (SHORT, 3 << bits):
        planes = np.frombuffer(tiff.data(colour_map), f"{tiff.order}u2")
        palette = planes.reshape(3, -1).T.astype(np.uint16, order="C")
    unsigned = form.dtype.startswith("u")
    as_patterns = unsigned and tiff.number(directory, Tag.SampleFormat) in (2, 3)
    if as_patterns or colours > form.channels or (model == "palette" and palette is None):
        model, colours = "other", form.channels
    extra = tiff.number(directory, Tag.ExtraSamples) if form.channels > colours else 0
    other = [name for tag, name in _NAMES.items() if tag in entries]
    if entries.keys() - _ACCOUNTED_FOR - _NAMES.keys():
        other.append("other TIFF tags")
    if has_other_pages:
        other.append("pages that iwt does not decode")
    narrow = bits < 8 * np.dtype(form.dtype).itemsize
    return Appearance(
        model,
        alpha=_ALPHAS.get(extra),
        inverted=model == "grey" and form.photometric == 0,
        maxima=((1 << bits) - 1,) * form.channels if narrow else None,
        palette=palette,
        icc=data(Tag.ICC),
        exif=exif.extract(tiff, directory),
        xmp=data(Tag.XMP),
        resolution=_resolution(tiff, directory),
        other_metadata=tuple(other),
    )


def _resolution(tiff: Structure, directory: Directory) -> tuple[float, float] | None:
    scale = _UNITS_TO_THE_INCH.get(tiff.number(directory, Tag.ResolutionUnit, 2))
    values = []
    for tag in (Tag.XResolution, Tag.YResolution):
        entry = directory.entries.get(tag)
        if scale and entry and entry.kind == RATIONAL and entry.length:
            numerator, denominator = tiff.unpack("2I", entry.values.start)
            if numerator and denominator:
                values.append(scale * numerator / denominator)
    return (values[0], values[1]) if len(values) == 2 else None
