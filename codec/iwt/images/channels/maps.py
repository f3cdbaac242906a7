"""A channel's map: what sample each code stands for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics import fields
from iwt.basics.planes import Plane
from iwt.basics.squeezing import deflate, inflate
from iwt.images.channels.fixed_point import FixedPoint

PLANE_BITS = 16
MAX_TABLE = 1 << PLANE_BITS
MAX_LONG_TABLE = 1 << 20
REPEAT, LINEAR, TABLE, LONG_TABLE, FIXED_POINT = range(5)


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
    fixed_point: FixedPoint | None = None
    """In place of ranks."""

    @property
    def kind(self) -> int:
        if self.table is not None:
            return TABLE if self.maximum < MAX_TABLE else LONG_TABLE
        if self.repeats:
            return REPEAT
        return FIXED_POINT if self.fixed_point else LINEAR

    def plane_maxima(self) -> list[int]:
        """The largest value of each of its planes, most significant first."""
        widths = _plane_widths(self.maximum)
        low = [(1 << width) - 1 for width in widths[1:]]
        return [self.maximum >> sum(widths[1:]), *low] if widths else []

    def planes_of(self, codes: Plane) -> list[Plane]:
        widths = _plane_widths(self.maximum)
        if len(widths) == 1 and codes.itemsize <= 2:
            return [codes]
        return [
            (codes >> sum(widths[index + 1 :]) & (1 << width) - 1).astype(np.uint16)
            for index, width in enumerate(widths)
        ]

    def codes_of(self, planes: Sequence[Plane], dtype: np.dtype[Any]) -> Plane:
        codes: Plane = planes[0].astype(dtype) if planes else np.zeros(1, dtype)
        for plane, width in zip(planes[1:], _plane_widths(self.maximum)[1:], strict=True):
            codes = np.minimum(codes << width | plane.astype(dtype), dtype.type(self.maximum))
        return codes

    def patterns_of(self, codes: Plane, kind: str) -> Plane:
        """By their ranks. It may overwrite `codes`."""
        if self.table is not None:
            codes = self.table.astype(codes.dtype).take(codes.astype(np.intp), mode="clip")
        if self.step > 1:
            codes *= codes.dtype.type(self.step)
        if self.offset:
            codes += codes.dtype.type(self.offset)
        return _unrank(codes, kind, self.shift)

    def pack(self, dtype: np.dtype[Any]) -> bytes:
        if self.repeats:
            return fields.number(REPEAT)
        head = fields.numbers(self.kind, self.maximum)
        if self.fixed_point:
            return head + self.fixed_point.pack()
        head += fields.numbers(self.offset, self.step)
        if dtype.kind == "f":
            head += fields.number(self.shift)
        if self.table is None:
            return head
        gaps = np.diff(self.table).astype("<u8").view(np.uint8).reshape(-1, 8).T
        return head + fields.blob(deflate(gaps.tobytes()))

    @classmethod
    def read(
        cls, reader: fields.FieldReader, dtype: np.dtype[Any], first: bool, is_extended: bool
    ) -> "ChannelMap":
        last = FIXED_POINT if is_extended and dtype.kind == "f" else TABLE
        kind = reader.number("a channel's kind", LINEAR if first else REPEAT, last)
        if kind == REPEAT:
            return cls(repeats=True)
        bits = 8 * dtype.itemsize
        top = (1 << bits) - 1
        limits = {TABLE: MAX_TABLE - 1, LONG_TABLE: min(MAX_LONG_TABLE - 1, top)}
        least = 1 if kind in (LONG_TABLE, FIXED_POINT) else 0
        maximum = reader.number("a channel's largest code", least, limits.get(kind, top))
        if kind == FIXED_POINT:
            return cls(maximum, fixed_point=FixedPoint.read(reader, dtype, maximum))
        plain = cls(
            maximum,
            reader.number("a channel's offset", 0, top),
            reader.number("a channel's step", 1, top),
            reader.number("a channel's shift", 0, bits - 1) if dtype.kind == "f" else 0,
        )
        return plain if kind == LINEAR else replace(plain, table=_read_table(reader, maximum))


def _read_table(reader: fields.FieldReader, gap_count: int) -> NDArray[np.uint64]:
    data = inflate(reader.blob("a table"), 8 * gap_count, "a channel's table")
    gaps = np.frombuffer(data, np.uint8).reshape(8, -1).T.copy().view("<u8")
    return np.cumsum(np.append(np.uint64(0), gaps), dtype=np.uint64)


def _plane_widths(maximum: int) -> list[int]:
    bits = maximum.bit_length()
    return [min(PLANE_BITS, rest) for rest in range(bits, 0, -PLANE_BITS)]


def rank(patterns: Plane, kind: str, shift: int) -> Plane:
    """Unsigned integers in the order of the values that the bit patterns stand for."""
    sign = patterns.dtype.type(1 << 8 * patterns.itemsize - 1)
    if kind == "f":
        ranks: Plane = np.where(patterns >= sign, ~patterns, patterns ^ sign) >> shift
        return ranks
    return patterns ^ sign if kind == "i" else patterns


def _unrank(ranks: Plane, kind: str, shift: int) -> Plane:
    sign = ranks.dtype.type(1 << 8 * ranks.itemsize - 1)
    if kind == "f":
        wide: Plane = ranks << shift
        return np.where(wide >= sign, wide ^ sign, ~wide >> shift << shift)
    return ranks ^ sign if kind == "i" else ranks
