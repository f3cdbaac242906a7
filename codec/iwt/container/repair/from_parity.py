"""Puts a body together from the sound blocks of any copies, and from its parity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iwt.container.parity.blocks import batches, digest_of, parity_rows, places
from iwt.container.parity.code import errors_of, wrong_among
from iwt.container.parity.field import Rows
from iwt.container.parity.index import Page, find_pages
from iwt.container.parity.layout import Layout
from iwt.container.repair.finding import UNKNOWN, Found, Wanted, find
from iwt.storage.sources import Sink, Source


class Index(NamedTuple):
    """Those pages of one archive that a source has."""

    pages: list[Page]
    shifts: list[int]

    @property
    def layout(self) -> Layout:
        return self.pages[0].layout


def indexes_in(source: Source) -> list[Index]:
    """The last in the file comes first. Others belong to archives that it stores."""
    found: dict[object, Index] = {}
    for offset, page in find_pages(source):
        found[page.owner] = index = found.pop(page.owner, None) or Index([], [])
        index.pages.append(page)
        index.shifts.append(offset - page.layout.page_offset(page.number))
    return list(found.values())[::-1]


class Blocks:
    """Of one archive, as far as the sources have them."""

    def __init__(self, owner: Page, sources: Sequence[tuple[Source, list[Index]]]) -> None:
        self._owner = owner
        self._layout = layout = owner.layout
        offsets = np.arange(layout.blocks) * layout.block
        lengths = np.full(layout.blocks, layout.block)
        lengths[layout.data_blocks - 1] = layout.body_size - offsets[layout.data_blocks - 1]
        offsets[layout.data_blocks :] += layout.parity_start - layout.data_blocks * layout.block
        self._wanted = Wanted(offsets, lengths, np.full(layout.blocks, UNKNOWN))
        own = [[i for i in indexes if i.pages[0].owner == owner.owner] for _, indexes in sources]
        for page in (page for indexes in own for index in indexes for page in index.pages):
            numbers = layout.entries(page.number)[: len(page.checksums)]
            self._wanted.checksums[numbers] = page.checksums
        self.found: list[Found] = [
            find(source, self._wanted, (shift for index in indexes for shift in index.shifts))
            for (source, _), indexes in zip(sources, own, strict=True)
        ]
        self._is_sound = np.any([each.is_sound for each in self.found], axis=0)

    def restore(self, out: Sink) -> int:
        """Writes the body as well as it can. Returns how many bytes of parity it is short of."""
        layout, best = self._layout, np.argmax([each.is_sound for each in self.found], axis=0)
        for number, length in enumerate(map(int, self._wanted.lengths)):
            data = self.found[best[number]].read(self._wanted, number, 0, length)
            out.write(int(self._wanted.offsets[number]), data)
        losses, lacking = self._losses(), 0
        for groups in batches(layout):
            if any(group in losses for group in groups):
                parity = parity_rows(out, layout, groups).reshape(-1, len(groups), layout.block)
                for group in filter(losses.__contains__, groups):
                    own = parity[:, group - groups.start]
                    lacking += self._solve(out, group, *losses[group], own)
        if not lacking and digest_of(out, layout) != self._owner.digest:
            lacking = 1
        return lacking * layout.block

    def _losses(self) -> dict[int, tuple[list[int], list[int]]]:
        """For each group, the rows that are damaged and those whose checksums are lost. Parity row
        `j` is `~j`."""
        losses: dict[int, tuple[list[int], list[int]]] = {}
        for number in map(int, np.flatnonzero(~self._is_sound)):
            group, row = self._layout.group_of(number)
            row = row if row < self._layout.data_rows else ~(row - self._layout.data_rows)
            lost, doubtful = losses.setdefault(group, ([], []))
            if self._wanted.checksums[number] == UNKNOWN:
                doubtful.append(row)
            else:
                lost.append(row)
        return losses

    def _solve(
        self, out: Sink, group: int, lost: list[int], doubtful: list[int], parity: Rows
    ) -> int:
        """`parity` is that of the body as it stands. Returns how many more blocks it would take."""
        layout, count = self._layout, len(parity)
        if len(lost) > count:
            return len(lost) - count
        kept = b"".join(out.read(*self._place(layout.data_rows + j, group)) for j in range(count))
        differences = np.frombuffer(kept, np.uint8).reshape(parity.shape) ^ parity
        if len(lost) + len(doubtful) > count:
            doubtful = wrong_among(doubtful, lost, differences) or []
        lost = (lost + doubtful)[:count]
        rows = [row for row in lost if row >= 0]
        known = sorted(set(range(count)) - {~row for row in lost})[: len(rows)]
        errors = errors_of(rows, known, differences[known]) if rows else ()
        for row, error in zip(rows, errors, strict=True):
            offset, length = self._place(row, group)
            old = np.frombuffer(out.read(offset, min(length, layout.body_size - offset)), np.uint8)
            out.write(offset, (old ^ error[: len(old)]).data)
        return 0

    def _place(self, row: int, group: int) -> tuple[int, int]:
        return places(self._layout, row, range(group, group + 1))[0]
