"""A lifting wavelet over a plane: each level lifts the columns, then the rows."""

from functools import lru_cache
from typing import Any

import numpy as np

from iwt.basics import backend
from iwt.basics.planes import Plane, reduced_size
from iwt.transforms.lifting import lift, unlift
from iwt.transforms.pyramid import Details, Pyramid, detail_sizes, interleave, separate
from iwt.transforms.ranges import Lanes, plan_lanes
from iwt.transforms.steps import MAX_TAPS, Step, low_gain


class LiftingTransform:
    def __init__(self, steps: tuple[Step, ...], levels: int, magnitude: int) -> None:
        self.steps = steps
        self.lanes = plan_lanes(steps, magnitude, levels)

    def dtype(self, level: int) -> type[Any]:
        return self.lanes[level].dtype

    def forward(self, plane: Plane, overwrite: bool = False) -> Pyramid:
        size = plane.shape
        details: list[Details] = []
        for lanes in self.lanes:
            plane, *bands = self._split(plane, lanes, overwrite)
            details.insert(0, Details(*bands))
        return Pyramid(size, plane, details)

    def inverse(self, pyramid: Pyramid) -> Plane:
        plane = pyramid.coarse
        for details, lanes in zip(pyramid.details, reversed(self.lanes), strict=False):
            plane = self._merge(plane, details, lanes)
        missing = len(self.lanes) - len(pyramid.details)
        # How often the missing levels filtered the plane, on both axes. A length of 1 stays.
        halvings = sum(min(missing, (length - 1).bit_length()) for length in pyramid.size)
        return _without_gain(plane, low_gain(self.steps) ** halvings)

    def _split(self, plane: Plane, lanes: Lanes, overwrite: bool) -> list[Plane]:
        if not backend.is_native():
            whole = plane.astype(np.int32)
            lift(whole, self.steps)
            lift(whole.T, self.steps)
            return [band.astype(lanes.dtype) for band in separate(whole, 1).bands()]
        whole = _as_rows(plane, lanes.dtype) if overwrite else plane.astype(lanes.dtype, order="C")
        sizes = reduced_size(whole.shape, 1), *detail_sizes(whole.shape)
        ll, hl, lh, hh = bands = [np.empty(size, lanes.dtype) for size in sizes]
        table = _step_table(self.steps)
        backend.native.lift_vertical(whole, table, False, lanes.packed)
        backend.native.lift_horizontal(whole[0::2], ll, hl, table, False, lanes.packed)
        backend.native.lift_horizontal(whole[1::2], lh, hh, table, False, lanes.packed)
        return bands

    def _merge(self, coarse: Plane, details: Details, lanes: Lanes) -> Plane:
        size = len(coarse) + len(details.lh), coarse.shape[1] + details.hl.shape[1]
        if not backend.is_native():
            whole = interleave(Pyramid(size, coarse, [details]), np.int32)
            unlift(whole.T, self.steps)
            unlift(whole, self.steps)
            return whole.astype(lanes.dtype)
        whole = np.empty(size, lanes.dtype)
        ll, hl, lh, hh = (_as_rows(band, lanes.dtype) for band in (coarse, *details))
        table = _step_table(self.steps)
        backend.native.lift_horizontal(whole[0::2], ll, hl, table, True, lanes.packed)
        backend.native.lift_horizontal(whole[1::2], lh, hh, table, True, lanes.packed)
        backend.native.lift_vertical(whole, table, True, lanes.packed)
        return whole


def _without_gain(plane: Plane, gain: float) -> Plane:
    """A low band at the brightness of its plane. Only previews come this way."""
    if gain == 1 or abs(gain) < 1e-9:
        return plane
    scaled: Plane = np.rint(np.clip(plane / gain, -(2**30), 2**30)).astype(np.int32)
    return scaled


def _as_rows(band: Plane, dtype: type[Any]) -> Plane:
    return band.astype(dtype, order="C", copy=False)


@lru_cache(64)
def _step_table(steps: tuple[Step, ...]) -> Plane:
    """The steps in the layout of the kernels' `Step`."""
    table = np.zeros((len(steps), 6 + MAX_TAPS), np.int32)
    for row, step in zip(table, steps, strict=True):
        row[:6] = step.target, step.first, len(step.weights), step.ahead, step.rounding, step.shift
        row[6 : 6 + len(step.weights)] = step.weights
    return table
