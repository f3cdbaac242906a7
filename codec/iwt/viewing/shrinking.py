"""Makes samples smaller, for where a stream has no level of the size that is wanted."""

from iwt.basics.planes import box_means
from iwt.basics.samples import Samples


def shrink(samples: Samples, levels: int, smooth: bool) -> Samples:
    """Halve `levels` times, rounding up: to the means of squares, or to their top left samples."""
    if smooth and samples.size and samples.itemsize <= 4 and samples.dtype.kind not in "bf":
        return box_means(samples, levels, (1, 2))
    return samples[:, :: 1 << levels, :: 1 << levels]
