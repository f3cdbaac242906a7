"""The arrays that every stage works on, and their sizes."""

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
