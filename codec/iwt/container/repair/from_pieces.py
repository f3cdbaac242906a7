"""Puts an archive's pieces together from any copies."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from iwt.container.reader import Archive
from iwt.container.repair.checksums import MOST_CHOICES, checksum_of, mix_for
from iwt.container.repair.finding import Found, Wanted, find
from iwt.container.repair.leftovers import run_edges
from iwt.storage.sources import COPY_SIZE, Sink, Source

_GAP = 64
"""Differences that are nearer are taken for one fault."""


class Pieces:
    def __init__(self, archive: Archive, sources: Sequence[Source]) -> None:
        listed = [(p.offset, p.length, p.crc) for p in archive.directory.pieces()]
        self._wanted = Wanted(*np.array(listed, np.int64).reshape(-1, 3).T)
        self.found = [find(s, self._wanted, [s.size - archive.whole_size]) for s in sources]

    def shifts_in(self, source: int) -> list[int]:
        """Of the sound pieces that are long enough to prove something."""
        _, is_sound, shifts = self.found[source]
        return list(shifts[is_sound & (self._wanted.lengths >= 16)].tolist())

    def restore(self, out: Sink) -> int:
        """Writes each at its offset, as well as it can. Returns the size of those that are lost."""
        lost, ours = 0, self.found[0].alignments()
        others = [aligned for each in self.found[1:] for aligned in each.alignments()]
        for number, length in enumerate(self._wanted.lengths.tolist()):
            best = max(self.found, key=lambda each: bool(each.is_sound[number]))
            if best.is_sound[number]:
                self._write(out, number, best)
            elif not any(self._combine(out, number, each, others) for each in ours):
                self._write(out, number, best)
                lost += length
        return lost

    def _combine(self, out: Sink, number: int, ours: Found, others: list[Found]) -> bool:
        self._write(out, number, ours)
        return any(self._mix(out, number, other) for other in others)

    def _write(self, out: Sink, number: int, found: Found) -> None:
        for start, part in self._parts(found, number):
            out.write(int(self._wanted.offsets[number]) + start, part)

    def _parts(self, found: Found, number: int) -> Iterator[tuple[int, bytes]]:
        length = int(self._wanted.lengths[number])
        for start in range(0, length, COPY_SIZE):
            yield start, found.read(self._wanted, number, start, min(COPY_SIZE, length - start))

    def _mix(self, out: Sink, number: int, other: Found) -> bool:
        """Two copies of a piece may be damaged in different places. A blank is taken for the fault,
        and the checksum decides the other differences."""
        offset, length, checksum = (int(column[number]) for column in self._wanted)
        changes: list[tuple[bytes, bytes, int]] = []
        for start, theirs in self._parts(other, number):
            ours = out.read(offset + start, len(theirs))
            for low, high in _differences(ours, theirs):
                old, new = ours[low:high], theirs[low:high]
                if _is_blank(old) and not _is_blank(new):
                    out.write(offset + start + low, new)
                elif not _is_blank(new) or _is_blank(old):
                    changes.append((old, new, length - start - high))
            del changes[MOST_CHOICES:]
        chosen = mix_for(checksum ^ checksum_of(out, offset, length), changes)
        for (_, new, following), is_chosen in zip(changes, chosen or (), strict=False):
            if is_chosen:
                out.write(offset + length - following - len(new), new)
        return chosen is not None


def _differences(ours: bytes, theirs: bytes) -> Iterator[tuple[int, int]]:
    """They are also cut where a blank ends, since the other copy's fault may start there."""
    pair = np.frombuffer(ours, np.uint8), np.frombuffer(theirs, np.uint8)
    places = np.flatnonzero(pair[0] != pair[1])
    if not len(places):
        return
    for run in np.split(places, np.flatnonzero(np.diff(places) > _GAP) + 1):
        low, high = int(run[0]), int(run[-1]) + 1
        cuts = {low, high}
        for each in pair:
            edges = run_edges(each[low:high])
            long = np.flatnonzero(np.diff(edges) >= _GAP)
            cuts.update((low + edges[[*long, *long + 1]]).tolist())
        yield from pairwise(sorted(cuts))


def _is_blank(data: bytes) -> bool:
    return len(data) >= _GAP and data.count(data[0]) == len(data)
