"""Plonka's global method: the linear transform through all levels, times one factor, rounded once.

By her Theorem 2.2 that is invertible if the factor is at least the largest absolute row sum of the
inverse matrix.
"""

from dataclasses import replace
from functools import lru_cache
from math import ceil, sqrt

import numpy as np

from iwt.basics.planes import Plane, Size, reduced
from iwt.errors import DamagedError
from iwt.transforms.catalogue import WAVELETS
from iwt.transforms.growing import MARGIN, fits, to_integers
from iwt.transforms.levelwise import Levelwise
from iwt.transforms.linear import LinearBank, basis_functions
from iwt.transforms.pyramid import FACTOR_BITS, Details, Pyramid
from iwt.transforms.steps import DETAIL_BANDS, HIGH, LOW, Step, low_gain
from iwt.transforms.wavelets import d4_steps

_DOUBLE_BITS = 52
_PERIODS = 16
"""Longer than any basis function of these wavelets, in periods of the coarsest level."""


def _steps(wavelet: str) -> tuple[Step, ...]:
    return d4_steps(_DOUBLE_BITS) if wavelet == "d4" else WAVELETS[wavelet].steps


def _scales(wavelet: str, expansion: str, levels: int, length: int) -> Plane:
    """What multiplies the lifting steps' results, as [level, band]. A length of 1 is not split."""
    root, upward = sqrt(2), (sqrt(3) + 1) / sqrt(2)
    normalizing = np.array([root, 1 / root]) * low_gain(_steps(wavelet)) ** np.array([-1, 1])
    scales, so_far = np.ones((levels, 2)), 1.0
    for level in range(levels):
        change = {
            "normalized": (1, 1),
            "downward": (1 / root, root),
            "alternating": (1 / root, 1 / root) if level % 2 else (root, root),
            "upward": (upward, 1 / upward),
        }[expansion]
        scales[level] = so_far * (normalizing * change if reduced(length, level) > 1 else 1)
        so_far = scales[level, LOW]
    return scales


def periodic_factor(wavelet: str, levels: int, expansion: str) -> float:
    """Theorem 4.3: one dimension, periodic ends, and a signal longer than every basis function."""
    bank, length = LinearBank(_steps(wavelet), periodic=True), _PERIODS << levels
    scales, sums = _scales(wavelet, expansion, levels, length), np.zeros(1 << levels)
    for level, band in (*((level, HIGH) for level in range(levels)), (levels - 1, LOW)):
        function = np.abs(basis_functions(bank, length, level, band, np.zeros(1, int)))
        folded = function.reshape(-1, 2 << level).sum(0) / scales[level, band]
        sums += np.tile(folded, len(sums) // len(folded))
    return float(sums.max())


@lru_cache(64)
def _row_sums(wavelet: str, length: int, level: int, band: int) -> Plane:
    """For each sample, the absolute sum of all of a band's basis functions, with mirrored ends."""
    places = np.arange((reduced(length, level) + 1 - band) // 2)
    functions = basis_functions(LinearBank(_steps(wavelet)), length, level, band, places)
    sums: Plane = np.abs(functions).sum(1)
    return sums


def plane_factor(wavelet: str, levels: int, expansion: str, size: Size) -> float:
    """The inverse's largest absolute row sum for this very size. Each band's basis functions are
    products of one for the rows and one for the columns, and so are their absolute sums."""
    down, across = (_scales(wavelet, expansion, levels, length) for length in size)
    bands = [(level, *pair) for level in range(levels) for pair in DETAIL_BANDS]
    sums = np.zeros(size)
    for level, row_band, column_band in (*bands, (levels - 1, LOW, LOW)):
        rows = _row_sums(wavelet, size[0], level, row_band) / down[level, row_band]
        columns = _row_sums(wavelet, size[1], level, column_band) / across[level, column_band]
        sums += np.outer(rows, columns)
    return float(sums.max())


class GlobalExpansion:
    def __init__(self, wavelet: str, expansion: str) -> None:
        self._wavelet = wavelet
        self._expansion = expansion

    def _linear(self, levels: int) -> Levelwise:
        return Levelwise(LinearBank(_steps(self._wavelet)), levels, np.float64)

    def _scaled(self, pyramid: Pyramid, power: int) -> Pyramid:
        levels, factor = len(pyramid.details), pyramid.factor / (1 << FACTOR_BITS)
        down, across = (_scales(self._wavelet, self._expansion, levels, n) for n in pyramid.size)
        gains = (factor * down[::-1, :, None] * across[::-1, None, :]) ** power
        details = [
            Details(hl * gain[LOW, HIGH], lh * gain[HIGH, LOW], hh * gain[HIGH, HIGH])
            for (hl, lh, hh), gain in zip(pyramid.details, gains, strict=True)
        ]
        return replace(pyramid, coarse=pyramid.coarse * gains[0, LOW, LOW], details=details)

    def forward(self, plane: Plane, depth: int) -> Pyramid | None:
        factor = plane_factor(self._wavelet, depth, self._expansion, plane.shape) * MARGIN
        linear = self._linear(depth).forward(plane)
        scaled = self._scaled(replace(linear, factor=ceil(factor * (1 << FACTOR_BITS))), 1)
        return scaled.mapped(to_integers) if all(map(fits, scaled.bands())) else None

    def inverse(self, pyramid: Pyramid) -> Plane:
        if not pyramid.factor:
            raise DamagedError("damaged: a plane's expansion factor is zero")
        return to_integers(self._linear(len(pyramid.details)).inverse(self._scaled(pyramid, -1)))
