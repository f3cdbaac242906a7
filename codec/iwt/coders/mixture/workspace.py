"""The bands of one level, padded, in one flat array, where a site is a fixed offset."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from iwt.basics import backend
from iwt.basics.planes import Plane, Size
from iwt.coders.mixture.model import BANDS, Design
from iwt.coders.mixture.sites import ARRAYS, FIRST_ERRORS, FIRST_VALUES, LAG, REACH, Sites, sites_of

STRIPE = 32
"""Rows that are coded together, as wavefronts."""

PAD, STORE, FETCH = range(3)
"""The coarse band with its edges repeated, another band over that, or that one back."""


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
        stripes, rows = ys // STRIPE, ys % STRIPE
        positions: Plane = stripes * self.stripe_size + rows * self.ROW + xs * self.COLUMN
        return positions

    def windows(self, array: int) -> Plane:
        """A view of (stripe, row, column), with the padding."""
        shape = self.stripes, self.COLUMN, self.size[1] + 2 * REACH
        strides = 4 * self.stripe_size, 4 * self.ROW, 4 * self.COLUMN
        return np.ndarray(shape, np.int32, self.arrays[array], strides=strides)

    def move(self, array: int, grid: Plane, band: tuple[int, int], move: int) -> None:
        """Between an array and the band of a grid whose rows and columns have that parity."""
        if backend.is_native():
            backend.native.move_band(
                self.arrays[array], self.stripes, self.stripe_size, grid, band, move
            )
            return
        samples = grid[band[0] :: 2, band[1] :: 2]
        reach = 0 if move == FETCH else REACH
        for stripe, window in enumerate(self.windows(array)):
            rows = np.arange(stripe * STRIPE - reach, (stripe + 1) * STRIPE + reach)
            if move == PAD:
                clipped = samples.take(rows, 0, mode="clip")
                window[...] = np.pad(clipped, ((0, 0), (REACH, REACH)), "edge")
                continue
            rows = rows[(rows >= 0) & (rows < len(samples))]
            places = rows - stripe * STRIPE + REACH, slice(REACH, REACH + samples.shape[1])
            if move == STORE:
                window[places] = samples[rows]
            else:
                samples[rows] = window[places]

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


class Band(NamedTuple):
    work: Workspace
    design: Design
    size: Size
    level: int
    plane: int
    number: int
    link: Link
    slots: tuple[int, ...]
    """The first array of its own plane, then of each reference."""

    @property
    def references(self) -> int:
        return len(self.link.references)

    @property
    def kind(self) -> int:
        return len(BANDS) * self.references + self.number

    @property
    def values(self) -> int:
        return self.slots[0] + FIRST_VALUES + self.number

    @property
    def errors(self) -> int:
        return self.slots[0] + FIRST_ERRORS + self.number

    @property
    def subtrahend(self) -> int | None:
        return self.slots[1] + FIRST_VALUES + self.number if self.link.subtracted else None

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


def band_size(grid: Size, parities: tuple[int, int]) -> Size:
    return (grid[0] + 1 - parities[0]) // 2, (grid[1] + 1 - parities[1]) // 2


def walk_level(
    grids: Sequence[Plane] | Plane,
    links: Sequence[Link],
    level: int,
    design: Design,
    decoding: bool,
) -> Iterator[Band]:
    """The bands of one level in coding order. Outside a band, its array holds the coarse band.

    When `decoding`, only the coarse band of each grid is read, and the others are filled.
    """
    ring = 1 + max((i - r for i, link in enumerate(links) for r in link.references), default=0)
    work = Workspace(grids[0][::2, ::2].shape, ring * ARRAYS)
    for index, (grid, link) in enumerate(zip(grids, links, strict=True)):
        slots = tuple(plane % ring * ARRAYS for plane in (index, *link.references))
        grid = grid if decoding else np.ascontiguousarray(grid)
        work.move(slots[0], grid, (0, 0), PAD)
        own = work.arrays[slots[0] : slots[0] + ARRAYS]
        if index >= ring:
            own[FIRST_ERRORS:] = 0
        # Until its turn, no band's array is looked at.
        own[FIRST_VALUES:FIRST_ERRORS] = own[0]
        for number, parities in enumerate(BANDS):
            size = band_size(grid.shape, parities)
            if all(size):
                band = Band(work, design, size, level, index, number, link, slots)
                if not decoding:
                    work.move(band.values, grid, parities, STORE)
                yield band
                if decoding:
                    work.move(band.values, grid, parities, FETCH)
