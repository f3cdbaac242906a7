"""Quick guesses at what some samples would cost, in bits each."""

import numpy as np

from iwt.basics.planes import Plane

_PROBE_SIZE = 1 << 13
_RUN = 8
_GOLDEN_RATIO = 0x9E3779B97F4A7C15


def probe_of(plane: Plane, rows: int = 2, size: int = _PROBE_SIZE) -> Plane:
    """Groups of so many rows from all over it, as (groups, rows, columns, ...)."""
    rows = min(rows, len(plane))
    count = min(-(-size // plane.shape[1]), len(plane) // rows)
    tops = (2 * np.arange(count) + 1) * (len(plane) // rows) // (2 * count) * rows
    probe: Plane = plane[tops[:, None] + np.arange(rows)]
    return probe


def roughness(probe: Plane) -> float:
    """As a coder would have it that follows the local size of a simple prediction's errors."""
    values = probe.astype(np.float64)
    errors = (values[:, -1] - (values[:, 0] + np.roll(values[:, -1], 1, axis=1)) / 2).ravel()
    runs = abs(np.resize(errors, (-(-len(errors) // _RUN), _RUN)))
    # The mean of the logarithms alone would not mind a few wild errors.
    return float(np.log2(1 + 2 * runs.mean(1)).mean() + np.log2(1 + 2 * runs).mean()) / 2


def phrase_hashes(phrases: Plane) -> Plane:
    """One for each row, so that repeats can be counted."""
    hashes: Plane = phrases @ np.cumprod(np.full(phrases.shape[1], _GOLDEN_RATIO, np.uint64))
    return hashes


def entropy(values: Plane) -> float:
    shares = np.unique_counts(values).counts / values.size
    return float(-(shares * np.log2(shares)).sum())
