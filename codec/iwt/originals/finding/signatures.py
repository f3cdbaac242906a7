"""Finds where files and zlib streams may start, in bytes of no known format."""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iwt.storage.sources import COPY_SIZE, Source

_FILES = b"\xff\xd8\xff", b"\x89PNG", b"\x1f\x8b\x08"
_ZIP_MEMBER, _ZIP_HEADER_SIZE = b"PK\x03\x04", 30
_ZLIB_HEADERS = b"\x78\x01", b"\x78\x5e", b"\x78\x9c", b"\x78\xda"
_PAIRS = [start[:2] for start in (*_FILES, _ZIP_MEMBER, *_ZLIB_HEADERS)]
_FIRST_BYTES = sorted({pair[0] for pair in _PAIRS})
_IS_PAIR = np.zeros(1 << 16, bool)
_IS_PAIR[list(map(int.from_bytes, _PAIRS))] = True
_TESTED = 256
"""So many bytes of deflate data must be sound before a stream gets a real trial."""


class Start(NamedTuple):
    offset: int
    wbits: int | None
    """As zlib takes them, if it is a stream. None for a file."""


def starts_in(source: Source, start: int, end: int) -> Iterator[Start]:
    for first in range(start, end, COPY_SIZE):
        part = source.read(first, min(COPY_SIZE + _TESTED, end - first))
        for at in _candidates(part):
            if at >= COPY_SIZE:
                break
            head = part[at : at + _TESTED]
            if head.startswith(_FILES):
                yield Start(first + at, None)
            elif head.startswith(_ZIP_MEMBER):
                # Its directory was lost, or it lies inside another file.
                lengths = (int.from_bytes(head[n : n + 2], "little") for n in (26, 28))
                if head[8:10] == b"\x08\0":
                    yield Start(first + at + _ZIP_HEADER_SIZE + sum(lengths), -zlib.MAX_WBITS)
            elif head.startswith(_ZLIB_HEADERS) and _starts_soundly(head):
                yield Start(first + at, zlib.MAX_WBITS)


def _candidates(part: bytes) -> list[int]:
    """Where the first two bytes fit. A regular expression would take ten times as long."""
    values = np.frombuffer(part, np.uint8)
    fits = values[:-1] == _FIRST_BYTES[0]
    for byte in _FIRST_BYTES[1:]:
        fits |= values[:-1] == byte
    places = np.flatnonzero(fits)
    pairs = values[places].astype(np.uint16) << 8 | values[places + 1]
    found: list[int] = places[_IS_PAIR[pairs]].tolist()
    return found


def _starts_soundly(head: bytes) -> bool:
    try:
        zlib.decompressobj().decompress(head, 16 * _TESTED)
    except zlib.error:
        return False
    return len(head) > 8
