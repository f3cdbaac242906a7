"""mixture.md, "Sites"."""

from functools import cache
from itertools import product

import numpy as np

from restorer.images.arrays import HL_LH_HH, Array, clamp

COARSE = (0, 0)
BANDS = (COARSE, *HL_LH_HH)
REACH = 7  # No site is more rows or columns away.


@cache
def sites(band: tuple[int, int], is_own: bool, of_errors: bool) -> Array:
    """The sites (v, u), in order, of a sample whose row and column have the parities `band`."""
    i, j = band
    found = []
    for (a, b), dy, dx in product(BANDS, range(-3, 4), range(-3, 4)):
        if of_errors and (a, b) == COARSE:
            continue
        if is_own and BANDS.index((a, b)) > BANDS.index(band):
            continue
        if is_own and (a, b) == band and not (dy <= 0 and 2 * dy + dx < 0):
            continue
        found.append((2 * dy + a - i, 2 * dx + b - j))
    found.sort(key=lambda site: (site[0] ** 2 + site[1] ** 2, site))
    return np.array(found, np.int64)


class Grid:
    """A plane's values and errors at one layer, in a margin of those of the places outside it."""

    def __init__(self, coarse: Array, height: int, width: int) -> None:
        # This fills the margin and the coarse band. The other bands are set before they are read.
        rows = clamp(np.arange(-REACH, height + REACH) >> 1, 0, coarse.shape[0] - 1)
        columns = clamp(np.arange(-REACH, width + REACH) >> 1, 0, coarse.shape[1] - 1)
        self.values: Array = coarse[np.ix_(rows, columns)].astype(np.int32)
        self.errors = np.zeros_like(self.values)

    def inside(self) -> Array:
        """The values without the margin."""
        return self.values[REACH:-REACH, REACH:-REACH]

    def values_at(self, y: Array, x: Array, offsets: Array) -> Array:
        """For a column of places (y, x), a row of the values at the sites `offsets`."""
        return _gather(self.values, y, x, offsets)

    def errors_at(self, y: Array, x: Array, offsets: Array) -> Array:
        return _gather(self.errors, y, x, offsets)

    def put(self, y: Array, x: Array, values: Array, errors: Array) -> None:
        self.values[REACH + y, REACH + x] = values
        self.errors[REACH + y, REACH + x] = errors


def _gather(padded: Array, y: Array, x: Array, offsets: Array) -> Array:
    gathered: Array = padded[REACH + y + offsets[:, 0], REACH + x + offsets[:, 1]]
    return gathered.astype(np.int64)
