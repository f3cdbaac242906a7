"""The bytes that are not samples: compressed where that pays, and so that damage stays local."""

import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice, repeat
from typing import NamedTuple

from iwt.basics.squeezing import deflate, from_lzma, start_of_lzma, to_lzma
from iwt.basics.thread_pool import ordered_map
from iwt.container.reader import REMAINDER, Archive
from iwt.container.records import REMAINDER_BLOCK, OriginalRecord, Piece
from iwt.container.writer import Writer
from iwt.errors import DamagedError
from iwt.storage.scratch import Scratch, Store
from iwt.storage.sources import COPY_SIZE

_RAW_DEFLATE = -15
_WORTHWHILE = 0.98
_SMALLEST_FOR_LZMA = 1 << 12
_PROBES, _PROBE_SIZE = 16, 1 << 12
_MOST_THREADS = 8
_PRESETS = {"fast": 0, "normal": 2, "max": 6}
"""For a remainder of several blocks."""


class Added(NamedTuple):
    deflated: bool
    size: int
    piece: Piece
    blocks: tuple[int, ...] = ()


def add_remainder(writer: Writer, parts: Iterable[bytes], effort: str, threads: int) -> Added:
    blocks = _recut(parts, repeat(REMAINDER_BLOCK))
    first, *second = list(islice(blocks, 2)) or [b""]
    if not second:
        return _add_one_block(writer, first, effort)
    savings: list[int] = []

    def packed() -> Iterator[bytes]:
        pack = partial(_packed, _PRESETS[effort])
        every = chain([first], second, blocks)
        for data, saving in ordered_map(pack, every, min(threads, _MOST_THREADS)):
            savings.append(saving)
            yield data

    piece = writer.add(packed())
    return Added(False, piece.length + sum(savings), piece, tuple(savings) * any(savings))


def _add_one_block(writer: Writer, plain: bytes, effort: str) -> Added:
    deflated, squeezed = plain, plain
    if _may_shrink(plain):
        deflated = deflate(plain)
        if len(plain) >= _SMALLEST_FOR_LZMA and effort != "fast":
            squeezed = to_lzma(plain, _PRESETS["max"])
    if len(squeezed) < _WORTHWHILE * min(len(deflated), len(plain)):
        return Added(False, len(plain), writer.add([squeezed]), (len(plain) - len(squeezed),))
    is_deflated = len(deflated) < _WORTHWHILE * len(plain)
    return Added(is_deflated, len(plain), writer.add([deflated if is_deflated else plain]))


def _packed(preset: int, block: bytes) -> tuple[bytes, int]:
    packed = to_lzma(block, preset) if _may_shrink(block) else block
    return (
        (packed, len(block) - len(packed)) if len(packed) < _WORTHWHILE * len(block) else (block, 0)
    )


def _may_shrink(block: bytes) -> bool:
    starts = range(0, len(block), max(len(block) // _PROBES, _PROBE_SIZE))
    probe = b"".join(block[start : start + _PROBE_SIZE] for start in starts)
    return len(probe) == len(block) or len(zlib.compress(probe, 1)) < 0.995 * len(probe)


def _recut(parts: Iterable[bytes], lengths: Iterator[int]) -> Iterator[bytes]:
    """The same bytes in parts of these lengths, or fewer at the end, even if that is an error."""
    waiting, length = bytearray(), next(lengths, 0)
    try:
        for part in parts:
            waiting += part
            while len(waiting) >= length > 0:
                yield bytes(waiting[:length])
                del waiting[:length]
                length = next(lengths, 0)
    except DamagedError:
        yield from [bytes(waiting)] * bool(waiting)
        raise
    yield from [bytes(waiting)] * bool(waiting)


def remainder_parts(archive: Archive, record: OriginalRecord) -> Iterator[bytes]:
    """They are sound only once the last is taken without an error."""
    parts = archive.stream(record.remainder, REMAINDER)
    if record.blocks:
        return _unpacked(parts, record)
    return inflated(parts, REMAINDER) if record.deflated else parts


def read_remainder(archive: Archive, record: OriginalRecord, out: Store) -> None:
    for part in remainder_parts(archive, record):
        out.write(out.size, part)
        if out.size > record.remainder_size:
            break
    if out.size != record.remainder_size:
        raise DamagedError(f"damaged: {REMAINDER} has the wrong size")


def _unpacked(parts: Iterable[bytes], record: OriginalRecord) -> Iterator[bytes]:
    """A damaged block is filled up with zeros, and gives an error after the last."""
    starts, fault = range(0, record.remainder_size, REMAINDER_BLOCK), None
    sizes = [min(record.remainder_size - start, REMAINDER_BLOCK) for start in starts]
    blocks = _recut(parts, map(int.__sub__, sizes, record.blocks))
    for block, size, saving in zip(blocks, sizes, record.blocks, strict=False):
        try:
            yield from_lzma(block, size, REMAINDER) if saving else block
        except DamagedError as error:
            fault = error
            yield start_of_lzma(block, size).ljust(size, b"\0")
    if fault:
        raise fault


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
