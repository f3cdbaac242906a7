"""An image that can be read a few rows at a time."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from iwt.basics.samples import Samples, in_byte_order
from iwt.basics.shapes import SAMPLE_TYPES, Shape
from iwt.errors import UnsupportedError


class Hints(NamedTuple):
    """What its file says of an image. Only the coding depends on it."""

    shades: NDArray[Any] | None = None
    """Of the palette that its samples index, if it has one."""
    is_mosaic: bool = False


class Image(Protocol):
    shape: Shape
    dtype: np.dtype[Any]
    dimensions: int
    hints: Hints

    def read(self, frames: range, rows: range) -> Samples: ...


class ArrayImage:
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
        self.hints = Hints()
        self.dimensions = dimensions or array.ndim
        self._samples = np.expand_dims(array, {2: (0, 3), 3: (0,), 4: ()}[array.ndim])
        self.shape = Shape(*self._samples.shape)

    def read(self, frames: range, rows: range) -> Samples:
        part = self._samples[frames.start : frames.stop, rows.start : rows.stop]
        return in_byte_order(part, "=")
