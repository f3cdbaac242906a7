"""The bytes that are not samples, deflated where that helps."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from iwt.container.reader import REMAINDER, Archive
from iwt.container.records import OriginalRecord, Piece
from iwt.container.writer import Writer
from iwt.errors import DamagedError
from iwt.storage.scratch import Scratch, Store
from iwt.storage.sources import COPY_SIZE

_RAW_DEFLATE = -15
_PROBE_SIZE = 1 << 14
_LEVEL = 6


class Added(NamedTuple):
    deflated: bool
    size: int
    piece: Piece


def add_remainder(writer: Writer, parts: Callable[[], Iterable[bytes]]) -> Added:
    """`parts` gives the remainder afresh each time that it is called."""
    size = probed = shrunk = 0
    for part in parts():
        if size // COPY_SIZE >= probed // _PROBE_SIZE and len(part) >= _PROBE_SIZE:
            probed += _PROBE_SIZE
            shrunk += len(zlib.compress(part[-_PROBE_SIZE:], 1))
        size += len(part)
    if size < COPY_SIZE or shrunk <= 0.98 * probed:
        piece = writer.add(_deflate(parts()))
        if piece.length < size:
            return Added(True, size, piece)
    return Added(False, size, writer.add(parts()))


def _deflate(parts: Iterable[bytes]) -> Iterator[bytes]:
    deflater = zlib.compressobj(_LEVEL, wbits=_RAW_DEFLATE)
    yield from map(deflater.compress, parts)
    yield deflater.flush()


def read_remainder(archive: Archive, record: OriginalRecord, out: Store) -> None:
    parts = archive.stream(record.remainder, REMAINDER)
    for part in inflated(parts, REMAINDER) if record.deflated else parts:
        out.write(out.size, part)
        if out.size > record.remainder_size:
            break
    if out.size != record.remainder_size:
        raise DamagedError(f"damaged: {REMAINDER} has the wrong size")


def is_remainder_sound(archive: Archive, record: OriginalRecord) -> bool:
    with archive.tolerating(), Scratch() as scratch:
        read_remainder(archive, record, scratch)
        return True
    return False


def inflated(parts: Iterable[bytes], name: str) -> Iterator[bytes]:
    inflater, surplus = zlib.decompressobj(_RAW_DEFLATE), False
    try:
        for part in parts:
            surplus = surplus or (inflater.eof and bool(part))
            while not inflater.eof and (data := inflater.decompress(part, COPY_SIZE)):
                yield data
                part = inflater.unconsumed_tail
    except zlib.error:
        raise DamagedError(f"damaged: {name} does not inflate") from None
    if surplus or inflater.unused_data or not inflater.eof:
        raise DamagedError(f"damaged: {name} does not end with its deflate data")
