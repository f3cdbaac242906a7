"""Makes a damaged archive whole again, from its parity, its spare copy and other copies."""

import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import takewhile
from operator import eq
from typing import NamedTuple

import numpy as np

from iwt.basics.limits import Limits
from iwt.container import frame
from iwt.container.parity.blocks import write_parity
from iwt.container.parity.index import Page
from iwt.container.reader import Archive, SectorTolerant
from iwt.container.repair.finding import Found
from iwt.container.repair.from_parity import Blocks, Index, indexes_in
from iwt.container.repair.from_pieces import Pieces
from iwt.container.repair.leftovers import objection_to
from iwt.errors import IwtError
from iwt.storage.scratch import Scratch
from iwt.storage.sources import MemorySource, Source, Window, stream, without_zeros

_SMALLEST_HEAD, _TAPE_BLOCK = 48, 512
_MOST_GROWTH = 8
"""No archive can be put together from much less than its size."""


class Reconstruction(NamedTuple):
    source: Source | None
    """The best that could be made, unless no head was found."""
    lacking: int | None
    """The bytes that are missing for all of it, if that is known."""
    is_proven: bool = False
    """By its parity's hash. Otherwise only the pieces' checksums vouch for it."""
    is_moved: bool = False
    """Parity or a search has put things in other places than the damaged file had them."""
    has_borrowed_head: bool = False
    objection: str | None = None
    """Why the damaged file is more than one archive's remains."""

    @property
    def is_whole(self) -> bool:
        return self.lacking == 0


@contextmanager
def reconstruct(
    damaged: Source, copies: Sequence[Source], limits: Limits, *, needs_parity: bool = False
) -> Iterator[Reconstruction]:
    with ExitStack() as stack:
        result = _Reconstructor(damaged, copies, limits, stack).reconstruct(needs_parity)
        objection = None
        if result.is_whole and result.source:
            objection = objection_to(result.source, SectorTolerant(damaged))
        yield Reconstruction(None, None, objection=objection) if objection else result


class _Reconstructor:
    def __init__(self, damaged: Source, copies: Sequence[Source], limits: Limits, stack: ExitStack):
        self._sources: list[Source] = [SectorTolerant(each) for each in (damaged, *copies)]
        self._limits, self._stack = limits, stack
        self._largest = _MOST_GROWTH * max(each.size for each in self._sources) + (1 << 16)

    def reconstruct(self, needs_parity: bool) -> Reconstruction:
        heads = list(map(self._open, self._sources))
        indexes = list(map(self._own_indexes, self._sources, heads))
        if needs_parity and not indexes[0]:
            return Reconstruction(None, None)
        own_body, other_bodies, shortfall = list[Source](), list[Source](), None
        for number in (n for n, own in enumerate(indexes) if own):
            owner, file = indexes[number][0].pages[0], self._stack.enter_context(Scratch())
            blocks = Blocks(owner, list(zip(self._sources, indexes, strict=True)))
            lacking, body = blocks.restore(file), Window(file, 0, owner.layout.body_size)
            if number:
                other_bodies.append(body)
            elif heads[0] or not _may_be_stored(blocks.found[0], body):
                if not lacking:
                    write_parity(file, owner.layout)
                    return Reconstruction(file, 0, is_proven=True, is_moved=True)
                own_body, shortfall = [body], lacking
        own = heads[0] or next(map(self._open, own_body), None)
        sources = [*own_body, *self._sources, *other_bodies]
        sources += (each.mended for each in heads if each and each.mended is not each.source)
        archive = own or self._borrowed_head([*heads[1:], *map(self._open, other_bodies)])
        if not archive:
            return Reconstruction(None, shortfall)
        if archive.body_size > self._largest:
            return Reconstruction(None, archive.body_size - sources[0].size)
        pieces, file = Pieces(archive, sources), self._stack.enter_context(Scratch())
        lost = pieces.restore(file)
        file.write(0, archive.head + frame.CRC.pack(zlib.crc32(archive.head)))
        if archive.copied:
            file.write(archive.end, frame.with_trailer(file.read(0, archive.copied)))
        if archive.parity and not lost:
            write_parity(file, archive.parity)
        is_moved = bool(own_body) or any(pieces.shifts_in(0))
        lacking = min(lost, shortfall or lost)
        return Reconstruction(file, lacking, is_moved=is_moved, has_borrowed_head=not own)

    def _open(self, source: Source) -> Archive | None:
        with suppress(IwtError):
            return Archive(source, self._limits, lenient=True)
        return None

    def _own_indexes(self, source: Source, archive: Archive | None) -> list[Index]:
        if archive and not archive.parity:
            return []
        found = [each for each in indexes_in(source) if each.layout.size <= self._largest]
        if not archive:
            return found[:1]
        wanted = archive.body_size, archive.directory.parity
        found = [each for each in found if each.pages[0].is_for(*wanted)]
        if not found and archive.parity and source.size > archive.parity.parity_start:
            return [Index([Page(archive.parity, b"", 0, np.zeros(0, np.uint32))], [])]
        return found[:1]

    def _borrowed_head(self, candidates: Sequence[Archive | None]) -> Archive | None:
        """That of a copy with which the damaged file shares something, unless it holds nothing.
        Where the pieces lie tells whether it had the copy's parity."""
        damaged = self._sources[0]
        for archive in filter(None, candidates):
            if archive.body_size > self._largest or _has_other_hashes(damaged, archive):
                continue
            shifts = Pieces(archive, [damaged]).shifts_in(0)
            if shifts and shifts[0] < 0 and archive.parity:
                head = frame.head_of(replace(archive.directory, parity=None))
                if shifts[0] == len(head) - archive.head_size:
                    return Archive(MemorySource(head), self._limits)
            if shifts or not without_zeros(damaged) or _are_alike(damaged, archive.source):
                return archive
        return None


def _may_be_stored(found: Found, body: Source) -> bool:
    """Whether the body may be that of an archive inside one that has lost its head. It is not if
    it starts where the file does, or if mere bytes were put before or into its head."""
    source, shift = found.source, int(found.shifts[found.is_sound.argmax()])
    if shift < _SMALLEST_HEAD:
        return False
    head = body.read(0, min(body.size, _SMALLEST_HEAD, source.size - shift))
    before = source.read(0, min(shift, 1 << 12))
    kept = sum(1 for _ in takewhile(bool, map(eq, head, before)))
    if kept == len(head):
        return False
    is_split = source.read(shift + kept, len(head) - kept) == head[kept:]
    is_blank = len(set(before[:8])) == 1 and (shift % _TAPE_BLOCK or any(before))
    return not is_split or bool(is_blank or re.search(rb"FIL[EX]|unknown|stat|attr", before))


def _has_other_hashes(damaged: Source, archive: Archive) -> bool:
    """What is left of its head may show that it is of other content, such as a later version."""
    front, directory = damaged.read(0, min(archive.head_size, damaged.size)), archive.directory
    hashes = [each.sha256 for each in (directory.original, *directory.images[:1]) if each]
    is_readable = re.search(rb"FIL[EX]|IMA[GX]", front) and not re.search(rb"(?s)(.)\1{15}", front)
    is_named = any(each[at : at + 8] in front for each in hashes for at in range(0, 32, 8))
    return bool(is_readable) and not is_named


def _are_alike(first: Source, second: Source) -> bool:
    """A run of 32 varied bytes in the same place is no accident."""
    for ours, theirs in zip(stream(first), stream(second), strict=False):
        runs = ((ours[at : at + 32], theirs[at : at + 32]) for at in range(64, len(ours), 32))
        if any(a == b and len(set(a)) > 24 for a, b in runs):
            return True
    return False
