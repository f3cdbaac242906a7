"""FITS: every image, with rows in the file's order and values unscaled."""

import re
from collections.abc import Iterator
from math import nan, prod

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError
from iwt.formats.appearance import Appearance
from iwt.formats.layout import Layout, Packing, Raster
from iwt.formats.stacks import stack
from iwt.storage.sources import Source, check_range

SIGN_OFFSET = "FITS BZERO that changes the sign"
"""In `other_metadata`: the standard's way to hold unsigned words and signed bytes."""

_RECORD, _CARD = 2880, 80
_EXTENSION = b"XTENSION"
_TYPES = {8: "uint8", 16: "int16", 32: "int32", 64: "int64", -32: "float32", -64: "float64"}
_SIGN_OFFSETS = {"uint8": -128, "int16": 1 << 15, "int32": 1 << 31, "int64": 1 << 63}
_STRUCTURAL = re.compile(r"XTENSION|BITPIX|NAXIS\d*|[PG]COUNT|GROUPS|BZERO|BSCALE")

_Cards = dict[str, str]


def matches(head: bytes) -> bool:
    return bool(re.match(rb"SIMPLE  = +[TF][ /]", head))


def read(source: Source, limits: Limits) -> Layout:
    return Layout([raster for raster, _ in _images(source, limits)])


def describe(source: Source, limits: Limits) -> list[Appearance]:
    appearances = []
    for raster, cards in _images(source, limits):
        zero, scale = _real(cards.get("BZERO", "0")), _real(cards.get("BSCALE", "1"))
        scaling = [
            name for name, on in (("FITS BZERO", zero != 0), ("FITS BSCALE", scale != 1)) if on
        ]
        if scale == 1 and zero == _SIGN_OFFSETS.get(raster.dtype, nan):
            scaling = [SIGN_OFFSET]
        appearances.append(Appearance("grey", other_metadata=("FITS header", *scaling)))
    return appearances


def _real(text: str) -> float:
    try:
        return float(text.upper().replace("D", "E"))
    except ValueError:
        return nan


def _images(source: Source, limits: Limits) -> Iterator[tuple[Raster, _Cards]]:
    offset = count = 0
    while not offset or _extension_starts(source, offset):
        cards, offset = _read_header(source, offset, limits)
        bitpix = _integer(cards, "BITPIX")
        if bitpix not in _TYPES:
            raise DamagedError(f"the FITS BITPIX cannot be {bitpix}")
        axes = [_count(cards, f"NAXIS{n + 1}") for n in range(_count(cards, "NAXIS"))]
        samples = _sample_count(cards, axes)
        size = samples * abs(bitpix) // 8
        if size > 1 << 63:
            raise DamagedError("the FITS header claims more data than a file can hold")
        check_range(source, offset, size)
        is_image = cards.get("XTENSION", "IMAGE") in ("IMAGE", "IUEIMAGE")
        if is_image and axes and 0 < samples == prod(axes):
            limits.check_frames(count := count + 1)
            shape = Shape(prod(axes[2:]), prod(axes[1:2]), axes[0], 1)
            yield stack(source, offset, shape, _TYPES[bitpix], Packing(abs(bitpix)), limits), cards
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
