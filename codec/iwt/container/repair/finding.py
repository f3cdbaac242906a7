"""Finds runs of bytes by their checksums, also after bytes were inserted or lost before them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.container.repair.checksums import checksum_of, window_checksums
from iwt.storage.sources import COPY_SIZE, Source

UNKNOWN = -1
"""In place of a checksum."""
_REACH = 1 << 16
_SHORTEST = 8
"""A shorter run may well lie in another place too."""
_MOST_SHIFTS = 6


class Wanted(NamedTuple):
    """Runs in the order in which they should lie."""

    offsets: NDArray[np.int64]
    lengths: NDArray[np.int64]
    checksums: NDArray[np.int64]


class Found(NamedTuple):
    source: Source
    is_sound: NDArray[np.bool]
    shifts: NDArray[np.int64]
    """How much later than wanted each lies. One that is not sound has that of the one before."""

    def alignments(self) -> list["Found"]:
        """Itself; and, if that differs, with each unsound run in line with the next sound one."""
        sound = np.append(np.flatnonzero(self.is_sound), len(self.shifts) - 1)
        later = self.shifts[sound[np.searchsorted(sound[:-1], np.arange(len(self.shifts)))]]
        return [self, self._replace(shifts=later)] if (later != self.shifts).any() else [self]

    def read(self, wanted: Wanted, number: int, start: int, length: int) -> bytes:
        """Of one run, with zeros for what lies outside the source."""
        first = int(wanted.offsets[number] + self.shifts[number]) + start
        low, high = (min(max(at, 0), self.source.size) for at in (first, first + length))
        before = bytes(min(max(-first, 0), length))
        return (before + self.source.read(low, high - low)).ljust(length, b"\0")


def find(source: Source, wanted: Wanted, likely_shifts: Iterable[int] = ()) -> Found:
    """Searches come ever more seldom, and reach ever further, the longer nothing is found."""
    count, likely = len(wanted.offsets), list(dict.fromkeys([0, *likely_shifts]))[:_MOST_SHIFTS]
    found = Found(source, np.zeros(count, bool), np.zeros(count, np.int64))
    shift, misses, due, end = 0, 0, 2, 0
    for number in range(count):
        offset, length, checksum = (int(column[number]) for column in wanted)
        shifts = dict.fromkeys([shift, *likely] if length >= _SHORTEST else [shift])
        own = next((s for s in shifts if _lies_at(source, offset + s, length, checksum)), None)
        misses += own is None
        if own is None and length >= _SHORTEST and (misses >= due or number == count - 1):
            due = misses + misses // 2
            reach = range(max(end + shift, 0), end + shift + 2 * (offset - end) + _REACH)
            place = _search(source, reach, length, checksum)
            own = None if place is None else place - offset
        found.is_sound[number] = own is not None
        found.shifts[number] = shift if own is None else own
        if own is not None and (length >= _SHORTEST or not misses):
            if own != shift:
                _look_back(found, wanted, number)
            shift, misses, due, end = own, 0, 2, offset + length
    return found


def _look_back(found: Found, wanted: Wanted, number: int) -> None:
    shift = int(found.shifts[number])
    for earlier in reversed(range(number)):
        offset, length, checksum = (int(column[earlier]) for column in wanted)
        if not found.is_sound[earlier] and _lies_at(found.source, offset + shift, length, checksum):
            found.is_sound[earlier], found.shifts[earlier] = True, shift
        elif found.is_sound[earlier] and length >= _SHORTEST:
            return


def _lies_at(source: Source, offset: int, length: int, checksum: int) -> bool:
    is_inside = not length or 0 <= offset <= source.size - length
    return is_inside and checksum != UNKNOWN and checksum_of(source, offset, length) == checksum


def _search(source: Source, reach: range, length: int, checksum: int) -> int | None:
    if checksum == UNKNOWN:
        return None
    starts = range(reach.start, min(reach.stop, source.size - length + 1))
    step = min(max(COPY_SIZE, length), 4 * COPY_SIZE)
    for first in range(0, len(starts), step):
        own = starts[first : first + step]
        if len(places := np.flatnonzero(window_checksums(source, own, length) == checksum)):
            return own[int(places[0])]
    return None
