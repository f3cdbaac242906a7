"""What a repaired archive would leave out of the damaged file, and might be wanted."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from iwt.container import frame
from iwt.container.parity.index import find_pages
from iwt.storage.sources import Source, Window, crc32, occurrences, stream, without_zeros

_USUAL_SURPLUS = 1 << 14
_BLANK_RUN = 16


def objection_to(whole: Source, damaged: Source) -> str | None:
    if set(_marks(damaged)) - set(_marks(whole)):
        return "it also holds part of another archive, which a repair would lose"
    surplus = without_zeros(damaged) - whole.size
    is_usual = surplus <= _USUAL_SURPLUS + whole.size // 16
    return None if is_usual else f"it has {surplus} bytes too many to drop safely"


def _marks(source: Source) -> Iterator[object]:
    """Something of each archive in it, by which that is known."""
    yield from (page.owner for _, page in find_pages(source))
    for offset in occurrences(source, frame.SIGNATURE):
        if offset + frame.PREFIX.size <= source.size:
            length = frame.PREFIX.size
            length += frame.PREFIX.unpack(source.read(offset, frame.PREFIX.size))[2]
            if offset + length + frame.CRC.size <= source.size:
                checksum = crc32(Window(source, offset, length))
                if source.read(offset + length, frame.CRC.size) == frame.CRC.pack(checksum):
                    yield checksum


def run_edges(data: NDArray[np.uint8]) -> NDArray[np.intp]:
    """Where each run of equal bytes starts, and where the last one ends."""
    return np.flatnonzero(np.diff(data, prepend=~data[0], append=~data[-1]))


def differs_only_in_blanks(whole: Source, damaged: Source) -> bool:
    """Then the damaged file cannot be another version, whose edits would be lost."""
    for ours, theirs in zip(stream(damaged), stream(whole), strict=False):
        size = min(len(ours), len(theirs))
        old, new = (np.frombuffer(each, np.uint8, size) for each in (ours, theirs))
        lengths = np.diff(run_edges(old))
        if ((old != new) & np.repeat(lengths < _BLANK_RUN, lengths)).any():
            return False
    return without_zeros(damaged) <= whole.size
