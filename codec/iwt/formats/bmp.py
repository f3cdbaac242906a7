"""Windows and OS/2 bitmaps, uncompressed."""

import re
import struct
from typing import NamedTuple

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.appearance import Appearance
from iwt.formats.layout import Block, Layout, Packing, Raster
from iwt.storage.sources import Source, check_range

_FILE_HEADER = 14
_CORE, _INFO, _V3, _V5 = 12, 40, 56, 124
_WINDOWS_SIZES = (_INFO, 52, _V3, 108, _V5)
_SIZES = (_CORE, *range(16, 65, 2), *_WINDOWS_SIZES)
_MASK_COUNTS = {3: 3, 6: 4}
_COMPRESSIONS = {1: "RLE8", 2: "RLE4", 4: "JPEG", 5: "PNG", 11: "CMYK", 12: "RLE8", 13: "RLE4"}
_OS2_COMPRESSIONS = _COMPRESSIONS | {3: "Huffman", 4: "RLE24"}
_RGB = (0xFF0000, 0xFF00, 0xFF)
_DEFAULT_MASKS = {16: (0x7C00, 0x3E0, 0x1F), 24: _RGB, 32: _RGB}
_INCH = 0.0254


class _Header(NamedTuple):
    size: int
    end: int
    """Where the palette starts."""
    offset: int
    width: int
    height: int
    """Negative when the top row comes first."""
    bits: int
    masks: tuple[int, ...]
    """Red, green, blue and any alpha; none with a palette."""
    colours: int
    pixels_per_metre: tuple[int, int]


def matches(head: bytes) -> bool:
    return head[:2] == b"BM" and len(head) >= 18 and int.from_bytes(head[14:18], "little") in _SIZES


def read(source: Source, limits: Limits) -> Layout:
    header = _read_header(source)
    fields = _fields(header)
    shape = Shape(1, abs(header.height), header.width, len(fields) or 1)
    limits.check_shape(*shape)
    widest = max((width for _, width in fields), default=header.bits)
    dtype = np.min_scalar_type((1 << widest) - 1).name
    packing = Packing(header.bits, not fields, header.height > 0, fields)
    return Layout([Raster(shape, dtype, packing, _blocks(source, header, shape))])


def _blocks(source: Source, header: _Header, shape: Shape) -> tuple[Block, ...]:
    """Some writers leave out the padding of the file's last row."""
    stride = (shape.width * header.bits + 31) // 32 * 4
    whole = Block(header.offset, stride, 0, 0, 0, 0, *shape[1:])
    rows = shape.height - 1
    start = header.offset + rows * stride
    check_range(source, start, (shape.width * header.bits + 7) // 8)
    if start + stride <= source.size:
        return (whole,)
    others_y, last_y = (1, 0) if header.height > 0 else (0, rows)
    last = whole._replace(offset=start, stride=source.size - start, y=last_y, rows=1)
    return (whole._replace(y=others_y, rows=rows), last) if rows else (last,)


def describe(source: Source, limits: Limits) -> list[Appearance]:
    header = _read_header(source)
    widths = [width for _, width in _fields(header)]
    across, down = header.pixels_per_metre
    palette = None
    if not widths:
        entry = 3 if header.size == _CORE else 4
        count = min(header.colours or 256, 1 << header.bits, (header.offset - header.end) // entry)
        entries = np.frombuffer(source.read(header.end, count * entry), np.uint8)
        palette = entries.reshape(count, entry)[:, 2::-1].copy() if count else None
    return [
        Appearance(
            "rgb" if widths else "grey" if palette is None else "palette",
            alpha="straight" if len(header.masks) == 4 else None,
            may_lack_alpha=len(header.masks) == len(widths) == 4,
            maxima=tuple((1 << w) - 1 for w in widths) if set(widths) - {8} else None,
            unused_channels=len(widths) - len(header.masks),
            palette=palette,
            icc=_read_profile(source, limits) if header.size == _V5 else None,
            resolution=(across * _INCH, down * _INCH) if across > 0 and down > 0 else None,
        )
    ]


def _read_header(source: Source) -> _Header:
    start = source.read(0, _FILE_HEADER + 4)
    if not matches(start):
        raise DamagedError("it does not start with a BMP header")
    offset, size = struct.unpack_from("<II", start, 10)
    info = source.read(_FILE_HEADER, size).ljust(_INFO, b"\0")  # OS/2 may leave fields out
    form = "<4xHHHHI4xiiI" if size == _CORE else "<4xiiHHI4xiiI"
    width, height, _, bits, compression, across, down, colours = struct.unpack_from(form, info)
    compressions = _COMPRESSIONS if size in _WINDOWS_SIZES else _OS2_COMPRESSIONS
    if compression in compressions:
        raise UnsupportedError(f"it is a BMP that holds {compressions[compression]} data")
    if bits == 64:
        raise UnsupportedError("it is a BMP of 64 bits a pixel")
    if bits not in (1, 2, 4, 8, *_DEFAULT_MASKS):
        raise DamagedError(f"a BMP cannot have {bits} bits a pixel")
    if width <= 0 or not height:
        raise DamagedError(f"a BMP cannot be {width} by {height} pixels")

    masks: tuple[int, ...] = _DEFAULT_MASKS.get(bits, ())
    end = _FILE_HEADER + size
    if compression:
        if compression not in _MASK_COUNTS or not masks:
            raise DamagedError(f"a BMP of {bits} bits cannot have compression {compression}")
        count = 4 if size >= _V3 else _MASK_COUNTS[compression]
        masks = struct.unpack(f"<{count}I", source.read(_FILE_HEADER + _INFO, 4 * count))
        masks = masks if masks[-1] else masks[:3]
        end = max(end, _FILE_HEADER + _INFO + 4 * count)
    if offset < end:
        raise DamagedError("the BMP's pixels start inside its header")
    return _Header(size, end, offset, width, height, bits, masks, colours, (across, down))


def _fields(header: _Header) -> tuple[tuple[int, int], ...]:
    """The masks' bits, then each run of bits that they leave over."""
    if not header.masks:
        return ()
    spare = (1 << header.bits) - 1
    fields = []
    for mask in header.masks:
        if mask & ~spare:
            raise DamagedError("the BMP's bit masks overlap or lie outside a pixel")
        if len(runs := _runs_of_ones(mask)) != 1:
            raise UnsupportedError("one of the BMP's bit masks is empty or has a hole")
        fields += runs
        spare ^= mask
    return (*fields, *_runs_of_ones(spare))


def _runs_of_ones(mask: int) -> list[tuple[int, int]]:
    return [(run.start(), len(run[0])) for run in re.finditer("1+", f"{mask:b}"[::-1])]


def _read_profile(source: Source, limits: Limits) -> bytes | None:
    space, offset, length = struct.unpack("<56x4s52xII4x", source.read(_FILE_HEADER, _V5))
    if space != b"DEBM" or not length:
        return None
    limits.check_metadata(length)
    return source.read(_FILE_HEADER + offset, length)
