"""The subbands of one plane."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[Any]
"""A two-dimensional array of integers."""
Size = tuple[int, int]
"""Height and width."""


class Details(NamedTuple):
    """The three high bands of a level. The first letter is the horizontal filter."""

    hl: Plane
    lh: Plane
    hh: Plane


@dataclass(frozen=True)
class Pyramid:
    size: Size
    """Of the plane."""
    coarse: Plane
    details: list[Details]
    """Coarsest level first."""


class Transform(Protocol):
    """A transform set up for a number of levels and for samples up to some magnitude."""

    def forward(self, plane: Plane, overwrite: bool = False) -> Pyramid: ...

    def inverse(self, pyramid: Pyramid) -> Plane:
        """The plane; or, given only the coarser details, a smaller version in the same range."""
        ...

    def dtype(self, level: int) -> type[Any]:
        """The integers that hold the details of `level`, where 0 is the finest."""
        ...


def reduced(length: int, levels: int) -> int:
    """A length after it has been halved `levels` times, rounding up."""
    return -(-length >> levels)


def reduced_size(size: Size, levels: int) -> Size:
    return reduced(size[0], levels), reduced(size[1], levels)


def detail_sizes(size: Size) -> tuple[Size, Size, Size]:
    """The sizes of the high bands that one level splits from a plane of `size`."""
    rows, columns = reduced_size(size, 1)
    high_rows, high_columns = size[0] - rows, size[1] - columns
    return (rows, high_columns), (high_rows, columns), (high_rows, high_columns)


def halvings(size: Size, levels: int) -> int:
    """How often the finest `levels` filter a plane, on both axes. A length of 1 stays."""
    return sum(min(levels, (length - 1).bit_length()) for length in size)


def without_gain(plane: Plane, gain: float) -> Plane:
    """A low band at the brightness of its plane. Only previews come this way."""
    if gain == 1 or abs(gain) < 1e-9:
        return plane
    scaled: Plane = np.rint(np.clip(plane / gain, -(2**30), 2**30)).astype(np.int32)
    return scaled
