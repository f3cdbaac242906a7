"""The bands of one level, padded, in one flat array, where a site is a fixed offset."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane, Size
from iwt.coders.mixture.model import BANDS, KINDS, Design
from iwt.coders.mixture.sites import ARRAYS, LAG, REACH, Sites, sites_of

STRIPE = 32
"""Rows that are coded together, as wavefronts."""


class Workspace:
    """Stripes of rows, each with a copy of the rows around it.

    Stripes are sheared and turned so that a wavefront's samples are adjacent, for the kernels. The
    reference reads the same layout, through `positions`.
    """

    COLUMN = STRIPE + 2 * REACH
    ROW = LAG * COLUMN + 1

    def __init__(self, size: Size, arrays: int) -> None:
        self.size = size
        self.stripes = -(-size[0] // STRIPE)
        self.stripe_size = (size[1] + 2 * REACH) * self.COLUMN + self.COLUMN * self.ROW
        self.arrays = np.zeros((arrays, self.stripes * self.stripe_size), np.int32)
        self.flat = self.arrays.ravel()

    def offset(self, array: int) -> int:
        """Of the array's first sample."""
        return array * int(self.arrays.shape[1]) + REACH * (self.ROW + self.COLUMN)

    def positions(self, ys: Plane, xs: Plane) -> Plane:
        positions: Plane = (
            ys // STRIPE * self.stripe_size + ys % STRIPE * self.ROW + xs * self.COLUMN
        )
        return positions

    def windows(self, array: int) -> Plane:
        """A view of (stripe, row, column), with the padding."""
        shape = self.stripes, self.COLUMN, self.size[1] + 2 * REACH
        strides = 4 * self.stripe_size, 4 * self.ROW, 4 * self.COLUMN
        return np.ndarray(shape, np.int32, self.arrays[array], strides=strides)

    def padded(self, band: Plane) -> Plane:
        """With its edges repeated, out to whole stripes and the reach of a site."""
        rows, columns = band.shape
        padded = np.empty((self.stripes * STRIPE + 2 * REACH, columns + 2 * REACH), np.int32)
        middle = padded[REACH : REACH + rows]
        middle[:, REACH:-REACH], middle[:, :REACH], middle[:, -REACH:] = (
            band,
            band[:, :1],
            band[:, -1:],
        )
        padded[:REACH], padded[REACH + rows :] = middle[0], middle[-1]
        return padded

    def store(self, array: int, padded: Plane) -> None:
        target = self.windows(array)
        strides = STRIPE * padded.strides[0], *padded.strides
        target[...] = np.ndarray(target.shape, np.int32, padded, strides=strides)

    def fetch(self, array: int, size: Size) -> Plane:
        inside = self.windows(array)[:, REACH:-REACH, REACH : REACH + size[1]]
        return inside.reshape(self.stripes * STRIPE, size[1])[: size[0]]

    def share_rows(self, array: int, stripe: int) -> None:
        """Copy a finished stripe's outer rows to the stripes that border it."""
        windows = self.windows(array)
        if stripe > 0:
            windows[stripe - 1, -REACH:] = windows[stripe, REACH : 2 * REACH]
        if stripe + 1 < self.stripes:
            windows[stripe + 1, :REACH] = windows[stripe, -2 * REACH : -REACH]


class Link(NamedTuple):
    """How a plane leans on earlier ones."""

    maximum: int
    references: tuple[int, ...] = ()
    subtracted: bool = False
    """The plane holds its codes less those of its first reference."""


@dataclass(frozen=True)
class Band:
    work: Workspace
    design: Design
    size: Size
    level: int
    number: int
    link: Link
    slots: tuple[int, ...]
    """The first array of its own plane, then of each reference."""

    @property
    def references(self) -> int:
        return len(self.link.references)

    @property
    def kind(self) -> int:
        return KINDS.index((self.references, self.number))

    @property
    def values(self) -> int:
        return self.slots[0] + 1 + self.number

    @property
    def errors(self) -> int:
        return self.slots[0] + 4 + self.number

    @property
    def subtrahend(self) -> int | None:
        return self.slots[1] + 1 + self.number if self.link.subtracted else None

    @property
    def sites(self) -> Sites:
        return sites_of(self.design, self.references, self.number)

    def offsets(self, sites: Plane) -> Plane:
        planes, arrays, dy, dx = sites.T
        arrays = np.take(self.slots, planes) + arrays
        offsets: Plane = self.work.offset(0) + arrays * self.work.arrays.shape[1]
        offsets += dy * self.work.ROW + dx * self.work.COLUMN
        return offsets

    def at(self, sites: Plane, positions: Plane) -> Plane:
        """An array of (sites, positions)."""
        return self.work.flat.take(self.offsets(sites)[:, None] + positions)

    def lowest(self, positions: Plane) -> Plane:
        """The value that code 0 stands for."""
        if self.subtrahend is None:
            return np.zeros(len(positions), np.int32)
        return -self.work.flat.take(self.work.offset(self.subtrahend) + positions)


def walk_level(
    grids: Sequence[Plane], links: Sequence[Link], level: int, design: Design, decoding: bool
) -> Iterator[Band]:
    """The bands of one level in coding order. Outside a band, its array holds the coarse band.

    When `decoding`, only the coarse band of each grid is read, and the others are filled.
    """
    ring = 1 + max((i - r for i, link in enumerate(links) for r in link.references), default=0)
    work = Workspace(grids[0][::2, ::2].shape, ring * ARRAYS)
    for index, (grid, link) in enumerate(zip(grids, links, strict=True)):
        slots = tuple(plane % ring * ARRAYS for plane in (index, *link.references))
        coarse = work.padded(grid[::2, ::2])
        work.store(slots[0], coarse)
        for number, (row, column) in enumerate(BANDS):
            samples = grid[row::2, column::2]
            band = Band(work, design, samples.shape, level, number, link, slots)
            if index >= ring:
                work.arrays[band.errors] = 0
            if decoding:
                work.arrays[band.values] = work.arrays[slots[0]]
            else:
                padded = coarse.copy()
                padded[REACH:, REACH:][: len(samples), : samples.shape[1]] = samples
                work.store(band.values, padded)
            if samples.size:
                yield band
                if decoding:
                    samples[...] = work.fetch(band.values, band.size)
