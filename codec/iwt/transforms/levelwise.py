"""Transforms that repeat one split on the columns, then the rows, level by level."""

from typing import Any, Protocol

import numpy as np

from iwt.basics.planes import Plane
from iwt.transforms.lifting import lift, unlift
from iwt.transforms.pyramid import Pyramid, interleave, separate
from iwt.transforms.steps import Step


class Bank(Protocol):
    """Works in place on the first axis. Even rows hold the low band and odd rows the high band."""

    def split(self, signal: Plane) -> None: ...

    def merge(self, signal: Plane) -> None: ...


class Levelwise:
    def __init__(self, bank: Bank, levels: int, dtype: type[Any] = np.int32) -> None:
        self._bank = bank
        self._levels = levels
        self._dtype = dtype

    def dtype(self, level: int) -> type[Any]:
        return self._dtype

    def forward(self, plane: Plane, overwrite: bool = False) -> Pyramid:
        whole = plane.astype(self._dtype)
        for level in range(self._levels):
            grid = whole[:: 1 << level, :: 1 << level]
            for signal in grid, grid.T:
                if len(signal) > 1:
                    self._bank.split(signal)
        return separate(whole, self._levels)

    def inverse(self, pyramid: Pyramid) -> Plane:
        whole = interleave(pyramid, self._dtype)
        for level in reversed(range(len(pyramid.details))):
            grid = whole[:: 1 << level, :: 1 << level]
            for signal in grid.T, grid:
                if len(signal) > 1:
                    self._bank.merge(signal)
        return whole


class _ModularBank:
    def __init__(self, steps: tuple[Step, ...], bits: int) -> None:
        self._steps = steps
        self._bits = bits

    def split(self, signal: Plane) -> None:
        lift(signal, self._steps, self._bits)

    def merge(self, signal: Plane) -> None:
        unlift(signal, self._steps, self._bits)


class Modular(Levelwise):
    """Lifting in which every coefficient wraps to the bits of the samples, centred on zero."""

    def __init__(self, steps: tuple[Step, ...], levels: int, lowest: int, highest: int) -> None:
        bits = max((highest - lowest).bit_length(), 1)
        super().__init__(_ModularBank(steps, bits), levels)
        self._centre = (lowest + highest + 1) // 2

    def forward(self, plane: Plane, overwrite: bool = False) -> Pyramid:
        return super().forward(plane.astype(np.int32) - self._centre)

    def inverse(self, pyramid: Pyramid) -> Plane:
        return super().inverse(pyramid) + self._centre
