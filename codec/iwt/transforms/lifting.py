"""The lifting engine in NumPy: one level along the first axis, in place.

Even rows hold the low band and odd rows the high band. Ends are mirrored about the last sample.
Sums take 64 bits, and wrap to the signal's own type as they are added.
"""

from collections.abc import Sequence

import numpy as np

from iwt.transforms.pyramid import Plane
from iwt.transforms.steps import Step


def mirror(positions: Plane, length: int) -> Plane:
    period = 2 * (length - 1)
    positions = positions % period
    return np.where(positions < length, positions, period - positions)


def weighted_sum(signal: Plane, step: Step) -> Plane:
    """The step's sum over the other band, for each sample of its target."""
    centres = np.arange(step.target, len(signal), 2) + 1 - 2 * step.target
    total = np.zeros(signal[step.target :: 2].shape, np.result_type(signal, np.int64))
    for offset, weight in enumerate(step.weights, step.first):
        total += np.int64(weight) * signal[mirror(centres + 2 * offset, len(signal))]
    return total


def lift(signal: Plane, steps: Sequence[Step]) -> None:
    for step in steps if len(signal) > 1 else ():
        target = signal[step.target :: 2]
        total = weighted_sum(signal, step) + step.rounding
        total[:-1] += np.int64(step.ahead) * target[1:]
        target += total >> step.shift


def unlift(signal: Plane, steps: Sequence[Step]) -> None:
    for step in reversed(steps) if len(signal) > 1 else ():
        target = signal[step.target :: 2]
        total = weighted_sum(signal, step) + step.rounding
        if not step.ahead:
            target -= total >> step.shift
            continue
        target[-1:] -= total[-1:] >> step.shift
        for i in reversed(range(len(target) - 1)):
            target[i : i + 1] -= (total[i] + np.int64(step.ahead) * target[i + 1]) >> step.shift
