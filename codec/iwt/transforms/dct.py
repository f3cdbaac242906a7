"""Plonka's integer DCT-II: the orthonormal transform times a factor, rounded."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iwt.basics.planes import Plane, as_array, box_means, reduced_size
from iwt.errors import OptionError
from iwt.transforms.catalogue import WAVELETS
from iwt.transforms.growing import COEFFICIENT_LIMIT, MARGIN, to_integers
from iwt.transforms.pyramid import Pyramid, completed, interleave, separate
from iwt.transforms.separable import LiftingTransform

BLOCK_LEVELS = 3
BLOCK = 1 << BLOCK_LEVELS
BLOCK_FACTOR = 7.0
"""Above the square of `dct_factor` for every length up to 8, of which 6.98 is the largest."""
_PLACES = (0, 4, 2, 6, 1, 3, 5, 7)
"""Where each frequency goes in its block, so that the blocks read as three levels of subbands."""


def _cosines(values: Plane, inverse: bool) -> Plane:
    """The orthonormal DCT-II along the last axis, or its inverse, through a Fourier transform."""
    length = values.shape[-1]
    turns = np.sqrt(2 / length) * np.exp(-0.5j * np.pi * np.arange(length) / length)
    turns[0] /= np.sqrt(2)
    if inverse:
        return np.fft.fft(values * turns, 2 * length)[..., :length].real
    cosines: Plane = (np.fft.fft(values, 2 * length)[..., :length] * turns).real
    return cosines


def dct_factor(length: int) -> float:
    """The inverse's largest absolute row sum. At a power of two all its rows have the same one."""
    rows = np.eye(1 if length & (length - 1) == 0 else length, length)
    return float(np.abs(_cosines(rows, inverse=False)).sum(1).max())


def integer_dct(samples: ArrayLike) -> Plane:
    """The DCT-II along the last axis, whose length is a power of two, as invertible integers.

    >>> integer_dct([3, 1, 4, 1])
    array([ 9,  1, -1,  5])
    """
    values = _radix_two(samples)
    scaled = _cosines(values, inverse=False) * dct_factor(values.shape[-1]) * MARGIN
    if np.abs(scaled).max(initial=0) >= 1 << 32:
        raise OptionError("the samples are too large for an exact DCT of this length")
    return np.floor(scaled + 0.5).astype(np.int64)


def inverse_integer_dct(coefficients: ArrayLike) -> Plane:
    values = _radix_two(coefficients)
    samples = _cosines(values, inverse=True) / (dct_factor(values.shape[-1]) * MARGIN)
    return np.floor(samples + 0.5).astype(np.int64)


def _radix_two(integers: ArrayLike) -> Plane:
    values = as_array(integers)
    if values.dtype.kind not in "biu" or not values.ndim or values.shape[-1].bit_count() != 1:
        raise OptionError(
            "the integer DCT takes integers, along an axis whose length is a power of two"
        )
    return values.astype(np.float64)


@cache
def _block_matrix(length: int) -> Plane:
    matrix = np.empty((length, length))
    matrix[[place for place in _PLACES if place < length]] = _cosines(np.eye(length), False).T
    return matrix


def _blockwise(plane: Plane, inverse: bool) -> Plane:
    """A last block that is not whole gets the DCT of its own length."""
    for _ in range(2):
        whole = len(plane) // BLOCK * BLOCK
        parts = []
        for blocks in plane[:whole].reshape(-1, BLOCK, plane.shape[1]), plane[None, whole:]:
            if blocks.size:
                matrix = _block_matrix(blocks.shape[1])
                done = np.einsum("ij,bjx->bix", matrix.T if inverse else matrix, blocks)
                parts.append(done.reshape(-1, plane.shape[1]))
        plane = np.concatenate(parts).T
    return plane


class BlockDct:
    """Blocks of 8 by 8. Levels beyond three lift the blocks' means with (2,2)."""

    def __init__(self, levels: int) -> None:
        self._levels = levels
        self._depth = min(levels, BLOCK_LEVELS)
        remaining = levels - self._depth
        self._tail = LiftingTransform(WAVELETS["2-2"].steps, remaining, COEFFICIENT_LIMIT)

    def dtype(self, level: int) -> type[Any]:
        return np.int32

    def forward(self, plane: Plane, overwrite: bool = False) -> Pyramid:
        head = separate(to_integers(_blockwise(plane * BLOCK_FACTOR, inverse=False)), self._depth)
        tail = self._tail.forward(head.coarse)
        return replace(head, coarse=tail.coarse, details=tail.details + head.details)

    def inverse(self, pyramid: Pyramid) -> Plane:
        whole = completed(pyramid, self._levels)
        coarser = self._levels - self._depth
        tail = Pyramid(reduced_size(whole.size, self._depth), whole.coarse, whole.details[:coarser])
        head = Pyramid(whole.size, self._tail.inverse(tail), whole.details[coarser:])
        plane = _blockwise(interleave(head, np.float64) / BLOCK_FACTOR, inverse=True)
        return box_means(to_integers(plane), self._levels - len(pyramid.details))
