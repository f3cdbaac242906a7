"""What is known around a block, and within it so far (coefficients.md, "What a block sees")."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from restorer.jpeg.tables import PLACES
from restorer.notation import clamp

MAX_SQUARE = 16383
MAX_COUNTED = 4095

# Halves the resolution of a block's frequencies: `H` for the first of two blocks, `G` the second.
H = np.array(
    [
        [128, 116, 0, -41, 0, 27, 0, -23],
        [0, 52, 126, 99, 0, -44, 0, 35],
        [0, -9, 0, 61, 118, 91, 0, -44],
        [0, 2, 0, -10, 0, 52, 106, 92],
        [0, 0, 0, 0, 0, 0, 0, 0],
        [0, -2, 0, 7, 0, -35, -71, -62],
        [0, 4, 0, -25, -49, -38, 0, 18],
        [0, -10, -25, -20, 0, 9, 0, -7],
    ],
    np.int32,
)
SIGNS = np.array([1, -1, 1, -1, 1, -1, 1, -1], np.int32)
G = H * np.outer(SIGNS, SIGNS)

# What each frequency adds at a block's first edge, and at the opposite one.
E = ((45, 68, 76, 86, 91, 85, 66, 37), (45, 60, 49, 34, 18, 6, -1, -2))
FAR_E = np.array(E, np.int32) * SIGNS

Array = NDArray[np.int32]
ZEROS = np.zeros((8, 8), np.int32)

# A square as lists, which are quicker to index. Two more rows and columns of zeros stand for all
# that is outside 0 to 7: Python finds the indices -2 and -1 there, as well as 8.
Grid = list[list[int]]


def grid(square: Array) -> Grid:
    return [[*row, 0, 0] for row in square.tolist()] + [[0] * 10, [0] * 10]


class Neighbour(NamedTuple):
    """What a finished block shows to later ones."""

    square: Array
    spread: Array
    error: int
    ahead: list[int]  # For each `k`, how many AC coefficients from there on are not 0.
    end: int  # 1 + the `k` of the last AC coefficient that is not 0, or 0.


OUTSIDE = Neighbour(ZEROS, ZEROS, 0, [0] * 64, 0)


def reference(plane: Array, rows: int, columns: int, y: int, x: int) -> Array:
    """The square of an earlier plane that lies under block (y, x) of `rows` by `columns`."""
    sources = under(x, plane.shape[1], columns)
    halves = []
    for row in under(y, plane.shape[0], rows):
        square = plane[row, sources[0]]
        if len(sources) == 2:
            square = (square @ H + plane[row, sources[1]] @ G) >> 8
        halves.append(square)
    result: Array = halves[0].copy()
    if len(halves) == 2:
        result = (H.T @ halves[0] + G.T @ halves[1]) >> 8
    result[0, 0] = 0
    return result


def under(i: int, theirs: int, ours: int) -> list[int]:
    """The one or two blocks that block `i` takes along an axis, by the planes' counts of blocks."""
    if theirs >= 2 * ours:
        return [i * theirs // ours, ((i + 1) * theirs - 1) // ours]
    return [i * theirs // ours]


class Block:
    """A block that is being decoded. The names are those of the page."""

    def __init__(
        self,
        y: int,
        x: int,
        finished: dict[tuple[int, int], Neighbour],
        references: list[Array],
        trend: Array,
    ) -> None:
        def neighbour(down: int, across: int) -> Neighbour:
            return finished.get((y + down, x + across), OUTSIDE)

        self.above = above = neighbour(-1, 0)
        self.left = left = neighbour(0, -1)
        self.above_right = neighbour(-1, 1)
        self.coefficients = [0] * 64
        self.C = grid(ZEROS)
        self.A = grid(above.square)
        self.L = grid(left.square)
        self.R = [grid(square) for square in references]
        self.near = grid(abs(above.square) + abs(left.square))
        self.corners = grid(abs(neighbour(-1, -1).square) + abs(self.above_right.square))
        self.distant = grid(abs(neighbour(-2, 0).square) + abs(neighbour(0, -2).square))
        self.spread = grid(above.spread + left.spread)
        self.trend = grid(trend)

        self.tops: Grid = (FAR_E @ above.square).tolist()
        self.lefts: Grid = (FAR_E @ left.square.T).tolist()
        for e in (0, 1):
            if y == 0:
                self.tops[e][0] = self.lefts[e][0]
            if x == 0:
                self.lefts[e][0] = self.tops[e][0]
        self.zeros = self.count = self.total = self.error = 0
        self.recent = self.recent_near = self.agreement = 0
        self.products = [0, 0]
        self.squares = [0, 0]

    def add_ac(self, k: int, c: int, step: int, flip: int) -> None:
        v, u = PLACES[k]
        self.coefficients[k] = c
        x = self.C[v][u] = clamp(c * step, MAX_SQUARE)
        s = min(abs(c), MAX_COUNTED)
        self.total += s
        self.recent += (64 * s - self.recent) >> 2
        self.recent_near += ((self.near[v][u] * (65536 // step) >> 11) - self.recent_near) >> 2
        if s:
            self.zeros = 0
            self.count += 1
            self.agreement += ((32 if flip * c > 0 else -32) - self.agreement) >> 2
            for e in (0, 1):
                self.tops[e][u] -= x * E[e][v]
                self.lefts[e][v] -= x * E[e][u]
        else:
            self.zeros += 1
        for n in (0, 1):
            r = self.R[n][v][u]
            self.products[n] += x * r - (self.products[n] >> 4)
            self.squares[n] += r * r - (self.squares[n] >> 4)

    def add_dc(self, c: int, value: int, step: int) -> None:
        """Adds the DC coefficient, which missed its prediction by `value`."""
        self.coefficients[0] = c
        self.C[0][0] = clamp(c * step, MAX_SQUARE)
        self.error = min(abs(value) * step, MAX_SQUARE)

    def finish(self, trend: Array) -> Neighbour:
        """Brings the plane's `trend` up to date, and gives what later blocks see of this one."""
        square = np.array(self.C, np.int32)[:8, :8]
        sizes = abs(square)
        sizes[0, 0] = self.error
        around = 3 * self.above.spread + 2 * (self.left.spread + self.above_right.spread)
        trend += sizes - (trend >> 6)

        ahead = [0] * 64
        count = end = 0
        for k in range(63, 0, -1):
            if self.coefficients[k]:
                count += 1
                end = max(end, k + 1)
            ahead[k] = count
        return Neighbour(square, (8 * sizes + around) >> 3, self.error, ahead, end)
