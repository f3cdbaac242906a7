"""The contexts of each coefficient of a block. Those of a lower effort come first."""

from collections.abc import Iterator
from typing import NamedTuple, SupportsInt

import numpy as np

from iwt.coders.coefficients.blocks import ALTERNATING, EDGES, LARGEST, ZIGZAG, Coded, Square
from iwt.coders.coefficients.network import GROUP

_RATIO_LIMIT = 1 << 20


class Around(NamedTuple):
    above: Coded
    left: Coded
    above_left: Coded
    above_right: Coded
    far_above: Coded
    far_left: Coded
    references: tuple[Square, Square]
    """The component before, and the one before that."""
    trend: Square
    """64 times a mean of the magnitudes in the last blocks."""


def level(value: int) -> int:
    """Four to an octave."""
    bits = (value + 4).bit_length()
    return min(4 * bits + ((value + 4) >> bits - 3 & 3) - 12, GROUP - 1)


def _ratio(product: int, divisor: int) -> int:
    return min(abs(product) // divisor, _RATIO_LIMIT) * (1 if product > 0 else -1)


def _cross(square: Square, v: int, u: int) -> int:
    """Three times the magnitude at a place, and those of its four neighbours but DC."""
    places = (v, u), (v, u), (v, u), (v - 1, u), (v + 1, u), (v, u - 1), (v, u + 1)
    return sum(abs(int(square[at])) for at in places if any(at) and 0 <= min(at) <= max(at) < 8)


class Contexts:
    """AC coefficients come in zigzag order, and DC last."""

    def __init__(self, around: Around, kind: int, y: int, x: int) -> None:
        self.values = np.zeros((8, 8), np.int64)
        self.zeros = 0
        """Since the last coefficient that was not."""
        self.flip, self.base = 1, 0
        """The coefficient that was last asked about is coded as `flip * (value - base)`."""
        self._around, self._kind = around, kind
        self._tops = EDGES * ALTERNATING @ around.above.values
        self._lefts = EDGES * ALTERNATING @ around.left.values.T
        """With `_tops`, what each frequency along an edge still lacks to meet the neighbour."""
        if not y:
            self._tops[:, 0] = self._lefts[:, 0]
        if not x:
            self._lefts[:, 0] = self._tops[:, 0]
        self._near = abs(around.above.values) + abs(around.left.values)
        self._count = self._total = self._recent = self._recent_near = self._agreement = 0
        self._products, self._squares = [0, 0], [0, 0]

    def note(self, k: int, step: int, coefficient: int) -> None:
        """Of an AC coefficient."""
        (v, u), size = ZIGZAG[k], min(abs(coefficient), 4095)
        value = self.values[v, u] = min(max(coefficient * step, -LARGEST), LARGEST)
        self._tops[:, u] -= value * EDGES[:, v]
        self._lefts[:, v] -= value * EDGES[:, u]
        self.zeros = 0 if size else self.zeros + 1
        self._total += size
        self._recent += 64 * size - self._recent >> 2
        near = int(self._near[v, u]) * (65536 // step) >> 11
        self._recent_near += near - self._recent_near >> 2
        if size:
            self._count += 1
            self._agreement += (32 if self.flip * coefficient > 0 else -32) - self._agreement >> 2
        for n, other in enumerate(int(each[v, u]) for each in self._around.references):
            self._products[n] += value * other - (self._products[n] >> 4)
            self._squares[n] += other * other - (self._squares[n] >> 4)

    def _at(self, v: int, u: int) -> int:
        return int(self.values[v, u]) if 0 <= min(v, u) <= max(v, u) < 8 else 0

    def _edges(self, k: int, step: int) -> tuple[list[int], list[int]]:
        v, u = ZIGZAG[k]
        self.base = 0
        tops, lefts = self._tops[:, u], self._lefts[:, v]
        if not k:
            base = (int(tops.sum() + lefts.sum()) + 90 * step) // (180 * step)
            self.base = min(max(base, -LARGEST), LARGEST)
            tops, lefts = tops - 45 * step * self.base, lefts - 45 * step * self.base
        elif not u:  # DC is not known yet, but is the same for both edges
            tops = tops - self._lefts[:, 0] >> 1
        elif not v:
            lefts = lefts - self._tops[:, 0] >> 1
        return tops.tolist(), lefts.tolist()

    def rows(self, k: int, step: int) -> Iterator[int]:
        """Sets `flip` and `base` before it gives the first."""
        v, u = ZIGZAG[k]
        around, kind, at = self._around, self._kind, self._at
        tops, lefts = self._edges(k, step)
        lead = tops[0] * (1 if v else 3) + lefts[0] * (1 if u else 3)
        self.flip = -1 if lead < 0 else 1
        side = 0 if u and v else 1 if v else 2 if u else 3
        down, across = (min(v, 3), min(u, 3)) if k else (4, 4)

        def size(value: SupportsInt, group: int = 0) -> int:
            return GROUP * group + level(abs(int(value)) * (65536 // step) >> 16)

        def signed(value: SupportsInt, group: int = 0) -> int:
            return GROUP * group + size(value) // 2 + 20 * (self.flip * int(value) < 0)

        def borrowed(n: int) -> int:
            product = 4 * int(around.references[n][v, u]) * self._products[n]
            return _ratio(product, self._squares[n] + step * step)

        first = abs(at(v, u - 1) if k else at(0, 1))
        second = abs(at(v - 1, u) if k else at(1, 0))
        ring = ((v, u - 2), (v - 2, u), (v - 1, u - 1), (v - 1, u + 1), (v + 1, u - 1))
        far = sum(abs(at(*each)) for each in (ring if k else ((0, 2), (2, 0), (1, 1))))
        adjacent = around.above, around.left
        remaining = sum((each.nonzero >> k).bit_count() for each in adjacent)
        errors = 4 * (around.above.dc_error + around.left.dc_error)
        yield k + 64 * kind
        yield size(4 * (first + second) + 2 * far, side)
        yield size(_cross(self._near, v, u) if k else errors, side)
        yield size(lead >> 3, side)
        yield GROUP * min(self.zeros, 3) + level(remaining) if k else 4 * GROUP + level(self._count)
        yield level(self._recent >> 2)
        yield signed(tops[0] >> 3, down)
        yield signed(lefts[0] >> 3, across)

        corners = abs(around.above_left.values[v, u]) + abs(around.above_right.values[v, u])
        yield signed(borrowed(0), kind) if kind else level(self._total)
        yield level(self._recent_near >> 2)
        yield GROUP * kind + level(4 * step)
        yield size(_cross(around.references[0], v, u), 1) if kind else size(4 * corners * (k > 0))
        yield signed(tops[1] >> 3, down)
        yield signed(lefts[1] >> 3, across)
        yield signed(4 * (around.above.values[v, u] - step * self.base), side)
        yield signed(4 * (around.left.values[v, u] - step * self.base), side)
        yield size(around.above.spread[v, u] + around.left.spread[v, u] >> 1)
        yield size(around.trend[v, u] >> 1)

        beyond = abs(around.far_above.values[v, u]) + abs(around.far_left.values[v, u])
        ends = (min(max(each.nonzero.bit_length() - k >> 1, -4), 7) + 4 for each in adjacent)
        brightness = min(max((sum(each.values[0, 0] for each in adjacent) >> 7) + 20, 0), GROUP - 1)
        corner = at(v - 1, u - 1)
        yield size(4 * first, side)
        yield size(4 * second, side)
        yield GROUP * min(self.zeros, 4) + level(self._count)
        yield signed(borrowed(1), 1) if kind == 2 else size(4 * beyond * (k > 0))
        yield signed(4 * at(v, u - 2), min(v, 3))
        yield signed(4 * at(v - 2, u), min(u, 3))
        yield signed(4 * at(v, u - 1), min(v, 3))
        yield signed(4 * at(v - 1, u), min(u, 3))
        yield GROUP * min(self.zeros, 3) + (self._agreement + 32 >> 1)
        yield 12 * next(ends) + next(ends)
        yield signed(4 * around.references[0][v, u], kind) if kind else brightness
        yield size(4 * abs(self.values[v]).sum(), u)
        yield size(4 * abs(self.values[:, u]).sum(), v)
        norm = corner * corner + step * step + (first * first + second * second >> 2)
        yield signed(_ratio(4 * at(v, u - 1) * at(v - 1, u) * corner, norm))
