"""How much an error in each band of a lifting wavelet weighs in the plane."""

from functools import lru_cache

import numpy as np

from iwt.basics.planes import Size, reduced
from iwt.transforms.catalogue import SPLINES, Choice
from iwt.transforms.linear import LinearBank, basis_functions
from iwt.transforms.splines import SplineLifting
from iwt.transforms.steps import DETAIL_BANDS, LOW, Step

_PERIODS = 8


def linear_steps(choice: Choice) -> tuple[Step, ...]:
    spline = SPLINES.get(choice.wavelet)
    return SplineLifting(*spline).finite_steps() if spline else choice.steps


@lru_cache(256)
def _norm(steps: tuple[Step, ...], level: int, band: int) -> float:
    bank = LinearBank(steps, periodic=True)
    with np.errstate(all="ignore"):
        length, middle = _PERIODS << (level + 1), np.array([_PERIODS // 2])
        function = basis_functions(bank, length, level, band, middle)
        return float(np.nan_to_num(np.sqrt((function**2).sum()), nan=1).clip(1e-30, 1e30))


def synthesis_gains(choice: Choice, size: Size, levels: int) -> list[float]:
    """The norms of the basis functions, as `Pyramid.bands` lists the bands."""
    steps = linear_steps(choice)

    def along(length: int, level: int, band: int) -> float:
        while level >= 0 and reduced(length, level) == 1:  # such a level splits nothing
            level, band = level - 1, LOW
        return _norm(steps, level, band) if level >= 0 else 1.0

    height, width = size
    gains = [along(height, levels - 1, LOW) * along(width, levels - 1, LOW)]
    for level in reversed(range(levels)):
        for row, column in DETAIL_BANDS:
            gains.append(along(height, level, row) * along(width, level, column))
    return gains
