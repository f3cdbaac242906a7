"""Numbers a palette's entries from dark to light, so that near codes stand for near colours."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.planes import Plane

_LUMA_WEIGHTS = 77, 150, 29  # of red, green and blue, in 256ths


def shades_of(palette: NDArray[Any]) -> Plane:
    """The brightness of each of 256 indices, from 0 to 255."""
    weighted: Plane = palette[:256, :3].astype(np.int64) @ np.array(_LUMA_WEIGHTS)
    brightness = weighted >> 8 * palette.itemsize
    return np.pad(brightness, (0, 256 - len(brightness)))


def is_smoother_by_shade(indices: Plane, shades: Plane) -> bool:
    """It is not where the indices are a measurement, and the palette only false colours for it."""
    rows = indices[:: len(indices) // 64 + 1]
    used = np.flatnonzero(np.bincount(rows.ravel(), minlength=256))
    roughness = []
    for order in used, used[np.argsort(shades[used], kind="stable")]:
        ranks = np.zeros(256, np.int32)
        ranks[order] = np.arange(len(used))
        roughness.append(np.abs(np.diff(ranks.take(rows))).sum())
    return bool(roughness[1] <= roughness[0])


def renumber(indices: Plane, shades: Plane, keep_scale: bool) -> tuple[Plane, Plane]:
    """The codes, and the index that each stands for.

    With `keep_scale`, codes are as far apart as their shades, and those between take the nearest.
    """
    used = np.flatnonzero(np.bincount(indices.ravel(), minlength=256))
    used = used[np.argsort(shades[used], kind="stable")]
    codes = np.arange(len(used))
    if keep_scale:
        codes += np.maximum.accumulate(shades[used] - shades[used[0]] - codes)
    code_of = np.zeros(256, np.uint8 if codes[-1] < 256 else np.uint16)
    code_of[used] = codes
    nearest = np.searchsorted(codes[1:] + codes[:-1], 2 * np.arange(codes[-1] + 1))
    return code_of.take(indices), used[nearest]
