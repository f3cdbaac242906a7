"""The Laroia-Tretter-Farvardin precoders of Calderbank et al., section 2.1.

A precoder moves each input by less than one, so that the filter's outputs are integers.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from iwt.basics.planes import Plane
from iwt.errors import OptionError

_HAAR = np.array([[1, 1], [-1, 1]])
"""The orthonormal Haar matrix times the square root of two."""
_GRID = 1 << 64


def haar_shifts(remainders: Plane) -> Plane:
    """Solves r = {(I - H) r + y} for the pairs y along the last axis: equation (2.7)."""
    first, second = np.moveaxis(remainders, -1, 0)
    return np.stack([(first - second) / 2 % 1, (first + second) / 2 % 1], -1)


class HaarPrecoder:
    """Haar's matrix is already of integers, so the shifts that solve (2.7) come out as zero, and
    the bands are each pair's sum and difference. A last sample without a partner is doubled."""

    def split(self, signal: Plane) -> None:
        count = len(signal) // 2 * 2
        pairs = np.stack([signal[0:count:2], signal[1::2]], -1)
        moved = pairs - haar_shifts(pairs @ (_HAAR - np.eye(2)).T % 1)
        signal[0:count:2], signal[1::2] = np.moveaxis(moved @ _HAAR.T, -1, 0)
        signal[count:] *= 2

    def merge(self, signal: Plane) -> None:
        count = len(signal) // 2 * 2
        moved = np.stack([signal[0:count:2], signal[1::2]], -1) @ _HAAR / 2
        signal[0:count:2], signal[1::2] = np.moveaxis(np.ceil(moved), -1, 0)
        signal[count:] = np.ceil(signal[count:] / 2)


def precode(samples: Sequence[int], taps: Sequence[float]) -> list[int]:
    """Filter integers with the causal filter `taps`, to integers that `unprecode` undoes exactly.

    Each output is the filter's, for inputs that are each lowered by less than one. The first tap
    must be at least 1 in magnitude; scale a filter whose first tap is not.

    >>> precode([3, 1, 4, 1, 5], [1.5, 0.25])
    [4, 2, 6, 2, 7]
    >>> unprecode(_, [1.5, 0.25])
    [3, 1, 4, 1, 5]
    """
    first, feedback = _exact(taps)
    moved: list[Fraction] = []
    outputs = []
    for sample in samples:
        past = _past_terms(feedback, moved)
        unmoved = first * int(sample) + past
        outputs.append(math.floor(unmoved) if first > 0 else math.ceil(unmoved))
        moved.append(_shortened((outputs[-1] - past) / first))
    return outputs


def unprecode(outputs: Sequence[int], taps: Sequence[float]) -> list[int]:
    """Undoes `precode`. Both sides round alike, so the filter needs no stable inverse."""
    first, feedback = _exact(taps)
    moved: list[Fraction] = []
    for output in outputs:
        moved.append(_shortened((int(output) - _past_terms(feedback, moved)) / first))
    return [math.ceil(value) for value in moved]


def _exact(taps: Sequence[float]) -> tuple[Fraction, list[Fraction]]:
    if not len(taps) or not all(map(math.isfinite, taps)) or abs(taps[0]) < 1:
        raise OptionError(
            "a precoder needs finite taps, the first at least 1 in magnitude: below that its "
            "equation has no solution for some inputs; divide the filter by its first tap"
        )
    first, *feedback = (Fraction(float(tap)) for tap in taps)
    return first, feedback


def _past_terms(feedback: list[Fraction], moved: list[Fraction]) -> Fraction:
    terms = (tap * value for tap, value in zip(feedback, reversed(moved), strict=False))
    return sum(terms, Fraction())


def _shortened(value: Fraction) -> Fraction:
    """Exact fractions would grow with every sample. Rounding up keeps the value's ceiling."""
    return Fraction(math.ceil(value * _GRID), _GRID)
