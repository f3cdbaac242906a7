"""The spline (Butterworth) wavelets of Averbuch and Zheludev, as integer lifting.

The filter F of order r gives a spline's values midway between the samples that it interpolates:
the odd samples are predicted by F of the even ones, and the even ones updated by half F of the odd.
"""

from functools import cache
from math import pi, prod, tan
from typing import NamedTuple

import numpy as np

from iwt.basics import backend
from iwt.basics.planes import Plane
from iwt.transforms.lifting import mirror
from iwt.transforms.steps import HIGH, LOW, MAX_TAPS, Step

COEFFICIENT_BITS = 20
GUARD_BITS = 8
"""Bits after the point while a signal is in the filter."""
_FINITE_BITS = 40
RUN_UP = 24
"""Mirrored samples before and after a signal. Over that many, the slowest pole decays to 4e-9."""


class Cascade(NamedTuple):
    """F(z) = gain (1 + z) R(z) R(1/z), where R(z) is the product of (1 + zero z) / (1 + pole z)."""

    gain: float
    poles: tuple[float, ...]
    zeros: tuple[float, ...]
    """As many as the poles; the last is 0 at an even order."""


@cache
def cascade(order: int) -> Cascade:
    """Proposition 4.1."""
    roots = [tan(k * pi / (4 * order)) ** 2 for k in range(order - 1, 0, -1)]
    poles, zeros = roots[0::2], roots[1::2]
    if order % 2 == 0:
        zeros.append(0.0)
    at_one = prod((1 + zero) / (1 + pole) for zero, pole in zip(zeros, poles, strict=True))
    return Cascade(1 / (2 * at_one**2), tuple(poles), tuple(zeros))


def filter_in_cascade(signal: Plane, order: int) -> Plane:
    """F in fixed point, on integers along the first axis, from rest at both ends.

    Row i is the value between samples i and i + 1, with `GUARD_BITS` after the point.
    """
    gain, poles, zeros = cascade(order)
    rows = np.add(signal[:-1], signal[1:], dtype=np.int64, order="C") << GUARD_BITS
    for pole, zero in zip(map(_fixed, poles), map(_fixed, zeros), strict=True):
        for run in rows, rows[::-1]:
            _recurse(run, zero, pole)
    return _times(_fixed(gain), rows)


def _recurse(rows: Plane, zero: int, pole: int) -> None:
    if backend.is_native() and rows.ndim == 2:
        backend.native.recurse(rows, zero, pole, COEFFICIENT_BITS)
        return
    rows[1:] += _times(zero, rows[:-1])
    for i in range(1, len(rows)):
        rows[i] -= _times(pole, rows[i - 1])


def filter_in_parallel(signal: Plane, order: int) -> Plane:
    """The same in floating point, from partial fractions whose recursions are independent."""
    gain, poles, zeros = cascade(order)
    pairs = signal[:-1] + signal[1:].astype(np.float64)
    total = gain * prod(zero / pole for zero, pole in zip(zeros, poles, strict=True)) * pairs
    for pole in poles:
        # At z = -pole, (1 + c z)(1 + c / z) is (1 - c pole)(1 - c / pole).
        residue = gain * prod((1 - zero * pole) * (1 - zero / pole) for zero in zeros)
        residue /= prod((1 - p * pole) * (1 - p / pole) for p in poles if p != pole)
        causal, anticausal = pairs.copy(), pairs.copy()
        for run in causal, anticausal[::-1]:
            for i in range(1, len(run)):
                run[i] -= pole * run[i - 1]
        total += residue / (1 - pole**2) * (causal + anticausal - pairs)
    filtered: Plane = total
    return filtered


def _fixed(value: float) -> int:
    return round(value * (1 << COEFFICIENT_BITS))


def _times(coefficient: int, values: Plane) -> Plane:
    return _rounded(coefficient * values, COEFFICIENT_BITS)


def _rounded(values: Plane, bits: int) -> Plane:
    rounded: Plane = (values + (1 << (bits - 1))) >> bits
    return rounded


class SplineLifting(NamedTuple):
    predict_order: int
    update_order: int

    def split(self, signal: Plane) -> None:
        signal[HIGH::2] -= _interpolated(signal, HIGH, self.predict_order)
        signal[LOW::2] += _interpolated(signal, LOW, self.update_order)

    def merge(self, signal: Plane) -> None:
        signal[LOW::2] -= _interpolated(signal, LOW, self.update_order)
        signal[HIGH::2] += _interpolated(signal, HIGH, self.predict_order)

    def finite_steps(self) -> tuple[Step, Step]:
        """The impulse responses cut to finite steps, for the unrounded transform."""
        impulse = np.eye(MAX_TAPS + 1)[MAX_TAPS // 2]
        predict = _finite_taps(impulse, self.predict_order)
        update = _finite_taps(impulse, self.update_order)
        return (
            Step(HIGH, 1 - MAX_TAPS // 2, tuple(-tap for tap in predict), _FINITE_BITS, 0),
            Step(LOW, -MAX_TAPS // 2, update, _FINITE_BITS + 1, 0),
        )


def _finite_taps(impulse: Plane, order: int) -> tuple[int, ...]:
    return tuple(np.rint(filter_in_parallel(impulse, order) * 2**_FINITE_BITS).astype(int).tolist())


def _interpolated(signal: Plane, target: int, order: int) -> Plane:
    """The other band's spline at each sample of `target`, rounded; halved for the update."""
    count = len(signal[target::2])
    positions = 2 * np.arange(-RUN_UP, count + RUN_UP + 1) + target - 1
    filtered = filter_in_cascade(signal[mirror(positions, len(signal))], order)[RUN_UP:-RUN_UP]
    return _rounded(filtered, GUARD_BITS + (target == LOW))
