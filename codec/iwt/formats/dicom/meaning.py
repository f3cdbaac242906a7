"""What a DICOM file's attributes say of its samples."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.formats.appearance import Appearance, ColourModel, palette_of
from iwt.formats.dicom.header import Header, parsing, read_header
from iwt.storage.sources import Source

_MODELS: dict[str, ColourModel] = {
    **dict.fromkeys(("MONOCHROME1", "MONOCHROME2"), "grey"),
    **dict.fromkeys(("RGB", "YBR_RCT", "YBR_ICT", "XYB"), "rgb"),  # decoders undo the last three
    **dict.fromkeys(("YBR_FULL", "YBR_FULL_422"), "ycbcr"),
    "PALETTE COLOR": "palette",
    "CMYK": "cmyk",
}


def describe(source: Source, limits: Limits) -> list[Appearance]:
    header = read_header(source, limits)
    dataset, model = header.dataset, _MODELS.get(header.photometric, "other")
    with parsing():
        stored = min(int(dataset.get("BitsStored") or header.bits), header.bits)
        below = int(dataset.get("HighBit") or 0) + 1 - stored
        if not 0 < below <= header.bits - stored:
            below = 0
        is_narrow = header.dtype[0] != "f" and stored < 8 * np.dtype(header.dtype).itemsize
        has_maxima = is_narrow and header.dtype[0] == "u" and model != "palette"
        slope = float(dataset.get("RescaleSlope") or 1)
        intercept = float(dataset.get("RescaleIntercept") or 0)
        others = ["DICOM attributes"]
        if (slope, intercept) != (1, 0):
            others.append("DICOM rescale slope and intercept")
        look = Appearance(
            "ycbcr-pairs" if header.is_in_pairs and model == "ycbcr" else model,
            inverted=header.photometric == "MONOCHROME1",
            maxima=((1 << stored) - 1,) * header.shape.channels if has_maxima else None,
            stored_bits=(stored, below) if is_narrow and header.bits > 1 else None,
            palette=_palette(header) if model == "palette" else None,
            icc=dataset.get("ICCProfile"),
            other_metadata=tuple(others),
        )
        if header.is_in_pairs and model != "ycbcr":
            look = replace(look, maxima=None)
        return [_with_spacing(look, dataset)]


def _with_spacing(look: Appearance, dataset: Any) -> Appearance:
    """Only as an aspect, since viewers take a resolution for the size of a print."""
    with suppress(TypeError, ValueError):
        down, across = map(float, dataset.get("PixelAspectRatio") or dataset.get("PixelSpacing"))
        if 0 < min(down, across) <= max(down, across) < 1e6:
            return look.with_density(1 / across, 1 / down, None)
    return look


def _palette(header: Header) -> NDArray[Any]:
    """An entry for each bit pattern of a sample."""
    dataset = header.dataset
    indices = np.arange(1 << min(8 * np.dtype(header.dtype).itemsize, 16)).astype(header.dtype)
    if "RedPaletteColorLookupTableData" not in dataset:
        from pydicom.pixels.processing import apply_color_lut

        return palette_of(apply_color_lut(indices, dataset))  # which expands segments
    columns = []
    for colour in "Red", "Green", "Blue":
        count, first, _ = dataset.get(f"{colour}PaletteColorLookupTableDescriptor")
        data, count = dataset.get(f"{colour}PaletteColorLookupTableData"), count % 65536 or 65536
        if not isinstance(data, bytes):
            entries = np.array(data)
        elif len(data) >= 2 * count or header.big_endian:
            entries = np.frombuffer(data, ">u2" if header.big_endian else "<u2")
            entries = entries if len(entries) >= count else entries.astype("<u2").view(np.uint8)
        else:
            entries = np.frombuffer(data, np.uint8)
        columns.append(entries[:count].take(indices.astype(int) - first, mode="clip"))
    return palette_of(np.column_stack(columns))
