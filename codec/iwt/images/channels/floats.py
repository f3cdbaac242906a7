"""Chooses a map for floats, by estimates from a few rows: ranks, a long table or a fixed point."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane
from iwt.images.channels.fixed_point import MANTISSA_BITS, FixedPoint, lowest_ones
from iwt.images.channels.maps import MAX_LONG_TABLE, PLANE_BITS, ChannelMap, rank
from iwt.images.estimates import entropy, probe_of, roughness

_FEWEST_SAMPLES = 256
_KNEES = 2, 25, 50, 75, 90, 99, 100
"""Percentiles of the magnitudes."""
_MARGIN = 0.05
"""Bits a sample that another map must promise."""
_NOISE_BITS = 4
"""Where codes are smoother than this, the rest's top bits can be foreseen too."""


class _Choice(NamedTuple):
    bits: float
    map: ChannelMap


def map_floats(patterns: Plane, by_rank: ChannelMap, codes: Plane) -> tuple[ChannelMap, Plane]:
    """`by_rank` and its `codes`, unless another map is better."""
    if patterns.size < _FEWEST_SAMPLES or by_rank.maximum < 256:
        return by_rank, codes
    probe = probe_of(patterns)
    values, counts = np.unique_counts(probe)
    is_dominant = counts > max(probe.size // 200, 8)
    choices = [_Choice(roughness(probe_of(codes)) + _cost(by_rank, patterns) - _MARGIN, by_rank)]
    if counts[~is_dominant].sum() > 1.003 * (~is_dominant).sum() or by_rank.table is not None:
        for each in _tables(patterns):
            choices.append(_Choice(roughness(_indices(probe, each)) + _cost(each, patterns), each))
    is_usual = np.isfinite(_floats(patterns))
    for value in values[is_dominant][np.argsort(-counts[is_dominant])[:3]]:
        is_usual &= patterns != value
    choices += _fixed_points(patterns, is_usual)
    best = min(choices, key=lambda choice: choice.bits).map
    if best.fixed_point:
        codes = _cut(patterns, is_usual, best)
        blanks, counts = np.unique_counts(patterns[codes == 0][:4096])
        blank = int(blanks[counts.argmax()]) if len(blanks) else 0
        return replace(best, fixed_point=replace(best.fixed_point, blank=blank)), codes
    return best, codes if best is by_rank else _indices(patterns, best)


def _floats(patterns: Plane) -> Plane:
    return patterns.view(f"f{patterns.itemsize}")


def _cost(channel_map: ChannelMap, patterns: Plane) -> float:
    return 8 * len(channel_map.pack(_floats(patterns).dtype)) / patterns.size


def _tables(patterns: Plane) -> Iterator[ChannelMap]:
    """Of the values in use; and, if they are scaled integers, of those between them too."""
    used = np.unique_counts(patterns).values
    between = _between(_floats(used)).view(patterns.dtype)
    candidates = [used, np.append(used, between)] if len(between) else [used]
    for values in candidates:
        ranks = np.unique_counts(rank(values, "f", 0)).values.astype(np.uint64)
        if len(ranks) <= MAX_LONG_TABLE and (len(between) or len(ranks) < 0.5 * patterns.size):
            yield ChannelMap(len(ranks) - 1, int(ranks[0]), table=ranks - ranks[0])


def _between(used: Plane) -> Plane:
    """The points of an even lattice that lie among `used`, if nearly all of those are on it."""
    with np.errstate(all="ignore"):
        values = np.sort(used[np.isfinite(used)]).astype(np.float64)
        gaps = np.diff(values)
        if len(gaps) < 64:
            return used[:0]
        step = np.percentile(gaps, 10)
        for reach in 1.5, 4.5, 20.5:
            near = gaps[gaps < reach * step]
            step = near.sum() / np.rint(near / step).sum()
        steps = np.rint(gaps / step)
        # Values such as -9999 lie far off, and need not be on it.
        cuts = np.flatnonzero(~(steps < 16 * np.percentile(steps, 99))) + 1
        own = max(np.split(np.arange(len(values)), cuts), key=len)
        values, places = values[own], np.append(0, np.cumsum(steps[own[:-1]]))
        if not (len(own) > 0.5 * len(used) and 0 < places[-1] < MAX_LONG_TABLE):
            return used[:0]
        centred = places - places.mean()
        step = (centred * (values - values.mean())).sum() / (centred * centred).sum()
        start = np.median(values - step * places)
        if not np.percentile(abs(values - start - step * places), 99) < step / 4:
            return used[:0]
        is_missing = np.ones(int(places[-1]) + 1, bool)
        is_missing[places.astype(int)] = False
        between: Plane = (start + step * np.flatnonzero(is_missing)).astype(used.dtype)
        return between


def _indices(patterns: Plane, channel_map: ChannelMap) -> Plane:
    assert channel_map.table is not None
    ranks = (channel_map.table + np.uint64(channel_map.offset)).astype(patterns.dtype)
    return np.searchsorted(ranks, rank(patterns, "f", 0))


def _fixed_points(patterns: Plane, is_usual: Plane) -> Iterator[_Choice]:
    probe, usual = probe_of(patterns), probe_of(is_usual)
    if not usual.any():
        return
    mantissa, values = MANTISSA_BITS[patterns.itemsize], _floats(patterns)[is_usual]
    ends = np.array([values.min(), values.max()]).view(patterns.dtype)
    exponents = np.percentile(probe[usual] << 1 >> mantissa + 1, _KNEES, method="lower")
    for knee in {int(exponent) + 1 for exponent in exponents}:
        least, most = FixedPoint(knee, mantissa, 0).cut(ends).tolist()
        fitting = (n for n in range(mantissa) if ((most - least) >> n) + 3 < 1 << PLANE_BITS)
        kept = mantissa - next(fitting, mantissa)
        if roughness(FixedPoint(knee, kept, 0).cut(probe) * usual) < _NOISE_BITS * usual.mean():
            kept = min(kept + PLANE_BITS // 2, mantissa)
        yield _estimated(_fitted(knee, kept, ends), probe, usual)


def _fitted(knee: int, kept: int, ends: Plane) -> ChannelMap:
    least, most = FixedPoint(knee, kept, 0).cut(ends).tolist()
    return ChannelMap(most - least + 1, fixed_point=FixedPoint(knee, kept, 1 - least))


def _estimated(channel_map: ChannelMap, probe: Plane, is_usual: Plane) -> _Choice:
    point = channel_map.fixed_point
    assert point
    codes = _cut(probe, is_usual, channel_map)
    floors, lengths, is_listed = point.floors(codes)
    ends = lowest_ones((probe ^ floors) * ~is_listed)
    trimmed = entropy(ends) + float(((lengths - ends) * (ends > 0)).mean())
    trims = trimmed < lengths.mean() - 2 * _MARGIN
    bits = roughness(codes) + (trimmed if trims else float(lengths.mean()))
    bits += 8 * probe.itemsize * float((is_listed & is_usual).mean())
    return _Choice(bits, replace(channel_map, fixed_point=replace(point, trims=bool(trims))))


def _cut(patterns: Plane, is_usual: Plane, channel_map: ChannelMap) -> Plane:
    """Zero has its own place, if that is in range."""
    point = channel_map.fixed_point
    assert point
    codes, has_zero = point.cut(patterns), 0 < point.zero <= channel_map.maximum
    codes *= is_usual | ((codes == point.zero) & has_zero)
    return codes.astype(patterns.dtype)
