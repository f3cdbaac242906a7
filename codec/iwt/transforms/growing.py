"""Transforms whose coefficients grow with each level. They cannot wrap, so they go only as deep as
32 bits allow for the plane at hand, and (2,2) lifting does any levels that remain."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from iwt.basics.planes import Plane, box_means, reduced_size
from iwt.errors import DamagedError
from iwt.transforms.catalogue import WAVELETS
from iwt.transforms.levelwise import Bank, Levelwise
from iwt.transforms.pyramid import Pyramid, completed
from iwt.transforms.separable import LiftingTransform

COEFFICIENT_LIMIT = 1 << 30
MARGIN = 1 + 2**-14
"""Every expansion factor is raised by this, which leaves the decoder 2**-15 to spare. Below
`COEFFICIENT_LIMIT`, each operation in double precision errs by at most 2**-23."""


class Head(Protocol):
    def forward(self, plane: Plane, depth: int) -> Pyramid | None:
        """None if a coefficient would reach the limit."""
        ...

    def inverse(self, pyramid: Pyramid) -> Plane: ...


def fits(values: Plane) -> bool:
    return bool(np.abs(values).max(initial=0) < COEFFICIENT_LIMIT)


def to_integers(values: Plane) -> Plane:
    """Rounds halves up. Only damage or a preview can bring a value that needs the clipping."""
    integers: Plane = np.clip(np.floor(values + 0.5), -(2**31), 2**31 - 1).astype(np.int32)
    return integers


class LevelByLevel:
    """A bank that rounds after each split, on integers held in doubles."""

    def __init__(self, bank: Bank) -> None:
        self._bank = bank

    def forward(self, plane: Plane, depth: int) -> Pyramid | None:
        one_level = Levelwise(self._bank, 1, np.float64)
        pyramid = Pyramid(plane.shape, plane, [])
        for _ in range(depth):
            level = one_level.forward(pyramid.coarse)
            if not all(map(fits, level.bands())):
                return None
            pyramid = Pyramid(pyramid.size, level.coarse, level.details + pyramid.details)
        return pyramid.mapped(to_integers)

    def inverse(self, pyramid: Pyramid) -> Plane:
        return to_integers(Levelwise(self._bank, len(pyramid.details), np.float64).inverse(pyramid))


class Growing:
    def __init__(self, head: Head, levels: int) -> None:
        self._head = head
        self._levels = levels

    def dtype(self, level: int) -> type[Any]:
        return np.int32

    def _tail(self, depth: int) -> LiftingTransform:
        return LiftingTransform(WAVELETS["2-2"].steps, self._levels - depth, COEFFICIENT_LIMIT)

    def forward(self, plane: Plane, overwrite: bool = False) -> Pyramid:
        attempts = (self._head.forward(plane, depth) for depth in range(self._levels, 0, -1))
        head = next(filter(None, attempts), Pyramid(plane.shape, plane, []))
        depth = len(head.details)
        tail = self._tail(depth).forward(head.coarse)
        return replace(head, coarse=tail.coarse, details=tail.details + head.details, depth=depth)

    def inverse(self, pyramid: Pyramid) -> Plane:
        missing = self._levels - len(pyramid.details)
        if pyramid.depth > self._levels:
            raise DamagedError("damaged: a plane's expansion is deeper than its levels")
        whole = completed(pyramid, self._levels)
        coarser = self._levels - pyramid.depth
        tail = Pyramid(reduced_size(whole.size, whole.depth), whole.coarse, whole.details[:coarser])
        plane = self._tail(whole.depth).inverse(tail)
        if whole.depth:
            head = replace(whole, coarse=plane, details=whole.details[coarser:])
            plane = self._head.inverse(head)
        return box_means(plane, missing)
