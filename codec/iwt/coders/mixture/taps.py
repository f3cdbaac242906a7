"""A band's own prediction taps: how the encoder fits them, and how they are written.

The taps on a band's own plane sum to one and those on each reference to zero, so the first of each
group is not written. The others are written as changes to the model's.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from iwt.basics import backend, fields
from iwt.basics.planes import Plane, Size
from iwt.coders.mixture.features import TAP_BITS
from iwt.coders.mixture.sites import LAG, Sites
from iwt.coders.mixture.workspace import Band
from iwt.errors import DamagedError

TAP_SUM_LIMIT = (1 << 15) - 1
"""Of their magnitudes, so that a prediction fits 32 bits."""
_SMALLEST_FITTED = 7000
_RUN = 16
_GRAM_LIMIT = 2047
_GOLDEN_STEP = 40503
"""The golden ratio's fraction in 65536ths, whose multiples spread evenly over a width."""


class Fitting(NamedTuple):
    samples: int
    passes: int


QUICK, THOROUGH = Fitting(3072, 1), Fitting(16384, 2)


def is_fitted(size: Size) -> bool:
    return size[0] * size[1] >= _SMALLEST_FITTED


def anchors(sites: Sites) -> Plane:
    """For each tap, the first of its group."""
    planes = sites.taps[:, 0]
    return np.searchsorted(planes, planes)


def changed(sites: Sites, usual: Plane, changes: Plane) -> Plane:
    first = anchors(sites)
    free = first != np.arange(len(first))
    taps = usual.astype(np.int64)
    taps[free] += changes
    np.subtract.at(taps, first[free], changes)
    return taps


def pack_taps(changes: Plane | None) -> bytes:
    if changes is None:
        return fields.number(0)
    return fields.number(1) + b"".join(map(fields.signed, changes.tolist()))


def read_taps(reader: fields.FieldReader, sites: Sites, usual: Plane) -> Plane:
    if not reader.flag("whether a band has taps"):
        return usual
    count = len(usual) - 1 - int(sites.taps[-1, 0])
    taps = changed(sites, usual, np.array([reader.signed("a tap", 1 << 15) for _ in range(count)]))
    if np.abs(taps).sum() > TAP_SUM_LIMIT:
        raise DamagedError("damaged: a band's taps are too large")
    return taps


def sample_rows(band: Band, count: int) -> Plane:
    """At `count` places, each free tap's site and then the value, less their anchors."""
    height, width = band.size
    # Runs along a wavefront are adjacent in memory, and many times cheaper to gather than samples.
    run = min(_RUN, height, (width + 1) // LAG)
    runs = np.arange(max(min(count, height * width) // run, 1))
    ys = runs * ((height - run) // _RUN + 1) // len(runs) * _RUN
    xs = LAG * (run - 1) + ((runs * _GOLDEN_STEP % 65536 * (width - LAG * (run - 1))) >> 16)
    offsets = np.append(band.offsets(band.sites.taps), band.work.offset(band.values))
    flat = band.work.flat
    windows = np.ndarray(len(flat) - run + 1, f"V{4 * run}", flat, strides=(4,))
    gathered = windows[offsets[:, None] + band.work.positions(ys, xs)].view(np.int32)
    starts = sorted(set(anchors(band.sites).tolist()))
    rows = np.empty((len(offsets) - len(starts), gathered.shape[1]), np.float32)
    for group, (start, stop) in enumerate(pairwise([*starts, len(offsets) - 1])):
        own = rows[start - group : stop - group - 1]
        np.subtract(gathered[start + 1 : stop], gathered[start], out=own)
    rows[-1] = gathered[-1] - gathered[0]
    return rows


def fit_changes(band: Band, usual: Plane, fitting: Fitting) -> Plane | None:
    """Changes that pay for themselves, by least squares weighted toward the smallest code."""
    size = band.size[0] * band.size[1]
    if not is_fitted(band.size):
        return None
    rows = sample_rows(band, fitting.samples)
    inputs = rows[:-1]
    free = anchors(band.sites) != np.arange(len(usual))
    before = errors = rows[-1] - _combined(usual[free], inputs)
    rows[-1] = before
    floor = 0.15 * np.abs(inputs[:4]).mean(0) + 0.3
    for _ in range(fitting.passes):
        gram = weighted_gram(rows, 1 / np.sqrt(np.abs(errors) + floor))
        ridge = np.eye(len(inputs)) * (1 + 8 * gram[-1, -1] / len(errors))
        solution = np.linalg.solve(gram[:-1, :-1] + ridge, gram[:-1, -1])
        changes: Plane = np.rint(solution * (1 << TAP_BITS)).astype(np.int64)
        errors = before - _combined(changes, inputs)
    gain = np.log2((np.abs(before) + floor) / (np.abs(errors) + floor)).mean()
    worthwhile = (gain - 0.5 * len(changes) / len(errors)) * size > 16 * len(changes)
    safe = np.abs(changed(band.sites, usual, changes)).sum() <= TAP_SUM_LIMIT
    return changes if worthwhile and safe else None


def _combined(taps: Plane, inputs: Plane) -> Plane:
    combined: Plane = np.einsum("k,kn->n", (taps / (1 << TAP_BITS)).astype(np.float32), inputs)
    return combined


def weighted_gram(rows: Plane, weights: Plane) -> Plane:
    """Rounded to small integers first: the sums are then exact, whatever computes them."""
    weighted = rows * weights
    weighted *= _GRAM_LIMIT / max(weighted.max(), -weighted.min(), 1)
    small = np.rint(weighted, out=weighted).astype(np.int16)
    if not backend.is_native():
        exact: Plane = weighted.astype(np.float64) @ weighted.T.astype(np.float64)
        return exact
    gram = np.empty((len(rows), len(rows)))
    backend.native.gram(small, gram)
    return gram
