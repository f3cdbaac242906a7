"""The bytes that are not samples: compressed where that pays, and so that damage stays local."""

import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice, repeat
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.basics.squeezing import deflate, from_lzma, inflate, start_of, to_lzma
from iwt.basics.thread_pool import ordered_map
from iwt.container.reader import Archive, remainder_name
from iwt.container.records import LONG_BLOCK, REMAINDER_BLOCK, OriginalRecord, Piece, Saving
from iwt.container.writer import Writer
from iwt.errors import DamagedError
from iwt.storage.scratch import Scratch
from iwt.storage.sources import COPY_SIZE, Sink

_WORTHWHILE, _WORTH_TRYING = 0.98, 0.995
"""The share of its size below which a block must be packed, and below which its probe must."""
_SMALLEST_FOR_LZMA = 1 << 12
_PROBES, _PROBE_SIZE = 16, 1 << 12
_WIDEST_STEP = 1 << 17
_ANCHOR, _ANCHOR_MASK, _MARK_SIZE, _MOST_MARKS = b"\x5c\x1a", 0x3F, 24, 64
_MOST_THREADS, _MOST_LZMA_THREADS = 8, 2
"""LZMA takes about 100 MB for a long block."""
_PRESETS = {"normal": 4, "max": 6}
_BEST_PRESET = 6


class Added(NamedTuple):
    deflated: bool
    size: int
    piece: Piece
    blocks: tuple[Saving, ...] = ()
    block_size: int = REMAINDER_BLOCK


def add_remainder(writer: Writer, parts: Iterable[bytes], effort: str, threads: int) -> Added:
    preset = _PRESETS.get(effort)
    block_size = LONG_BLOCK if preset else REMAINDER_BLOCK
    blocks = _recut(parts, repeat(block_size))
    first, *second = list(islice(blocks, 2)) or [b""]
    if not second and len(first) <= REMAINDER_BLOCK:
        data, saving = _packed(_BEST_PRESET if preset else None, first)
        is_deflated = saving.size > 0 and not saving.is_lzma
        return Added(
            is_deflated, len(first), writer.add([data]), (saving,) if saving.is_lzma else ()
        )
    if not second:
        preset = _BEST_PRESET
    savings: list[Saving] = []

    def packed() -> Iterator[bytes]:
        every = chain([first], second, blocks)
        workers = min(threads, _MOST_LZMA_THREADS if preset else _MOST_THREADS)
        for data, saving in ordered_map(partial(_packed, preset), every, workers):
            savings.append(saving)
            yield data

    piece, total = writer.add(packed()), sum(saving.size for saving in savings)
    return Added(False, piece.length + total, piece, tuple(savings) if total else (), block_size)


def _packed(preset: int | None, block: bytes) -> tuple[bytes, Saving]:
    """Each way must be worth its while against the one before."""
    best, is_lzma = block, False
    may_shrink, is_long = _may_shrink(block), len(block) > REMAINDER_BLOCK
    if may_shrink and not is_long:  # on a long block it never beats LZMA
        deflated = deflate(block)
        best = deflated if len(deflated) < _WORTHWHILE * len(block) else block
    if preset and len(block) >= _SMALLEST_FOR_LZMA and (may_shrink or _has_far_repeats(block)):
        squeezed = to_lzma(block, preset)
        is_lzma = len(squeezed) < _WORTHWHILE * len(best)
        best = squeezed if is_lzma else best
    return best, Saving(len(block) - len(best), is_lzma)


def _may_shrink(block: bytes) -> bool:
    step = min(max(len(block) // _PROBES, _PROBE_SIZE), _WIDEST_STEP)
    probe = b"".join(block[start : start + _PROBE_SIZE] for start in range(0, len(block), step))
    return len(probe) == len(block) or len(zlib.compress(probe, 1)) < _WORTH_TRYING * len(probe)


def _has_far_repeats(block: bytes) -> bool:
    """Deflate cannot see them, as when a file holds one photograph twice. A repeat has its anchors,
    which are pairs of bytes, at the same places as its first copy."""
    if len(block) <= _PROBES * _PROBE_SIZE:
        return False
    import numpy as np

    marks: list[bytes] = []
    for start in range(0, len(block), _WIDEST_STEP):  # in parts that stay in the cache
        part = np.frombuffer(block, np.uint8)[start : start + _WIDEST_STEP]
        places = np.flatnonzero(part[:-1] == _ANCHOR[0])
        places = places[part[places + 1] & _ANCHOR_MASK == _ANCHOR[1]][:_MOST_MARKS] + start
        marks += (block[at : at + _MARK_SIZE] for at in places.tolist())
    return len(set(marks)) < _WORTHWHILE * len(marks)


def _recut(parts: Iterable[bytes], lengths: Iterator[int]) -> Iterator[bytes]:
    """The same bytes in parts of these lengths, or fewer at the end, even if that is an error."""
    waiting: list[memoryview] = []
    length, count = next(lengths, 0), 0
    try:
        for part in parts:
            rest = memoryview(part)
            while count + len(rest) >= length > 0:
                yield b"".join([*waiting, rest[: length - count]])
                rest, waiting = rest[length - count :], []
                length, count = next(lengths, 0), 0
            waiting.append(rest)
            count += len(rest)
    except DamagedError:
        if count:
            yield b"".join(waiting)
        raise
    if count:
        yield b"".join(waiting)


def remainder_parts(archive: Archive, record: OriginalRecord) -> Iterator[bytes]:
    """They are sound only once the last is taken without an error."""
    name = remainder_name(record)
    parts = archive.stream(record.remainder, name)
    if record.blocks:
        return _unpacked(parts, record)
    return _inflated(parts, name) if record.deflated else parts


def read_remainder(archive: Archive, record: OriginalRecord, out: Sink) -> None:
    size = 0
    for part in remainder_parts(archive, record):
        out.write(size, part)
        size += len(part)
        if size > record.remainder_size:
            break
    if size != record.remainder_size:
        raise DamagedError(f"damaged: it gives the wrong size for {remainder_name(record)}")


def _unpacked(parts: Iterable[bytes], record: OriginalRecord) -> Iterator[bytes]:
    """A damaged block is filled up with zeros, and gives an error after the last."""
    starts, fault = range(0, record.remainder_size, record.block_size), None
    sizes = [min(record.remainder_size - start, record.block_size) for start in starts]
    blocks = _recut(parts, (n - each.size for n, each in zip(sizes, record.blocks, strict=True)))
    for block, size, saving in zip(blocks, sizes, record.blocks, strict=False):
        try:
            unpack = from_lzma if saving.is_lzma else inflate
            yield unpack(block, size, remainder_name(record)) if saving.size else block
        except DamagedError as error:
            fault = error
            yield start_of(block, size, saving.is_lzma).ljust(size, b"\0")
    if fault:
        raise fault


def is_remainder_sound(archive: Archive, record: OriginalRecord) -> bool:
    with archive.tolerating(), Scratch() as scratch:
        read_remainder(archive, record, scratch)
        return True
    return False


def inflated_whole(parts: Iterable[bytes], name: str, limits: Limits) -> bytes:
    data = bytearray()
    for part in _inflated(parts, name):
        data += part
        limits.check_metadata(len(data))
    return bytes(data)


def _inflated(parts: Iterable[bytes], name: str) -> Iterator[bytes]:
    inflater, surplus = zlib.decompressobj(-zlib.MAX_WBITS), False
    try:
        for part in parts:
            surplus = surplus or (inflater.eof and bool(part))
            while not inflater.eof and (data := inflater.decompress(part, COPY_SIZE)):
                yield data
                part = inflater.unconsumed_tail
    except zlib.error:
        raise DamagedError(f"damaged: {name} cannot be decompressed") from None
    if surplus or inflater.unused_data or not inflater.eof:
        raise DamagedError(f"damaged: the deflate data of {name} ends in the wrong place")
