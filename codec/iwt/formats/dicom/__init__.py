"""DICOM. Samples are whole words, with any bits above BitsStored."""

import re
import struct
from collections.abc import Iterator, Sequence
from math import prod

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.bitstreams.streams import DEFLATE, Span, Stream, Unwrapped, Wrapping
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats import gzip
from iwt.formats.dicom import fragments
from iwt.formats.dicom.header import DEFLATED, read_header, read_meta
from iwt.formats.dicom.meaning import describe as describe
from iwt.formats.layout import Layout, Packing
from iwt.formats.stacks import stack
from iwt.storage.sources import Source, Window

_PREAMBLE = 128
_PREFIX = re.compile(rb"DICM(?:[\0\x02\x08]{2}|.?\Z)")
"""With the group of the first tag, as four letters alone may be another format's text."""
_FIRST_GROUPS = 0x02, 0x08
_EARLY_GROUPS = *_FIRST_GROUPS, 0x10, 0x18, 0x20, 0x28


def matches(head: bytes) -> bool:
    if _PREFIX.match(head, _PREAMBLE):
        return True
    return _starts_with_elements(head, "<") or _starts_with_elements(head, ">")


def _starts_with_elements(head: bytes, order: str) -> bool:
    """Without a preamble, the only sign is a few rising tags of the first groups."""
    offset, last = 0, (0, 0)
    for _ in range(3):
        if offset + 12 > len(head):
            return False
        group, element, vr, length = struct.unpack_from(f"{order}HH2sH", head, offset)
        if (group, element) <= last or group not in (_EARLY_GROUPS if offset else _FIRST_GROUPS):
            return False
        if vr in (b"OB", b"SQ", b"UN"):
            offset += 4
        if vr in (b"OB", b"SQ", b"UN") or not re.fullmatch(rb"[A-Z]{2}", vr):
            (length,) = struct.unpack_from(f"{order}I", head, offset + 4)
        offset, last = offset + 8 + length, (group, element)
    return True


def is_deflated(source: Source, limits: Limits) -> bool:
    return read_meta(source, limits)[0] in DEFLATED


def deflated_data_set(source: Source, _: Sequence[Unwrapped | None]) -> Iterator[Stream]:
    """An envelope. What it holds reads as a file without a preamble."""
    start = read_meta(source, DEFAULT_LIMITS)[1]
    yield Stream((Span(start, source.size - start),), Wrapping(DEFLATE), None)


def read(source: Source, limits: Limits) -> Layout:
    header = read_header(source, limits)
    if header.is_encapsulated:
        return fragments.layout_of(source, header, limits)
    shape, bits, pixels = header.shape, header.bits, header.pixels
    if bits not in (1, 8, 16, 32, 64):
        raise UnsupportedError(f"its DICOM samples are packed in {bits} bits")
    if header.is_in_pairs:
        shape = shape._replace(width=shape.width // 2, channels=4)
    if (needed := (prod(shape) * bits + 7) // 8) > pixels.length:
        if header.photometric.endswith(("_422", "_420")) and not header.is_in_pairs:
            raise UnsupportedError("its DICOM colour is subsampled in an unusual way")
        raise DamagedError(f"the DICOM pixel data has {pixels.length} bytes and needs {needed}")
    if shape.width * bits % 8:
        raise UnsupportedError("its DICOM rows do not start on a byte")
    if header.big_endian and bits <= 8 and pixels.vr == "OW":
        raise UnsupportedError("its DICOM samples are swapped in pairs")
    packing = Packing(bits, header.big_endian and bits > 1)
    planar = header.is_planar and not header.is_in_pairs
    raster = stack(source, pixels.offset, shape, header.dtype, packing, limits, planar=planar)
    return Layout([raster])


def check_whole(source: Source, limits: Limits) -> None:
    syntax, start = read_meta(source, limits)
    if syntax in DEFLATED:
        gzip.check_whole(Window(source, start, source.size - start), is_bare=True)
    elif (header := read_header(source, limits)).is_encapsulated:
        list(fragments.items_of(source, header))
