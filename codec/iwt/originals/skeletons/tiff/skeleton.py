"""A compressed TIFF without its strips: a list of holes, and every byte outside them."""

import hashlib
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iwt.basics import fields
from iwt.basics.limits import Limits
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.tiff.directories import Entry, Span, Structure
from iwt.formats.tiff.pages import Page
from iwt.formats.tiff.references import fixed_spans
from iwt.storage.sources import COPY_SIZE, Source, check_range

MAGIC = b"\0"
"""Tells a skeleton from a file."""
_ALIGNMENT = 16


def strip_lists(pages: list[Page]) -> list[Entry]:
    return [p.directory.entries[tag] for p in pages for tag in (p.offsets_tag, p.counts_tag)]


class Skeleton:
    """A source that reads as the file, outside its holes."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        reader = fields.FieldReader(data)
        if reader.raw("the TIFF skeleton", 1) != MAGIC:
            raise DamagedError("damaged: not a TIFF skeleton")
        self.paddings = {
            reader.number("a tile's number"): reader.blob("a tile's padding")
            for _ in range(reader.number("the padding count", 0, reader.remaining))
        }
        trailer_size = reader.number("the trailer's size")
        self.holes: list[Span] = []
        self._starts, self._kept_at = [0], [0]
        for _ in range(reader.number("the hole count", 0, reader.remaining)):
            gap = reader.number("a hole's distance")
            start = self._starts[-1] + gap
            self.holes.append(Span(start, start + reader.number("a hole's size", 1)))
            self._starts.append(self.holes[-1].end)
            self._kept_at.append(self._kept_at[-1] + gap)
        self.kept = bytearray(reader.rest())
        last = len(self.kept) - self._kept_at[-1]
        if trailer_size > last:
            raise DamagedError("damaged: the TIFF skeleton is cut short")
        self._kept_at.append(len(self.kept))
        self.size = self._starts[-1] + last
        limits.check_memory(self.size)
        self.trailer = bytes(self.kept[len(self.kept) - trailer_size :])

    def pieces(self) -> Iterator[tuple[int, memoryview]]:
        """What lies between the holes, with its offset in the file."""
        for index, start in enumerate(self._starts):
            yield start, memoryview(self.kept)[self._kept_at[index] : self._kept_at[index + 1]]

    def read(self, offset: int, length: int) -> bytes:
        return bytes(self.kept[self._locate(offset, length)])

    def patch(self, offset: int, data: bytes) -> None:
        self.kept[self._locate(offset, len(data))] = data

    def _locate(self, offset: int, length: int) -> slice:
        check_range(self, offset, length)
        index = bisect_right(self._starts, offset) - 1
        start = self._kept_at[index] + offset - self._starts[index]
        if start + length > self._kept_at[index + 1]:
            raise DamagedError("damaged: a part of the TIFF skeleton lies in a hole")
        return slice(start, start + length)

    def fingerprint(self) -> bytes:
        """The bytes that are not zero and a hash of their offsets, with the trailer apart."""
        trailer, body = self.trailer.strip(b"\0"), self.kept.rstrip(b"\0")
        while trailer and body.endswith(trailer):
            del body[-len(trailer) :]
            while body and not body[-1]:
                body.pop()
        offsets, left = hashlib.sha256(), len(body)
        for start, piece in self.pieces():
            counted = np.frombuffer(piece[: max(left, 0)], np.uint8)
            for at in range(0, len(counted), COPY_SIZE):
                offsets.update((np.flatnonzero(counted[at : at + COPY_SIZE]) + start + at).data)
            left -= len(piece)
        values = body.replace(b"\0", b"")
        return offsets.digest() + _pack_paddings(self.paddings) + fields.blob(trailer) + values


def _pack_paddings(paddings: dict[int, bytes]) -> bytes:
    entries = (fields.number(tile) + fields.blob(data) for tile, data in paddings.items())
    return fields.number(len(paddings)) + b"".join(entries)


class Cut(NamedTuple):
    holes: list[Span]
    lists: set[Span]
    """The strips' offsets and byte counts."""
    trailer_size: int


def plan_cut(tiff: Structure, pages: list[Page], strips: list[Span], limits: Limits) -> Cut:
    size, lists = tiff.source.size, {entry.values for entry in strip_lists(pages)}
    fixed = fixed_spans(tiff, pages)
    holes = _find_holes(tiff, strips, fixed, lists)
    limits.check_metadata(size - sum(end - start for start, end in holes))
    return Cut(holes, lists, max(size - max(span.end for span in (*fixed, *holes)), 0))


def cut_out(source: Source, cut: Cut, paddings: dict[int, bytes], limits: Limits) -> bytes:
    holes, lists, trailer_size = cut
    head = [MAGIC, _pack_paddings(paddings), fields.numbers(trailer_size, len(holes))]
    kept, position = [], 0
    for start, end in holes:
        head.append(fields.numbers(start - position, end - start))
        kept.append(source.read(position, start - position))
        position = end
    kept.append(source.read(position, source.size - position))
    skeleton = Skeleton(b"".join(head + kept), limits)
    limits.check_metadata(sum(map(len, head + kept)))
    for start, end in lists:
        skeleton.patch(start, bytes(end - start))
    return b"".join([*head, skeleton.kept])


def _find_holes(
    tiff: Structure, strips: list[Span], fixed: list[Span], lists: set[Span]
) -> list[Span]:
    """Strips with nothing but zeros of alignment between them make one hole."""
    holes: list[Span] = []
    reach = changing_reach = 0
    marked = [(span, True) for span in strips] + [(span, False) for span in fixed]
    for span, is_strip in sorted(marked):
        changes = is_strip or span in lists
        if span.start < (reach if changes else changing_reach):
            raise UnsupportedError("its strips, or their lists, are shared or overlap")
        if is_strip:
            gap = span.start - reach
            follows = holes and holes[-1].end == reach and gap < _ALIGNMENT
            joins = follows and not any(tiff.source.read(reach, gap))
            holes.append(Span(holes.pop().start, span.end) if joins else span)
        reach = max(reach, span.end)
        if changes:
            changing_reach = span.end
    return holes
