"""The notation of README.md for whole arrays, and the grids and bands that all coders share."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[Any]

# The parities of row and column at which a layer's three bands lie.
HL_LH_HH = ((0, 1), (1, 0), (1, 1))

_POWERS_OF_TWO = np.array([1 << bit for bit in range(63)], np.int64)


def clamp(values: Array, a: int | Array, b: int | Array | None = None) -> Array:
    """`values` held to the range from `a` to `b`, or without `b` from `-a` to `a`."""
    low, high = (-a, a) if b is None else (a, b)
    clamped: Array = np.minimum(np.maximum(values, low), high)
    return clamped


def wrap(values: Array, bits: int = 32) -> Array:
    """The values that the low `bits` bits of 64-bit integers have in two's complement."""
    half = 1 << (bits - 1)
    wrapped: Array = (values + half) % (2 * half) - half
    return wrapped


def bit_length(values: Array) -> Array:
    return np.searchsorted(_POWERS_OF_TWO, values, side="right").astype(np.int64)


def grid_sizes(height: int, width: int, levels: int) -> list[tuple[int, int]]:
    """The height and width of each layer's grid, from layer 0 on."""
    sizes = [(height, width)]
    for _ in range(levels):
        height, width = (height + 1) // 2, (width + 1) // 2
        sizes.insert(0, (height, width))
    return sizes


def band_sizes(height: int, width: int) -> list[tuple[int, int]]:
    """The height and width of HL, LH and HH in a grid of this size."""
    return [((height + 1 - i) // 2, (width + 1 - j) // 2) for i, j in HL_LH_HH]


def layer_bands(plane: Array, layer: int, levels: int) -> list[Array]:
    """Views of the values that a layer adds to a plane's grid (tiles.md, "Plain parts")."""
    spacing = 1 << (levels - layer)
    grid = plane[::spacing, ::spacing]
    if layer == 0:
        return [grid]
    return [grid[i::2, j::2] for i, j in HL_LH_HH]


class Bits:
    """Reads values from bytes, lowest bit first. Past the end there are zeros."""

    def __init__(self, data: bytes) -> None:
        self.end = len(data)
        self.position = 0
        # Row i has the eight bytes from byte i on.
        self.windows = sliding_window_view(np.frombuffer(data + bytes(8), np.uint8), 8)

    def read(self, widths: Array) -> Array:
        """A value for each of `widths`, which are at most 56."""
        starts = self.position + np.cumsum(widths) - widths
        self.position += int(widths.sum())
        windows = np.ascontiguousarray(self.windows[np.minimum(starts >> 3, self.end)])
        values: Array = (windows.view("<i8")[:, 0] >> (starts % 8)) & ((1 << widths) - 1)
        return values
