"""The lifting engine in NumPy: one level along the first axis, in place.

Even rows hold the low band and odd rows the high band. Ends are mirrored about the last sample.
Sums take 64 bits. Results wrap to `bits`, which loses nothing.
"""

from collections.abc import Callable, Sequence

import numpy as np

from iwt.basics.planes import Plane
from iwt.transforms.steps import Step


def mirror(positions: Plane, length: int) -> Plane:
    period = 2 * (length - 1)
    positions = positions % period
    return np.where(positions < length, positions, period - positions)


def weighted_sum(
    signal: Plane, step: Step, extend: Callable[[Plane, int], Plane] = mirror
) -> Plane:
    """The step's sum over the other band, for each sample of its target."""
    centres = np.arange(step.target, len(signal), 2) + 1 - 2 * step.target
    total = np.zeros(signal[step.target :: 2].shape, np.result_type(signal, np.int64))
    for offset, weight in enumerate(step.weights, step.first):
        total += np.int64(weight) * signal[extend(centres + 2 * offset, len(signal))]
    return total


def _add(target: Plane, change: Plane, bits: int) -> None:
    half = 1 << (bits - 1)
    target[...] = (target + change + half) % (2 * half) - half


def lift(signal: Plane, steps: Sequence[Step], bits: int = 32) -> None:
    if len(signal) < 2:
        return
    for step in steps:
        target = signal[step.target :: 2]
        total = weighted_sum(signal, step) + step.rounding
        total[:-1] += np.int64(step.ahead) * target[1:]
        _add(target, total >> step.shift, bits)


def unlift(signal: Plane, steps: Sequence[Step], bits: int = 32) -> None:
    if len(signal) < 2:
        return
    for step in reversed(steps):
        target = signal[step.target :: 2]
        total = weighted_sum(signal, step) + step.rounding
        if not step.ahead:
            _add(target, -(total >> step.shift), bits)
            continue
        for i in reversed(range(len(target))):
            total[i] += np.int64(step.ahead) * target[i + 1 : i + 2].sum(0)
            _add(target[i : i + 1], -(total[i] >> step.shift), bits)
