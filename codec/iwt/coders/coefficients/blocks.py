"""What is kept of each block for its neighbours, and what a block takes from other components."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Square = NDArray[np.int64]
"""(8, 8), by vertical and then horizontal frequency."""

ZIGZAG = sorted(np.ndindex(8, 8), key=lambda at: (sum(at), at[1 - sum(at) % 2]))
LARGEST = 16383
EDGES = np.array([[45, 68, 76, 86, 91, 85, 66, 37], [45, 60, 49, 34, 18, 6, -1, -2]])
"""What each frequency adds half a pixel outside a block's first edge, and just inside it."""
HALVING = np.array(
    [
        [128, 116, 0, -41, 0, 27, 0, -23],
        [0, 52, 126, 99, 0, -44, 0, 35],
        [0, -9, 0, 61, 118, 91, 0, -44],
        [0, 2, 0, -10, 0, 52, 106, 92],
        [0, 0, 0, 0, 0, 0, 0, 0],
        [0, -2, 0, 7, 0, -35, -71, -62],
        [0, 4, 0, -25, -49, -38, 0, 18],
        [0, -10, -25, -20, 0, 9, 0, -7],
    ]
)
"""In 256ths, what each frequency of the first of two blocks gives their mean at half the size."""
ALTERNATING = np.array([1, -1] * 4)


class Plane(NamedTuple):
    """One component of a band."""

    blocks: NDArray[np.int16]
    """(rows, columns, 64), in zigzag order."""
    steps: tuple[int, ...]

    def values(self, y: int, x: int) -> Square:
        square = np.zeros((8, 8), np.int64)
        square[tuple(np.transpose(ZIGZAG))] = self.blocks[y, x] * np.array(self.steps)
        return square.clip(-LARGEST, LARGEST)


class Coded(NamedTuple):
    values: Square
    nonzero: int
    """A bit for each AC coefficient, in zigzag order."""
    spread: Square
    """Eight times a mean of the magnitudes here and before."""
    dc_error: int


NOTHING = Coded(np.zeros((8, 8), np.int64), 0, np.zeros((8, 8), np.int64), 0)


def reference(other: Plane, own: Plane, y: int, x: int) -> Square:
    """Another component at the place of a block, and at its scale if that is half."""
    ys = _covering(other.blocks.shape[0], own.blocks.shape[0], y)
    xs = _covering(other.blocks.shape[1], own.blocks.shape[1], x)
    halves = HALVING, HALVING * np.outer(ALTERNATING, ALTERNATING)
    rows = [[other.values(row, column) for column in xs] for row in ys]
    merged = [
        row[0] if len(xs) == 1 else row[0] @ halves[0] + row[1] @ halves[1] >> 8 for row in rows
    ]
    square = merged[0] if len(ys) == 1 else halves[0].T @ merged[0] + halves[1].T @ merged[1] >> 8
    square[0, 0] = 0
    return square


def _covering(theirs: int, ours: int, at: int) -> list[int]:
    first, last = at * theirs // ours, ((at + 1) * theirs - 1) // ours
    return [first, last] if theirs >= 2 * ours else [first]
