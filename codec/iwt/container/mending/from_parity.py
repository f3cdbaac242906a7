"""Puts a body together from the sound blocks of any copies, and from its parity."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iwt.container.mending.finding import UNKNOWN, Found, Wanted, find
from iwt.container.parity.blocks import batches, digest_of, parity_rows, places
from iwt.container.parity.code import errors_of
from iwt.container.parity.index import Page, find_pages
from iwt.container.parity.layout import Layout
from iwt.storage.scratch import Store
from iwt.storage.sources import Source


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
        self._owner, self._layout = owner, (layout := owner.layout)
        numbers = np.arange(layout.blocks)
        is_data = numbers < layout.data_blocks
        gap = layout.parity_start - layout.data_blocks * layout.block
        offsets = numbers * layout.block + gap * ~is_data
        lengths = np.where(
            is_data, np.minimum(layout.body_size - offsets, layout.block), layout.block
        )
        self._wanted = Wanted(offsets, lengths, np.full(layout.blocks, UNKNOWN))
        own = [[i for i in indexes if i.pages[0].owner == owner.owner] for _, indexes in sources]
        for page in (page for indexes in own for index in indexes for page in index.pages):
            self._wanted.checksums[layout.entries(page.number)] = page.checksums
        self.found: list[Found] = [
            find(source, self._wanted, (shift for index in indexes for shift in index.shifts))
            for (source, _), indexes in zip(sources, own, strict=True)
        ]
        self._is_sound = np.any([each.is_sound for each in self.found], axis=0)

    def restore(self, out: Store) -> int:
        """Writes the body as well as it can. Returns how many bytes of parity it is short of."""
        layout, best = self._layout, np.argmax([each.is_sound for each in self.found], axis=0)
        for number, length in enumerate(map(int, self._wanted.lengths)):
            data = self.found[best[number]].read(self._wanted, number, 0, length)
            out.write(int(self._wanted.offsets[number]), data)
        lost, lacking = self._losses()
        for groups in batches(layout):
            if any(group in lost for group in groups):
                self._solve(out, groups, lost)
        return lacking or (digest_of(out, layout) != self._owner.digest) * layout.block

    def _losses(self) -> tuple[dict[int, list[int]], int]:
        """The rows of each group that can be solved. A block whose checksum is lost is trusted only
        if it must be."""
        damaged, doubtful = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
        for number in map(int, np.flatnonzero(~self._is_sound)):
            group, row = self._layout.group_of(number)
            (doubtful if self._wanted.checksums[number] == UNKNOWN else damaged)[group].append(row)
        lost, lacking, spare = {}, 0, self._layout.record.rows
        for group in damaged.keys() | doubtful.keys():
            every = damaged[group] + doubtful[group]
            rows = every if len(every) <= spare else damaged[group]
            lacking += max(len(rows) - spare, 0) * self._layout.block
            if len(rows) <= spare and any(row < self._layout.data_rows for row in rows):
                lost[group] = rows
        return lost, lacking

    def _solve(self, out: Store, groups: range, lost: dict[int, list[int]]) -> None:
        layout = self._layout
        parity = parity_rows(out, layout, groups).reshape(-1, len(groups), layout.block)
        for group in filter(lost.__contains__, groups):
            rows = [row for row in lost[group] if row < layout.data_rows]
            usable = set(range(layout.record.rows)) - {
                row - layout.data_rows for row in lost[group]
            }
            known = sorted(usable)[: len(rows)]
            kept = b"".join(out.read(*self._place(layout.data_rows + n, group)) for n in known)
            differences = np.frombuffer(kept, np.uint8).reshape(len(known), -1)
            differences = differences ^ parity[known, group - groups.start]
            for row, error in zip(rows, errors_of(rows, known, differences), strict=True):
                offset, length = self._place(row, group)
                old = np.frombuffer(out.read(offset, min(length, layout.body_size - offset)), "u1")
                out.write(offset, (old ^ error[: len(old)]).data)

    def _place(self, row: int, group: int) -> tuple[int, int]:
        return places(self._layout, row, range(group, group + 1))[0]
