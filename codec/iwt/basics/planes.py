"""The arrays that every stage works on, and their sizes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iwt.errors import UnsupportedError

Plane = NDArray[Any]
"""A two-dimensional array of integers."""
Size = tuple[int, int]
"""Height and width."""


def as_array(values: ArrayLike) -> Plane:
    try:
        return np.asarray(values)
    except ValueError as error:
        raise UnsupportedError(f"the values do not make an array: {error}") from error


def reduced(length: int, levels: int) -> int:
    """A length after it has been halved `levels` times, rounding up."""
    return -(-length >> levels)


def reduced_size(size: Size, levels: int) -> Size:
    return reduced(size[0], levels), reduced(size[1], levels)


def layer_bands(plane: Plane, layer: int, levels: int) -> Iterator[Plane]:
    """Views of the samples that a layer adds."""
    grid = plane[:: 1 << (levels - layer), :: 1 << (levels - layer)]
    yield from [grid[0::2, 1::2], grid[1::2, 0::2], grid[1::2, 1::2]] if layer else [grid]


def box_means(values: NDArray[Any], levels: int, axes: tuple[int, int] = (0, 1)) -> NDArray[Any]:
    """The rounded means of squares with sides of 2**levels, and of what is left at the edges."""
    if not levels:
        return values
    sums, counts = values, np.ones([1] * values.ndim, np.int64)
    for axis in axes:
        starts = np.arange(0, values.shape[axis], 1 << levels)
        sums = np.add.reduceat(sums, starts, axis, np.int64)
        lengths = np.diff(starts, append=values.shape[axis])
        counts = counts * lengths.reshape(-1, *[1] * (values.ndim - 1 - axis))
    means: NDArray[Any] = ((sums + counts // 2) // counts).astype(values.dtype)
    return means
