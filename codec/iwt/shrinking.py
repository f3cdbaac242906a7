"""Makes samples smaller, for where a stream has no level of the size that is wanted."""

import numpy as np

from iwt.pictures import Samples


def shrink(samples: Samples, levels: int, smooth: bool) -> Samples:
    """Halve `levels` times, rounding up: to the means of squares, or to their top left samples."""
    side = 1 << levels
    if (
        not levels
        or not smooth
        or not samples.size
        or samples.itemsize > 4
        or samples.dtype.kind in "bf"
    ):
        return samples[:, ::side, ::side]
    sums, counts = samples, np.ones((1, 1, 1, 1), np.int64)
    for axis in 1, 2:
        starts = np.arange(0, samples.shape[axis], side)
        sums = np.add.reduceat(sums, starts, axis, np.int64)
        lengths = np.diff(starts, append=samples.shape[axis])
        counts = counts * lengths.reshape(-1, *[1] * (3 - axis))
    means: Samples = ((sums + counts // 2) // counts).astype(samples.dtype)
    return means
