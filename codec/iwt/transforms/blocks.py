"""Expansion factors of Calderbank et al., sections 2.2 and 2.3, with periodic ends.

The synthesis matrix factors into 2 by 2 blocks as A C B. If each pair of coefficients is rounded by
an error in the parallelogram B^-1 R(a, b), each pair of samples comes back with an error in
A R(c, d), which holds no two points of the integer lattice. The factors are the least that make the
first parallelogram cover the plane.
"""

from functools import cache
from itertools import product
from math import sqrt
from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane
from iwt.transforms.growing import MARGIN
from iwt.transforms.wavelets import D4_FILTER, D6_FILTER


class _Filters(NamedTuple):
    analysis: tuple[float, ...]
    synthesis: tuple[float, ...]
    aspect: float = 1
    """c over d, which the paper chooses."""
    delay: int = 0
    """Pairs by which the low band is moved, to lie over its samples."""


_HAAR_FILTER = (sqrt(0.5), sqrt(0.5))
_FILTERS = {
    "s": _Filters(_HAAR_FILTER, _HAAR_FILTER),
    "d4": _Filters(D4_FILTER, D4_FILTER),
    "d6": _Filters(D6_FILTER, D6_FILTER),
    "2-2": _Filters((-1 / 8, 1 / 4, 3 / 4, 1 / 4, -1 / 8, 0), (0, 1 / 2, 1, 1 / 2, 0, 0), 2, 1),
}


class Regions(NamedTuple):
    """Each region is the unit ball of `max(abs(matrix @ error))`."""

    rounding: Plane
    decoding: Plane


def _blocks(low: tuple[float, ...], dual_low: tuple[float, ...]) -> Plane:
    """A filter and its high-pass partner as [pair, sample of the pair, band]."""
    high = np.array(dual_low[::-1]) * (-1) ** np.arange(len(low))
    return np.stack([low, high], -1).reshape(-1, 2, 2)


@cache
def regions(wavelet: str) -> Regions:
    h, dual, aspect, _ = _FILTERS[wavelet]
    synthesis = _blocks(dual, h)
    if len(synthesis) == 1:
        return Regions(2 * synthesis[0], 2 * np.eye(2))
    a = np.array([[h[1], dual[0]], [-h[0], dual[1]]])
    b = np.array([[dual[-2] / h[1], 1], [1, -h[-2] / dual[1]]])
    spread = np.abs(np.linalg.inv(a) @ synthesis @ np.linalg.inv(b)).sum(0)  # (2.15)
    decoding = np.diag([1 / aspect, 1]) @ np.linalg.inv(a)
    lattice = np.array([point for point in product(range(-3, 4), repeat=2) if any(point)])
    d = np.abs(lattice @ decoding.T).max(1).min() / 2
    half_sides = np.linalg.solve(spread, [aspect * d, d])
    return Regions(b / half_sides[:, None], decoding / d)


def factors(wavelet: str, expansion: str) -> tuple[float, float]:
    """For the low and the high band. By Corollary 2.2 the rounding region must hold (1/2, 0),
    (0, 1/2) and one of the corners (1/2, 1/2) and (1/2, -1/2)."""
    low, high = regions(wavelet).rounding.T / 2
    least_low, least_high = float(np.abs(low).max()), float(np.abs(high).max())
    if expansion == "uniform":
        corner = min(float(np.abs(low + sign * high).max()) for sign in (1, -1))
        factor = max(least_low, least_high, corner)
        return factor, factor
    if wavelet == "s":  # with no net expansion; the paper's rounding region is then a square
        return least_low, 1 / least_low
    with np.errstate(divide="ignore", invalid="ignore"):
        rooms = (np.maximum(1 - sign * np.sign(high) * low / least_low, 0) for sign in (1, -1))
        corner = min(float(np.nanmax(np.abs(high) / room)) for room in rooms)
    return least_low, max(least_high, corner)


def published_factors(wavelet: str, expansion: str) -> tuple[float, float]:
    """As the paper gives them. For the 6-tap filter it bounds B^-1 R(a, b) by a (1 + lambda^2),
    where a is right, and so finds factors 1.1% below those that its own argument needs."""
    low, high = factors(wavelet, expansion)
    widening = 1 + (D6_FILTER[4] / D6_FILTER[1]) ** 2 if wavelet == "d6" else 1
    return low / widening, high / widening


def _nearest(pairs: Plane, region: Plane) -> Plane:
    """The nearest integer pairs by the region's measure. No region reaches 1 along an axis."""
    best, least = np.floor(pairs), np.full(pairs.shape[1:], np.inf)
    fractions, corners = pairs - best, np.zeros_like(pairs)
    for corner in product((0, 1), repeat=2):
        first, second = fractions[0] - corner[0], fractions[1] - corner[1]
        distance = np.maximum(*(np.abs(row[0] * first + row[1] * second) for row in region))
        corners[:, distance < least] = np.array(corner)[:, None]
        least = np.minimum(least, distance)
    nearest: Plane = best + corners
    return nearest


class BlockExpansion:
    """A last sample without a partner joins the low band, times that band's gain rounded up."""

    def __init__(self, wavelet: str, expansion: str) -> None:
        h, dual, _, self._delay = _FILTERS[wavelet]
        scale = np.array(factors(wavelet, expansion)) * MARGIN
        self._analysis = _blocks(h, dual) * scale
        self._synthesis = _blocks(dual, h) / scale
        self._rounding = regions(wavelet).rounding / scale
        self._decoding = regions(wavelet).decoding
        self._lone_gain = max(scale[0] * sum(h), 1)

    def split(self, signal: Plane) -> None:
        count = len(signal) // 2 * 2
        pairs = np.stack([signal[0:count:2], signal[1::2]])
        terms = [
            np.einsum("sb,s...->b...", block, np.roll(pairs, self._delay - k, 1))
            for k, block in enumerate(self._analysis)
        ]
        signal[0:count:2], signal[1::2] = _nearest(np.sum(terms, axis=0), self._rounding)
        signal[count:] = np.rint(signal[count:] * self._lone_gain)

    def merge(self, signal: Plane) -> None:
        count = len(signal) // 2 * 2
        bands = np.stack([signal[0:count:2], signal[1::2]])
        terms = [
            np.einsum("sb,b...->s...", block, np.roll(bands, k - self._delay, 1))
            for k, block in enumerate(self._synthesis)
        ]
        signal[0:count:2], signal[1::2] = _nearest(np.sum(terms, axis=0), self._decoding)
        signal[count:] = np.rint(signal[count:] / self._lone_gain)
