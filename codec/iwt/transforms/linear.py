"""Lifting without rounding, in floating point: the linear transform that the steps approximate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane
from iwt.transforms.lifting import mirror, weighted_sum
from iwt.transforms.steps import Step


class LinearBank(NamedTuple):
    steps: Sequence[Step]
    periodic: bool = False

    def _change(self, signal: Plane, step: Step) -> Plane:
        return weighted_sum(signal, step, np.mod if self.periodic else mirror) / (1 << step.shift)

    def split(self, signal: Plane) -> None:
        for step in self.steps:
            target = signal[step.target :: 2]
            change = self._change(signal, step)
            if step.ahead:
                change[:-1] += step.ahead / (1 << step.shift) * target[1:]
            target += change

    def merge(self, signal: Plane) -> None:
        for step in reversed(self.steps):
            target = signal[step.target :: 2]
            target -= self._change(signal, step)
            if step.ahead:
                for i in reversed(range(len(target) - 1)):
                    target[i] -= step.ahead / (1 << step.shift) * target[i + 1]


def basis_functions(bank: LinearBank, length: int, level: int, band: int, places: Plane) -> Plane:
    """As columns: what the coefficients at `places` of a band stand for. Level 0 is finest."""
    signal = np.zeros((length, len(places)))
    signal[(2 * places + band) << level, np.arange(len(places))] = 1
    for finer in reversed(range(level + 1)):
        grid = signal[:: 1 << finer]
        if len(grid) > 1:
            bank.merge(grid)
    return signal
