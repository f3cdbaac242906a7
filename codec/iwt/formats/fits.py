"""FITS: every image, with rows in the file's order and values unscaled."""

import re
from collections.abc import Iterator
from itertools import count
from math import isfinite, nan, prod
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError
from iwt.formats.appearance import ROWS, Appearance, Pages, Scaling
from iwt.formats.layout import Layout, Packing, Raster
from iwt.formats.stacks import stack
from iwt.storage.sources import Source, check_range

_RECORD, _CARD = 2880, 80
_EXTENSION = b"XTENSION"
_TYPES = {8: "uint8", 16: "int16", 32: "int32", 64: "int64", -32: "float32", -64: "float64"}
_STRUCTURAL = re.compile(
    r"XTENSION|Z?BITPIX|Z?NAXIS\d*|[PG]COUNT|GROUPS|BZERO|BSCALE|BLANK|ZIMAGE|BAYERPAT|COLORTYP"
)

_Cards = dict[str, str]


class _Unit(NamedTuple):
    raster: Raster | None
    cards: _Cards


def matches(head: bytes) -> bool:
    return bool(re.match(rb"SIMPLE  = +[TF][ /]", head))


def read(source: Source, limits: Limits) -> Layout:
    return Layout([unit.raster for unit in _units(source, limits) if unit.raster])


def describe(source: Source, limits: Limits) -> list[Appearance]:
    return [pages.look for pages in list_pages(source, limits) if pages.raster is not None]


def list_pages(source: Source, limits: Limits) -> list[Pages]:
    """With the images that are compressed in tiles, whose place is their unit's number."""
    listed, rasters = [], count()
    for number, (raster, cards) in enumerate(_units(source, limits)):
        if raster:
            look = _appearance(cards, raster.dtype)
            listed.append(Pages(look, raster.shape, raster.dtype, number, next(rasters)))
        elif cards.get("ZIMAGE") == "T" and (dtype := _TYPES.get(_integer(cards, "ZBITPIX"))):
            shape = _shape(_axes(cards, "ZNAXIS") or [0])
            limits.check_shape(*shape)
            listed.append(Pages(_appearance(cards, dtype), shape, dtype, number))
    return listed


def _appearance(cards: _Cards, dtype: str) -> Appearance:
    zero, scale = _real(cards.get("BZERO", "0")), _real(cards.get("BSCALE", "1"))
    blank = _real(cards.get("BLANK", ""))
    has_blank = dtype[0] != "f" and blank.is_integer()
    scaling = Scaling("FITS BZERO and BSCALE", scale, zero, int(blank) if has_blank else None)
    is_plain = (scale, zero, has_blank) == (1, 0, False) or not isfinite(scale + zero)
    return Appearance(
        "grey",
        scaling=None if is_plain else scaling,
        is_mosaic="BAYERPAT" in cards or "COLORTYP" in cards,
        flips=(ROWS,),
        other_metadata=("FITS header",),
    )


def _axes(cards: _Cards, key: str) -> list[int]:
    return [_count(cards, f"{key}{n + 1}") for n in range(_count(cards, key))]


def _shape(axes: list[int]) -> Shape:
    return Shape(prod(axes[2:]), prod(axes[1:2]), axes[0], 1)


def _real(text: str) -> float:
    try:
        return float(text.upper().replace("D", "E"))
    except ValueError:
        return nan


def _units(source: Source, limits: Limits) -> Iterator[_Unit]:
    offset = units = 0
    while not offset or _extension_starts(source, offset):
        cards, offset = _read_header(source, offset, limits)
        bitpix = _integer(cards, "BITPIX")
        if bitpix not in _TYPES:
            raise DamagedError(f"the FITS BITPIX cannot be {bitpix}")
        axes = _axes(cards, "NAXIS")
        samples = _sample_count(cards, axes)
        size = samples * abs(bitpix) // 8
        if size > 1 << 63:
            raise DamagedError("the FITS header claims more data than a file can hold")
        check_range(source, offset, size)
        is_image = cards.get("XTENSION", "IMAGE") in ("IMAGE", "IUEIMAGE")
        raster = None
        if is_image and axes and 0 < samples == prod(axes):
            units += 1
            limits.check_frames(units)
            packing = Packing(abs(bitpix))
            raster = stack(source, offset, _shape(axes), _TYPES[bitpix], packing, limits)
        yield _Unit(raster, cards)
        offset += size + -size % _RECORD


def _extension_starts(source: Source, offset: int) -> bool:
    """Anything else after a unit is trailing bytes."""
    length = len(_EXTENSION)
    return offset + length <= source.size and source.read(offset, length) == _EXTENSION


def _sample_count(cards: _Cards, axes: list[int]) -> int:
    if not axes:
        return 0
    has_groups = cards.get("GROUPS") == "T" and not axes[0]
    if not has_groups and "XTENSION" not in cards:
        return prod(axes)
    cards = {"GCOUNT": "1", "PCOUNT": "0"} | cards
    group = prod(axes[1:] if has_groups else axes)
    return _count(cards, "GCOUNT") * (_count(cards, "PCOUNT") + group)


def _read_header(source: Source, start: int, limits: Limits) -> tuple[_Cards, int]:
    """The cards that say how the data lies, and where it starts."""
    cards: _Cards = {}
    offset = start
    while True:
        record = source.read(offset, _RECORD).decode("latin-1")
        offset += _RECORD
        limits.check_metadata(offset - start)
        for at in range(0, _RECORD, _CARD):
            key, value = record[at : at + 8].rstrip(), record[at + 9 : at + _CARD]
            if key == "END":
                return cards, offset
            if _STRUCTURAL.fullmatch(key):
                cards.setdefault(key, value.partition("/")[0].strip(" '"))


def _integer(cards: _Cards, key: str) -> int:
    try:
        return int(cards[key])
    except (KeyError, ValueError):
        raise DamagedError(f"the FITS header has no whole number for {key}") from None


def _count(cards: _Cards, key: str) -> int:
    if (value := _integer(cards, key)) < 0:
        raise DamagedError(f"the FITS {key} is negative")
    return value
