"""Which known samples lie nearest to a sample of each band."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane
from iwt.coders.mixture.model import BANDS, Design

REACH = 3
"""Sites are at most this many rows and columns of their band away."""
LAG = 2
"""Each row of a wavefront is this many columns behind the row above."""
NEAR, FAR = 6, 12
"""The nearest errors, and the next nearest, which set the local scale."""
FIRST_VALUES, FIRST_ERRORS, ARRAYS = 1, 4, 7
"""Of a plane: the coarse band, the three bands' values, then the three bands' errors."""

Site = tuple[int, int, int, int]
"""The plane (0 for the sample's own, then its references), the array, and rows and columns away."""


class Sites(NamedTuple):
    """Each is an array with a `Site` in each row."""

    taps: Plane
    own_errors: Plane
    own_values: Plane
    reference_errors: Plane
    reference_values: Plane
    """Each reference's centre, then the sites that are seen relative to it."""


def is_earlier(dy: int, dx: int) -> bool:
    """Whether a sample of the band being coded is in an earlier wavefront, even across stripes."""
    return dy <= 0 and LAG * dy + dx < 0


def _nearest(band: int, plane: int, errors: bool, count: int) -> list[Site]:
    candidates = []
    offsets = range(-REACH, REACH + 1)
    for other, dy, dx in product(range(0 if errors else -1, 3), offsets, offsets):
        if plane == 0 and (other > band or (other == band and not is_earlier(dy, dx))):
            continue
        row, column = BANDS[other] if other >= 0 else (0, 0)
        y, x = 2 * dy + row - BANDS[band][0], 2 * dx + column - BANDS[band][1]
        array = other + (FIRST_ERRORS if errors else FIRST_VALUES)
        candidates.append(((y * y + x * x, y, x), (plane, array, dy, dx)))
    return [site for _, site in sorted(candidates)[:count]]


@cache
def sites_of(design: Design, references: int, band: int) -> Sites:
    def of_references(errors: bool, count: int) -> list[Site]:
        return [s for plane in range(references) for s in _nearest(band, plane + 1, errors, count)]

    lists = (
        _nearest(band, 0, False, design.own_taps) + of_references(False, design.reference_taps),
        _nearest(band, 0, True, max(design.own_errors, NEAR + FAR)),
        _nearest(band, 0, False, design.own_values),
        of_references(True, design.reference_errors),
        of_references(False, design.reference_values + 1),
    )
    return Sites(*(np.array(sites, np.int64).reshape(-1, 4) for sites in lists))
