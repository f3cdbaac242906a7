"""Arrays of samples, whole or a few rows at a time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.basics.shapes import Shape

Samples = NDArray[Any]
"""An array of (frames, height, width, channels), in the machine's byte order."""


class Slab(NamedTuple):
    """Whole rows of an image."""

    frames: range
    rows: range
    samples: Samples


def fewest_dimensions(shape: Shape) -> int:
    return 4 if shape.frames != 1 else 3 if shape.channels != 1 else 2


def in_byte_order(samples: NDArray[Any], order: Any) -> NDArray[Any]:
    """Swaps bytes as integers, since a cast of floats may quieten a NaN."""
    dtype = samples.dtype.newbyteorder(order)
    return samples if dtype == samples.dtype else samples.byteswap().view(dtype)


def hashed_bytes(samples: Samples) -> memoryview:
    """What the hash of an image covers: its samples in C order, little-endian."""
    return np.ascontiguousarray(in_byte_order(samples, "<")).reshape(-1).view(np.uint8).data
