"""Which bytes of a region are spoken for."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise

Range = tuple[int, int]
"""A start and an end."""


class Claims:
    def __init__(self) -> None:
        self._edges: list[int] = []
        """The start and the end of each claim in turn. Claims that touch are one."""

    def is_free(self, start: int, end: int) -> bool:
        at = bisect_right(self._edges, start)
        return at % 2 == 0 and (at == len(self._edges) or end <= self._edges[at])

    def can_take(self, ranges: Iterable[Range]) -> bool:
        """Whether they are all free, and apart from each other."""
        ordered = sorted(each for each in ranges if each[0] < each[1])
        is_apart = all(first[1] <= second[0] for first, second in pairwise(ordered))
        return is_apart and all(self.is_free(*each) for each in ordered)

    def take(self, ranges: Iterable[Range]) -> None:
        """They may overlap what is claimed already."""
        edges = self._edges
        for start, end in sorted(ranges):
            if start < end:
                first, last = bisect_right(edges, start - 1), bisect_right(edges, end)
                opening = [] if first % 2 else [start]
                edges[first:last] = opening if last % 2 else [*opening, end]

    def free_end(self, start: int, end: int) -> int:
        """Where the free bytes from `start` on end. That is `start` itself if it is claimed."""
        at = bisect_right(self._edges, start)
        if at % 2:
            return start
        return min(self._edges[at], end) if at < len(self._edges) else end

    def gaps(self, size: int, shortest: int) -> Iterator[Range]:
        """As they are now, whatever is claimed meanwhile."""
        edges = [0, *self._edges, size]
        pairs = zip(edges[::2], edges[1::2], strict=True)
        return ((start, end) for start, end in pairs if end - start >= shortest)
