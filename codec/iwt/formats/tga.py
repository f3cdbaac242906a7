"""Truevision TGA. It has no signature, so a file must also be about as long as its header says."""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.errors import UnsupportedError
from iwt.formats.appearance import COLUMNS, Appearance
from iwt.formats.layout import Block, Layout, Packing, Raster
from iwt.storage.sources import Source, check_range

SUFFIXES = ".tga", ".targa", ".tpic", ".icb", ".vda", ".vst"
_LAYOUT = struct.Struct("<3B2HB4x2H2B")
_FOOTER = b"TRUEVISION-XFILE.\0"
_MAPPED, _COLOUR, _GREY, _RUN_LENGTH = 1, 2, 3, 8
_FROM_RIGHT, _FROM_TOP = 16, 32
_FIELDS = {
    16: ((10, 5), (5, 5), (0, 5), (15, 1)),
    24: ((16, 8), (8, 8), (0, 8)),
    32: ((16, 8), (8, 8), (0, 8), (24, 8)),
}
_MAXIMA = {(_COLOUR, 16): (31, 31, 31, 1), (_GREY, 1): (1,)}


class _Header(NamedTuple):
    name_size: int
    has_map: int
    kind: int
    first_entry: int
    entries: int
    entry_bits: int
    width: int
    height: int
    bits: int
    flags: int

    @property
    def offset(self) -> int:
        map_size = self.entries * -(-self.entry_bits // 8) if self.has_map else 0
        return _LAYOUT.size + self.name_size + map_size

    @property
    def stored_bits(self) -> int:
        return 16 if self.bits == 15 else self.bits

    @property
    def stride(self) -> int:
        return -(-self.width * self.stored_bits // 8)


def matches(head: bytes) -> bool:
    if len(head) < _LAYOUT.size:
        return False
    header = _Header(*_LAYOUT.unpack_from(head))
    depths = {_MAPPED: (8, 16), _COLOUR: (15, 16, 24, 32), _GREY: (1, 8, 16)}
    is_mapped_soundly = header.has_map == 1 and header.entry_bits in depths[_COLOUR]
    return (
        header.bits in depths.get(header.kind & ~_RUN_LENGTH, ())
        and (is_mapped_soundly or (not header.has_map and header.kind & 7 != _MAPPED))
        and header.width * header.height > 0
        and header.flags < 64
    )


def is_beyond_doubt(source: Source) -> bool:
    """Of a file that matches."""
    header = _read_header(source)
    size = header.offset + header.height * header.stride
    return (header.kind < _RUN_LENGTH and source.size == size) or _has_footer(source)


def _has_footer(source: Source) -> bool:
    return source.read(source.size - len(_FOOTER), len(_FOOTER)) == _FOOTER


def read(source: Source, limits: Limits) -> Layout:
    header = _read_header(source)
    if header.kind & _RUN_LENGTH:
        raise UnsupportedError("it is a TGA that holds run-length data")
    check_range(source, header.offset, header.height * header.stride)
    bits, dtype, fields = header.stored_bits, "uint8", tuple[tuple[int, int], ...]()
    if header.kind == _COLOUR:
        fields = _FIELDS[bits]
    elif bits == 16:
        dtype, fields = ("uint16", ()) if header.kind == _MAPPED else ("uint8", ((0, 8), (8, 8)))
    shape = Shape(1, header.height, header.width, len(fields) or 1)
    limits.check_shape(*shape)
    packing = Packing(bits, bits == 1, not header.flags & _FROM_TOP, fields)
    block = Block(header.offset, header.stride, 0, 0, 0, 0, *shape[1:])
    return Layout([Raster(shape, dtype, packing, (block,))])


def describe(source: Source, limits: Limits) -> list[Appearance]:
    header = _read_header(source)
    has_spare = header.kind != _MAPPED and header.bits not in (1, 8, 24)
    has_alpha = has_spare and (header.flags & 15 > 0 or header.bits == 32 or header.kind == _GREY)
    has_areas = _has_footer(source) and any(source.read(source.size - len(_FOOTER) - 8, 8))
    return [
        Appearance(
            "palette" if header.kind == _MAPPED else "rgb" if header.kind == _COLOUR else "grey",
            "straight" if has_alpha else None,
            may_lack_alpha=has_alpha,
            maxima=_MAXIMA.get((header.kind, header.stored_bits)),
            unused_channels=int(has_spare and not has_alpha),
            flips=(COLUMNS,) if header.flags & _FROM_RIGHT else (),
            palette=_palette(source, header) if header.kind == _MAPPED else None,
            other_metadata=("TGA name and extensions",) if has_areas or header.name_size else (),
        )
    ]


def _read_header(source: Source) -> _Header:
    if not matches(head := source.read(0, _LAYOUT.size)):
        raise UnsupportedError("it does not start with a TGA header")
    return _Header(*_LAYOUT.unpack(head))


def _palette(source: Source, header: _Header) -> NDArray[np.uint8]:
    size = -(-header.entry_bits // 8)
    data = source.read(_LAYOUT.size + header.name_size, header.entries * size)
    if size == 2:
        colours = (np.frombuffer(data, "<u2")[:, None] >> [10, 5, 0] & 31) * 255 // 31
    else:
        colours = np.frombuffer(data, np.uint8).reshape(-1, size)[:, [2, 1, 0, 3][:size]]
    return np.pad(colours.astype(np.uint8), ((header.first_entry, 0), (0, 0)))
