"""The subbands of one plane."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from iwt.basics.planes import Plane, Size, reduced_size

FACTOR_BITS = 16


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
    depth: int = 0
    """How many of the finest levels a growing transform could take."""
    factor: int = 0
    """Of a global expansion, with `FACTOR_BITS` after the point."""

    def bands(self) -> list[Plane]:
        return [self.coarse, *(band for level in self.details for band in level)]

    def mapped(self, change: Callable[[Plane], Plane]) -> "Pyramid":
        details = [Details(*map(change, level)) for level in self.details]
        return replace(self, coarse=change(self.coarse), details=details)


class Transform(Protocol):
    """A transform set up for a number of levels and for samples up to some magnitude."""

    def forward(self, plane: Plane, overwrite: bool = False) -> Pyramid: ...

    def inverse(self, pyramid: Pyramid) -> Plane:
        """The plane; or, given only the coarser details, a smaller version in the same range."""
        ...

    def dtype(self, level: int) -> type[Any]:
        """The integers that hold the details of `level`, where 0 is the finest."""
        ...


def detail_sizes(size: Size) -> tuple[Size, Size, Size]:
    """The sizes of the high bands that one level splits from a plane of `size`."""
    rows, columns = reduced_size(size, 1)
    high_rows, high_columns = size[0] - rows, size[1] - columns
    return (rows, high_columns), (high_rows, columns), (high_rows, high_columns)


def separate(whole: Plane, levels: int) -> Pyramid:
    """The bands of a plane that was transformed in place."""
    grids = (whole[:: 1 << level, :: 1 << level] for level in reversed(range(levels)))
    details = [Details(g[0::2, 1::2], g[1::2, 0::2], g[1::2, 1::2]) for g in grids]
    coarse = whole[:: 1 << levels, :: 1 << levels]
    return Pyramid(whole.shape, coarse, details).mapped(np.ascontiguousarray)


def interleave(pyramid: Pyramid, dtype: type[Any]) -> Plane:
    """The inverse of `separate`."""
    whole = pyramid.coarse.astype(dtype)
    for hl, lh, hh in pyramid.details:
        coarse = whole
        whole = np.empty((len(hl) + len(lh), hl.shape[1] + lh.shape[1]), dtype)
        whole[0::2, 0::2], whole[0::2, 1::2] = coarse, hl
        whole[1::2, 0::2], whole[1::2, 1::2] = lh, hh
    return whole


def completed(pyramid: Pyramid, levels: int) -> Pyramid:
    """With zeros for the details that it lacks."""
    zeros = []
    for level in reversed(range(levels - len(pyramid.details))):
        sizes = detail_sizes(reduced_size(pyramid.size, level))
        zeros.append(Details(*(np.zeros(size, np.int32) for size in sizes)))
    return replace(pyramid, details=pyramid.details + zeros)
