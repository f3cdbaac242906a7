"""SPIHT over a transform without rounding, which shows what the rounding costs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.planes import Plane
from iwt.coders.forests import from_nodes, to_nodes, trees_of
from iwt.container.method import Method
from iwt.images.parts import embedded
from iwt.images.parts.base import Part
from iwt.transforms.colour import decorrelate, recorrelate
from iwt.transforms.gains import linear_steps
from iwt.transforms.levelwise import Levelwise
from iwt.transforms.linear import LinearBank

_FRACTION_BITS = 6
_COEFFICIENT_BITS = 30


class UnroundedStream:
    """One frame of (height, width, channels), as a single part."""

    def __init__(self, frame: NDArray[Any], method: Method) -> None:
        assert method.transform
        height, width, channels = frame.shape
        self._lowest, self._highest = frame.min((0, 1)), frame.max((0, 1))
        codes = np.moveaxis(frame.astype(np.int32) - self._lowest, -1, 0)
        maxima = tuple(int(plane.max(initial=1)) for plane in codes)
        self._part = Part((height, width), maxima, (0,) * channels, tuple(range(channels)), method)
        self._trees = trees_of(self._part.size, method.levels, channels)
        bank = LinearBank(linear_steps(method.transform))
        self._transform = Levelwise(bank, method.levels, np.float64)
        # With bits after the point, the colour transform's rounding is as fine as the quantiser.
        planes = decorrelate(list(codes << _FRACTION_BITS), self._part.colour)
        pyramids = [self._transform.forward(plane) for plane in planes]
        peak = max(np.abs(band).max(initial=0) for each in pyramids for band in each.bands())
        self._step = float(1 << max(int(peak).bit_length() - _COEFFICIENT_BITS, 0))
        quantised = [each.mapped(lambda band: _nearest(band / self._step)) for each in pyramids]
        self._data = b"".join(embedded.encode_values(to_nodes(quantised, self._trees), self._part))

    def decode(self, size: int) -> NDArray[Any]:
        """The frame from the first `size` bytes."""
        part = self._part
        values, _ = embedded.decode_values(self._data[:size], part)
        pyramids = from_nodes(values * self._step, self._trees, part.size, part.method.levels)
        planes = recorrelate([_nearest(self._transform.inverse(p)) for p in pyramids], part.colour)
        codes = _nearest(np.dstack(planes) / (1 << _FRACTION_BITS))
        frame: NDArray[Any] = np.clip(codes + self._lowest, self._lowest, self._highest)
        return frame


def _nearest(values: Plane) -> Plane:
    rounded: Plane = np.rint(values).astype(np.int32)
    return rounded
