"""Chooses a linear map or a table, which treat every sample as its rank."""

import numpy as np

from iwt.basics.planes import Plane
from iwt.images.channels.maps import MAX_TABLE, ChannelMap, rank
from iwt.images.estimates import probe_of, roughness

_PROBE_SIZE = 1 << 14
_TABLE_GAIN = 0.2
"""Bits a sample that a table must promise. Below it the bent scale costs more than the gaps."""


def map_channel(patterns: Plane, kind: str, keep_scale: bool) -> tuple[ChannelMap, Plane]:
    shift = _unused_bits(patterns) if kind == "f" else 0
    ranks = rank(patterns, kind, shift)
    offset = int(ranks.min())
    codes = ranks - ranks.dtype.type(offset) if offset else ranks
    maximum = int(codes.max())
    if not maximum or (keep_scale and kind != "f" and maximum < MAX_TABLE):
        return ChannelMap(maximum, offset, shift=shift), codes
    probe = codes.ravel()[:: codes.size // _PROBE_SIZE | 1]
    step = int(np.gcd.reduce(probe[:: len(probe) // 256 | 1], initial=codes.dtype.type(maximum)))
    if step > 1:
        step = int(np.gcd.reduce(np.append(codes[codes % step != 0], codes.dtype.type(step))))
        codes, probe, maximum = codes // step, probe // step, maximum // step
    table = None if _is_dense(probe, maximum) else _sparse_values(codes, probe)
    if table is None and codes.itemsize == 2 and kind != "f":
        order = _unwrapped(codes, maximum)
        if order is not None:
            start = order[0]
            offset = (offset + step * int(start)) % MAX_TABLE
            turned = ChannelMap(len(order) - 1, offset, step, shift, (order - start).astype("u8"))
            return turned, ((codes - start) % (maximum + 1)).astype(np.uint16)
    if table is None:
        return ChannelMap(maximum, offset, step, shift), codes
    if codes.itemsize <= 2:
        code_of = np.zeros(maximum + 1, np.uint16)
        code_of[table] = np.arange(len(table))
        codes = code_of.take(codes)
    else:
        codes = np.searchsorted(table, codes)
    return ChannelMap(len(table) - 1, offset, step, shift, table.astype(np.uint64)), codes


def _is_dense(probe: Plane, maximum: int) -> bool:
    """Nearly every sample's value is next to another that is in use, so a table cannot pay."""
    if maximum > 255:
        return False
    counts = np.bincount(probe.astype(np.intp))
    return bool(counts[1:] @ (counts[:-1] > 0) > 0.95 * len(probe))


def _sparse_values(codes: Plane, probe: Plane) -> Plane | None:
    """The values in use, if numbering them is worth the table. A probe can only look sparser."""
    values, counts = _histogram(probe)
    if len(values) > 0.95 * len(probe) or _table_gain(values, counts) < _TABLE_GAIN * len(probe):
        return None
    values, counts = _histogram(codes.ravel())
    cost = 128 + 2 * (2 * len(values) + np.log2(np.diff(values), dtype=np.float64).sum())
    worthwhile = _table_gain(values, counts) > _TABLE_GAIN * codes.size + cost
    return values if worthwhile and len(values) <= MAX_TABLE else None


def _unwrapped(codes: Plane, maximum: int) -> Plane | None:
    """The values in a better order, if negative ones lie at the top for want of their sign bits."""
    rows = codes[:: len(codes) // 16 | 1].astype(np.int32)
    if maximum < 256 or (abs(np.diff(rows)) > 0.75 * maximum).sum() <= rows.size // 256:
        return None
    values = _histogram(codes.ravel())[0]
    gap = int(np.diff(values).argmax())
    count = int(maximum + 2 - values[gap + 1] + values[gap])
    probe, cost = probe_of(codes), _TABLE_GAIN + (count / 8 + 400) / codes.size
    gain = roughness(probe) - roughness((probe - values[gap + 1]) % (maximum + 1))
    if count > 0.9 * maximum or gain < cost:
        return None
    table: Plane = (np.arange(count) + values[gap + 1]) % (maximum + 1)
    return table


def _histogram(codes: Plane) -> tuple[Plane, Plane]:
    if codes.itemsize > 2:
        return np.unique(codes, return_counts=True)
    counts = np.bincount(codes)
    values = np.flatnonzero(counts)
    return values, counts[values]


def _table_gain(values: Plane, counts: Plane) -> float:
    """Bits saved. A value gains only by the gaps on its denser side: a lone peak gains nothing."""
    if len(values) < 3:
        return 0.0
    spans = (values[2:] - values[:-2]) / 2
    below = np.concatenate([spans[:1], spans[:1], spans])
    above = np.concatenate([spans, spans[-1:], spans[-1:]])
    return float((counts * np.log2(np.minimum(below, above))).sum())


def _unused_bits(patterns: Plane) -> int:
    used = int(np.bitwise_or.reduce(patterns, None)) | 1 << (8 * patterns.itemsize - 1)
    return (used & -used).bit_length() - 1
