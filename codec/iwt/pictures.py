"""An image that can be read a few rows at a time."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from iwt.errors import UnsupportedError
from iwt.layout import SAMPLE_TYPES, Shape

Samples = NDArray[Any]
"""An array of (frames, height, width, channels), in the machine's byte order."""


class Slab(NamedTuple):
    """Whole rows of an image."""

    frames: range
    rows: range
    samples: Samples


class Picture(Protocol):
    shape: Shape
    dtype: np.dtype[Any]
    dimensions: int
    shades: NDArray[Any] | None
    """Of the palette that its samples index, if it has one."""

    def read(self, frames: range, rows: range) -> Samples: ...


def fewest_dimensions(shape: Shape) -> int:
    return 4 if shape.frames != 1 else 3 if shape.channels != 1 else 2


class ArrayPicture:
    def __init__(self, array: NDArray[Any], dimensions: int | None = None) -> None:
        if array.dtype.str not in SAMPLE_TYPES:
            raise UnsupportedError(
                f"samples must be bool, integers or floats of up to 64 bits, not {array.dtype}"
            )
        if not 2 <= array.ndim <= 4:
            raise UnsupportedError(
                f"an image must be (H, W), (H, W, C) or (N, H, W, C), not {array.shape}"
            )
        self.dtype = array.dtype
        self.shades: NDArray[Any] | None = None
        self.dimensions = dimensions or array.ndim
        self._samples = np.expand_dims(array, {2: (0, 3), 3: (0,), 4: ()}[array.ndim])
        self.shape = Shape(*self._samples.shape)

    def read(self, frames: range, rows: range) -> Samples:
        part = self._samples[frames.start : frames.stop, rows.start : rows.stop]
        return in_byte_order(part, "=")


def in_byte_order(samples: NDArray[Any], order: Any) -> NDArray[Any]:
    """Swaps bytes as integers, since a cast of floats may quieten a NaN."""
    dtype = samples.dtype.newbyteorder(order)
    return samples if dtype == samples.dtype else samples.byteswap().view(dtype)


def hashed_bytes(samples: Samples) -> memoryview:
    """What the hash of an image covers: its samples in C order, little-endian."""
    return np.ascontiguousarray(in_byte_order(samples, "<")).reshape(-1).view(np.uint8).data
