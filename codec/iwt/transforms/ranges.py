"""Proves how wide the integers of each level must be, whatever the samples are."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from iwt.transforms.lifting import weighted_sum
from iwt.transforms.steps import LOW, Step

_LONGEST_PROVEN = 16


class Bound(NamedTuple):
    """A result is at most `gain * m + slack` in magnitude where the inputs are at most `m`."""

    gain: float = 1.0
    slack: float = 0.0

    def at(self, magnitude: float) -> float:
        return self.gain * magnitude + self.slack

    def widened(self, gain: float, slack: float) -> "Bound":
        return Bound(max(self.gain, gain), max(self.slack, slack))


class Growth(NamedTuple):
    """What one level does along one axis."""

    low: Bound
    values: Bound
    """Of everything that is stored, between steps too."""
    sums: Bound
    """Of the sums before they are shifted."""


class Lanes(NamedTuple):
    dtype: type[Any]
    packed: bool
    """The sums fit `dtype` too, so that many can be made at once."""


def _reach(steps: tuple[Step, ...]) -> int:
    return sum(2 * max(-step.first, step.first + len(step.weights), 1) for step in steps)


@lru_cache(64)
def growth(steps: tuple[Step, ...]) -> Growth:
    """Run the unrounded steps on unit impulses: each row's absolute sum is its worst case.

    Once a signal is longer than twice the steps' reach, more length brings no new kind of row.
    """
    low = values = sums = Bound()
    for length in range(2, 2 * _reach(steps) + 4):
        rows = np.eye(length)
        rounding = [0.0, 0.0]
        for step in steps:
            target = rows[step.target :: 2]
            total = weighted_sum(rows, step)
            total[:-1] += step.ahead * target[1:]
            slack = sum(map(abs, step.weights)) * rounding[1 - step.target]
            slack += abs(step.ahead) * rounding[step.target]
            sums = sums.widened(np.abs(total).sum(1).max(), slack + (1 << step.shift))
            target += total / (1 << step.shift)
            rounding[step.target] += slack / (1 << step.shift) + 1
            values = values.widened(np.abs(target).sum(1).max(), rounding[step.target])
        low = low.widened(np.abs(rows[LOW::2]).sum(1).max(), rounding[LOW])
    return Growth(low, values, sums)


@lru_cache(256)
def plan_lanes(steps: tuple[Step, ...], magnitude: int, levels: int) -> tuple[Lanes, ...]:
    """The narrowest safe integers for each level, finest first.

    Past what can be proven, sums take 64 bits and coefficients wrap at 32, which still inverts.
    """
    if _reach(steps) > _LONGEST_PROVEN:
        return (Lanes(np.int32, packed=False),) * levels
    bounds = growth(steps)
    largest = float(magnitude)
    plan = []
    for _ in range(levels):
        after_one_axis = bounds.values.at(largest)
        widest = max(bounds.values.at(after_one_axis), bounds.sums.at(after_one_axis))
        narrow = widest < np.iinfo(np.int16).max
        plan.append(Lanes(np.int16 if narrow else np.int32, widest < np.iinfo(np.int32).max))
        largest = bounds.low.at(bounds.low.at(largest))
    return tuple(plan)
