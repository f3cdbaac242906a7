"""Floats as codes for the model, and a *rest* of low bits that is kept apart.

A code is the float cut to a smaller format, whose denormals are the fixed-point part: below a knee
its steps are even, so that neighbours on either side of zero get neighbouring codes.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from iwt.basics import fields
from iwt.basics.bits import pack_uneven, unpack_uneven
from iwt.basics.planes import Plane, layer_bands
from iwt.basics.squeezing import deflate, inflate
from iwt.errors import DamagedError

MANTISSA_BITS = {2: 10, 4: 23, 8: 52}
_MISFIT = "damaged: the low bits of some floats do not fit them"


@dataclass(frozen=True)
class FixedPoint:
    knee: int
    """The biased exponent of the smaller format's least normal number."""
    kept: int
    """Its mantissa's bits."""
    zero: int
    """The code of zero, which need not be in range. Samples of that code, and of 0, are listed."""
    blank: int = 0
    """What code 0 shows where its samples are lost."""
    trims: bool = False
    """Rests have their trailing zeros counted, not written."""

    def pack(self) -> bytes:
        numbers = fields.numbers(self.knee, self.kept, self.blank, self.trims)
        return fields.signed(self.zero) + numbers

    @classmethod
    def read(cls, reader: fields.FieldReader, dtype: np.dtype[Any], maximum: int) -> "FixedPoint":
        bits, mantissa = 8 * dtype.itemsize, MANTISSA_BITS[dtype.itemsize]
        exponents = 1 << (bits - 1 - mantissa)
        zero = reader.signed("the code of zero")
        knee = reader.number("a knee", 1, exponents - 1)
        kept = reader.number("the bits kept", 0, mantissa)
        if max(zero - 1, maximum - zero) >= (exponents + 1 - knee) << kept or maximum >> 62:
            raise DamagedError("damaged: a channel has codes that are not floats")
        blank = reader.number("the blank", 0, (1 << bits) - 1)
        return cls(knee, kept, zero, blank, reader.flag("the trimming"))

    def cut(self, patterns: Plane) -> Plane:
        """Codes, before any are found to be out of range."""
        mantissa, sign = MANTISSA_BITS[patterns.itemsize], 8 * patterns.itemsize - 1
        magnitudes = (patterns & (1 << sign) - 1).astype(np.int64)
        exponents = np.clip(magnitudes >> mantissa, 1, self.knee)
        dropped = np.minimum(mantissa - self.kept + self.knee - exponents, 63)
        sizes = (magnitudes - ((exponents - 1) << mantissa)) >> dropped
        codes: Plane = np.where(patterns >> sign, -sizes, sizes) + self.zero
        return codes

    def floors(self, codes: Plane) -> tuple[Plane, Plane, Plane]:
        """Each code's pattern with a rest of 0, the rest's length, and whether it is listed."""
        mantissa, sign = MANTISSA_BITS[codes.itemsize], 8 * codes.itemsize - 1
        signed = codes.astype(np.int64) - self.zero
        sizes = abs(signed)
        lacking = self.kept + 1 - np.frexp(np.minimum(sizes, 1 << self.kept))[1]
        lacking = np.minimum(lacking, self.knee - 1).astype(np.int64)
        is_listed = (codes == 0) | (sizes == 0)
        lengths = (mantissa - self.kept + lacking) * ~is_listed
        floors = ((self.knee - 1 - lacking) << mantissa) + (sizes << lengths)
        patterns = floors.astype(codes.dtype) | (signed < 0).astype(codes.dtype) << sign
        patterns[sizes == 0], patterns[codes == 0] = 0, self.blank
        return patterns, lengths, is_listed

    def rests(self, patterns: Plane, codes: Plane, levels: int) -> list[bytes]:
        """For each layer."""
        layers = []
        for layer in range(levels + 1):
            own = _gathered(patterns, layer, levels)
            floors, lengths, is_listed = self.floors(_gathered(codes, layer, levels))
            rests: Plane = (own ^ floors) * ~is_listed
            out = _pack_runs(own[is_listed])
            if self.trims:
                ends = lowest_ones(rests)
                strategies = zlib.Z_RLE, zlib.Z_HUFFMAN_ONLY
                out += fields.blob(min((deflate(ends.tobytes(), s) for s in strategies), key=len))
                rests, lengths = rests >> ends, (lengths - ends) * (ends > 0)
            layers.append(out + pack_uneven(rests, lengths))
        return layers

    def join(self, codes: Plane, rests: Sequence[bytes], levels: int) -> Plane:
        """Where a layer is missing, the rests are 0."""
        patterns = np.empty_like(codes) if len(rests) > levels else self.floors(codes)[0]
        for layer, data in enumerate(rests[: levels + 1]):
            own = self._join_layer(_gathered(codes, layer, levels), fields.FieldReader(data))
            for band in layer_bands(patterns, layer, levels):
                band[...] = own[: band.size].reshape(band.shape)
                own = own[band.size :]
        return patterns

    def _join_layer(self, codes: Plane, reader: fields.FieldReader) -> Plane:
        patterns, lengths, is_listed = self.floors(codes)
        patterns[is_listed] = _read_runs(reader, int(is_listed.sum()), codes.dtype)
        if self.trims:
            ends = np.frombuffer(inflate(reader.blob("the ends"), len(codes), "the ends"), np.uint8)
            if (ends > lengths).any():
                raise DamagedError(_MISFIT)
            lengths = (lengths - ends) * (ends > 0)
        if reader.remaining != -(-int(lengths.sum()) // 8):
            raise DamagedError(_MISFIT)
        rests: Plane = unpack_uneven(reader.rest(), lengths)
        if self.trims:
            rests = (2 * rests + 1) << ends >> 1
        patterns |= rests.astype(codes.dtype)
        return patterns


def lowest_ones(values: Plane) -> Plane:
    """The place of each one's lowest bit that is set, counted from 1; or 0."""
    places: Plane = np.bitwise_count(values ^ values - 1) * (values != 0)
    return places


def _gathered(plane: Plane, layer: int, levels: int) -> Plane:
    return np.concatenate(list(layer_bands(plane, layer, levels)), axis=None)


def _pack_runs(values: Plane) -> bytes:
    if not len(values):
        return b""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    lengths = np.diff(starts, append=len(values)).astype("<u4")
    runs = lengths.tobytes() + values[starts].astype(values.dtype.newbyteorder("<")).tobytes()
    return fields.number(len(starts)) + fields.blob(deflate(runs))


def _read_runs(reader: fields.FieldReader, total: int, dtype: np.dtype[Any]) -> Plane:
    if not total:
        return np.zeros(0, dtype)
    count = reader.number("a run count", 1, total)
    runs = inflate(reader.blob("the runs"), count * (4 + dtype.itemsize), "a list of floats")
    lengths = np.frombuffer(runs, "<u4", count)
    if lengths.sum() != total:
        raise DamagedError(_MISFIT)
    return np.frombuffer(runs, dtype.newbyteorder("<"), offset=4 * count).repeat(lengths)
