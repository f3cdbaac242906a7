"""Turns samples of any type into planes of small unsigned codes, and back.

Each channel of each frame of a tile gets its own map, which leaves out whatever the channel does
not use. Codes wider than 16 bits are split into several planes.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics import fields
from iwt.basics.planes import Plane
from iwt.errors import DamagedError
from iwt.images.interleaving import deinterleave, interleave
from iwt.images.palettes import is_smoother_by_shade, renumber

PLANE_BITS = 16
MAX_TABLE = 1 << PLANE_BITS
_PROBE_SIZE = 1 << 14
_TABLE_GAIN = 0.2
"""Bits a sample that a table must promise. Below it the bent scale costs more than the gaps."""


@dataclass(frozen=True)
class ChannelMap:
    """A sample's rank among the values of its type is `offset + step * table[code]`, wrapped."""

    maximum: int = 0
    """The largest code. A constant channel has 0, and no plane."""
    offset: int = 0
    step: int = 1
    shift: int = 0
    """Low bits that are zero in every floating-point sample. They are dropped before ranking."""
    table: NDArray[np.uint64] | None = None
    repeats: bool = False
    """The channel equals the one before it, and has no plane."""

    def plane_maxima(self) -> list[int]:
        """The largest value of each of its planes, most significant first."""
        widths = _plane_widths(self.maximum)
        low = [(1 << width) - 1 for width in widths[1:]]
        return [self.maximum >> sum(widths[1:]), *low] if widths else []

    def pack(self, dtype: np.dtype[Any]) -> bytes:
        if self.repeats:
            return fields.number(0)
        head = fields.numbers(self.maximum, self.offset, self.step)
        if dtype.kind == "f":
            head += fields.number(self.shift)
        if self.table is None:
            return fields.number(1) + head
        gaps = np.diff(self.table).astype("<u8").view(np.uint8).reshape(-1, 8).T
        return fields.number(2) + head + fields.blob(zlib.compress(gaps.tobytes(), wbits=-15))

    @classmethod
    def read(cls, reader: fields.FieldReader, dtype: np.dtype[Any], first: bool) -> "ChannelMap":
        kind = reader.number("a channel's kind", int(first), 2)
        if kind == 0:
            return cls(repeats=True)
        bits = 8 * dtype.itemsize
        top = (1 << bits) - 1
        plain = cls(
            reader.number("a channel's largest code", 0, top if kind == 1 else MAX_TABLE - 1),
            reader.number("a channel's offset", 0, top),
            reader.number("a channel's step", 1, top),
            reader.number("a channel's shift", 0, bits - 1) if dtype.kind == "f" else 0,
        )
        return plain if kind == 1 else replace(plain, table=_read_table(reader, plain.maximum))


def _read_table(reader: fields.FieldReader, gap_count: int) -> NDArray[np.uint64]:
    inflater = zlib.decompressobj(-15)
    try:
        data = inflater.decompress(reader.blob("a table"), 8 * gap_count + 1)
    except zlib.error:
        data = b"?"
    if len(data) != 8 * gap_count or not inflater.eof or inflater.unused_data:
        raise DamagedError("damaged: a channel's table is unreadable")
    gaps = np.frombuffer(data, np.uint8).reshape(8, -1).T.copy().view("<u8")
    return np.cumsum(np.append(np.uint64(0), gaps), dtype=np.uint64)


def _plane_widths(maximum: int) -> list[int]:
    bits = maximum.bit_length()
    return [min(PLANE_BITS, rest) for rest in range(bits, 0, -PLANE_BITS)]


def split_channels(
    samples: NDArray[Any], keep_scale: bool = False, shades: Plane | None = None
) -> Iterator[tuple[ChannelMap, list[Plane]]]:
    """The map and planes of each channel of each frame.

    With `keep_scale`, small integers keep their gaps: an error of one code is then an error of one.
    `shades` are those of a palette that the samples index.
    """
    patterns = samples.view(f"u{samples.itemsize}")
    before = None
    for frame in patterns:
        for channel in deinterleave(frame):
            if before is not None and _equal(channel, before):
                yield ChannelMap(repeats=True), []
                continue
            before = channel
            if shades is None or not is_smoother_by_shade(channel, shades):
                channel_map, codes = _map_channel(channel, samples.dtype.kind, keep_scale)
            else:
                codes, indices = renumber(channel, shades, keep_scale)
                table = np.cumsum(np.diff(indices, prepend=indices[0]) % 256, dtype=np.uint64)
                channel_map = ChannelMap(len(table) - 1, int(indices[0]), table=table)
            yield channel_map, _split_codes(codes, channel_map.maximum)


def _equal(first: Plane, second: Plane) -> bool:
    return np.array_equal(first[::16], second[::16]) and np.array_equal(first, second)


def _map_channel(patterns: Plane, kind: str, keep_scale: bool) -> tuple[ChannelMap, Plane]:
    shift = 0
    if kind == "f":
        used = int(np.bitwise_or.reduce(patterns, None)) | 1 << 8 * patterns.itemsize - 1
        shift = (used & -used).bit_length() - 1
    ranks = _rank(patterns, kind, shift)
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
    table = _sparse_values(codes, probe)
    if table is None:
        return ChannelMap(maximum, offset, step, shift), codes
    if codes.itemsize <= 2:
        code_of = np.zeros(maximum + 1, np.uint16)
        code_of[table] = np.arange(len(table))
        codes = code_of.take(codes)
    else:
        codes = np.searchsorted(table, codes)
    return ChannelMap(len(table) - 1, offset, step, shift, table.astype(np.uint64)), codes


def _sparse_values(codes: Plane, probe: Plane) -> Plane | None:
    """The values in use, if numbering them is worth the table. A probe can only look sparser."""
    values, counts = _histogram(probe)
    if len(values) > 0.95 * len(probe) or _table_gain(values, counts) < _TABLE_GAIN * len(probe):
        return None
    values, counts = _histogram(codes.ravel())
    cost = 128 + 2 * (2 * len(values) + np.log2(np.diff(values), dtype=np.float64).sum())
    worthwhile = _table_gain(values, counts) > _TABLE_GAIN * codes.size + cost
    return values if worthwhile and len(values) <= MAX_TABLE else None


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


def _rank(patterns: Plane, kind: str, shift: int) -> Plane:
    """Unsigned integers in the order of the values that the bit patterns stand for."""
    sign = patterns.dtype.type(1 << 8 * patterns.itemsize - 1)
    if kind == "f":
        ranks: Plane = np.where(patterns >= sign, ~patterns, patterns ^ sign) >> shift
        return ranks
    return patterns ^ sign if kind == "i" else patterns


def _unrank(ranks: Plane, kind: str, shift: int) -> Plane:
    sign = ranks.dtype.type(1 << 8 * ranks.itemsize - 1)
    patterns: Plane
    if kind == "f":
        wide: Plane = ranks << shift
        patterns = np.where(wide >= sign, wide ^ sign, ~wide >> shift << shift)
    else:
        patterns = ranks ^ sign if kind == "i" else ranks
    return patterns


def _split_codes(codes: Plane, maximum: int) -> list[Plane]:
    widths = _plane_widths(maximum)
    if len(widths) == 1 and codes.itemsize <= 2:
        return [codes]
    return [
        (codes >> sum(widths[index + 1 :]) & (1 << width) - 1).astype(np.uint16)
        for index, width in enumerate(widths)
    ]


def join_channels(
    channels: Sequence[tuple[ChannelMap, Sequence[Plane]]], samples: NDArray[Any]
) -> None:
    """Fill `samples` from what `split_channels` gave."""
    patterns = samples.view(f"u{samples.itemsize}")
    remaining, values = iter(channels), np.zeros(1, patterns.dtype)
    for frame in patterns:
        done = []
        for channel_map, planes in islice(remaining, frame.shape[2]):
            if not channel_map.repeats:
                ranks = _join_ranks(channel_map, planes, patterns.dtype)
                values = _unrank(ranks, samples.dtype.kind, channel_map.shift)
            done.append(values)
        interleave(done, frame)


def _join_ranks(channel_map: ChannelMap, planes: Sequence[Plane], dtype: np.dtype[Any]) -> Plane:
    codes: Plane = planes[0].astype(dtype) if planes else np.zeros(1, dtype)
    for plane, width in zip(planes[1:], _plane_widths(channel_map.maximum)[1:], strict=True):
        codes = np.minimum(codes << width | plane.astype(dtype), dtype.type(channel_map.maximum))
    if channel_map.table is not None:
        codes = channel_map.table.astype(dtype).take(codes.astype(np.intp), mode="clip")
    if channel_map.step > 1:
        codes *= dtype.type(channel_map.step)
    if channel_map.offset:
        codes += dtype.type(channel_map.offset)
    return codes
