"""Laurent polynomials in floating point: taps that start at any index."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from iwt.basics.planes import Plane

_CANCELLED = 1e-7
"""A difference this much smaller than its terms is zero: published filters have about 12 digits."""


@dataclass(frozen=True, eq=False)
class Laurent:
    first: int
    taps: Plane
    """The first and the last are not zero."""

    @classmethod
    def of(cls, first: int, taps: ArrayLike) -> "Laurent":
        taps = np.asarray(taps, np.float64)
        used = np.flatnonzero(taps)
        if not len(used):
            return cls(0, taps[:0])
        return cls(first + int(used[0]), taps[used[0] : used[-1] + 1])

    def __len__(self) -> int:
        return len(self.taps)

    def at(self, index: int) -> float:
        return float(self.taps[index - self.first]) if 0 <= index - self.first < len(self) else 0.0

    def size(self) -> float:
        return float(np.abs(self.taps).sum())

    def centre(self) -> float:
        return self.first + (len(self) - 1) / 2

    def __add__(self, other: "Laurent") -> "Laurent":
        first = min(self.first, other.first)
        terms = np.zeros((2, max(self.first + len(self), other.first + len(other)) - first))
        for row, term in zip(terms, (self, other), strict=True):
            row[term.first - first :][: len(term)] = term.taps
        total = terms.sum(0)
        survives = np.abs(total) > _CANCELLED * np.abs(terms).max(initial=0)
        return Laurent.of(first, total * survives)

    def __sub__(self, other: "Laurent") -> "Laurent":
        return self + Laurent(other.first, -other.taps)

    def __mul__(self, other: "Laurent") -> "Laurent":
        taps = np.convolve(self.taps, other.taps) if self and other else np.zeros(0)
        return Laurent.of(self.first + other.first, taps)

    def reciprocal(self) -> "Laurent":
        """Of a single term."""
        return Laurent(-self.first, 1 / self.taps)

    def quotients(self, divisor: "Laurent") -> Iterator["Laurent"]:
        """Each leaves a remainder shorter than `divisor`, by clearing terms from the two ends."""
        count = len(self) - len(divisor) + 1
        products = np.stack([np.convolve(row, divisor.taps) for row in np.eye(count)], 1)
        for leading in range(count + 1 if len(divisor) > 1 else 1):
            cleared = [*range(leading), *range(len(self) - count + leading, len(self))]
            taps = np.linalg.lstsq(products[cleared], self.taps[cleared])[0]
            yield Laurent.of(self.first - divisor.first, taps)
