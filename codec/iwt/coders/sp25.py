"""Said and Pearlman's coder for one subband: a magnitude class under one of 25 contexts, then the
sign and low bits raw.

A context uses no neighbour from its own row, so that a whole row is modelled at once and its
symbols are dealt out to interleaved streams. Neighbours from other bands make up for it.
"""

from bisect import bisect_right
from functools import cache
from typing import NamedTuple

import numpy as np

from iwt.basics import backend, fields
from iwt.basics.planes import Plane
from iwt.coders.streams import PRECISION, Decoders, Encoders

CLASS_BASE = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, *(1 << n for n in range(6, 26))])
RAW_BITS = np.array([0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, *range(7, 26), 32])
"""The sign, and the bits that tell a magnitude from the others of its class."""
_CLASS_BASES = CLASS_BASE.tolist()
_CLASSES = len(CLASS_BASE)
_LARGEST_UNSHIFTED = 1023
"""The contexts suit a band within this as they are, which saves taking its mean."""
CONTEXTS = 25
MAGNITUDE_LIMIT = 1 << 24
MAX_SHIFT = 24
TABLE_BITS = 15
INCREMENT = 64
PRIOR_WEIGHT = 32 * INCREMENT
COUNT_LIMIT = 1 << 17
FIRST_INTERVAL, LAST_INTERVAL = 64, 8192


class Relatives(NamedTuple):
    """Bands that are already coded and tell where this one is busy."""

    parent: Plane | None = None
    sibling: Plane | None = None
    earlier: Plane | None = None
    """The same band of the plane before."""
    earlier_weight: int = 0


class Header(NamedTuple):
    classes: int
    """How many classes the band uses. With one it is all zeros, and nothing is coded."""
    shift: int
    """Scales the contexts to the band, for deep samples."""

    @classmethod
    def measure(cls, values: Plane) -> "Header":
        if backend.is_native():
            largest = backend.native.largest_magnitude(values)
        else:
            largest = max(int(values.max(initial=0)), -int(values.min(initial=0)))
        typical = int(np.abs(values).mean()) if largest > _LARGEST_UNSHIFTED else 0
        return cls(bisect_right(_CLASS_BASES, largest), min((typical >> 5).bit_length(), MAX_SHIFT))

    @classmethod
    def read(cls, reader: fields.FieldReader) -> "Header":
        packed = reader.number("a subband's header", 0, _CLASSES * (MAX_SHIFT + 1) - 1)
        return cls(classes=packed % _CLASSES + 1, shift=packed // _CLASSES)

    def pack(self) -> bytes:
        return fields.number(_CLASSES * self.shift + self.classes - 1)


def context_of(activity: Plane) -> Plane:
    """Two and a half contexts to the octave, on a logarithm that is linear within each."""
    octaves = np.frexp(activity + 2)[1].astype(np.int64) - 2
    logarithm = 256 * (octaves - 1) + (((activity + 2) << 7) >> octaves)
    contexts: Plane = np.minimum((5 * logarithm) >> 9, CONTEXTS - 1)
    return contexts


@cache
def prior(shift: int) -> Plane:
    """The counts that each context starts with: a heavy tail about its typical magnitude."""
    counts = []
    for threshold in np.searchsorted(context_of(np.arange(2048)), range(CONTEXTS)).tolist():
        scale = ((threshold + 2) * 11) << shift
        tails = [PRIOR_WEIGHT * scale**5 // (scale + 32 * b - 16) ** 5 for b in _CLASS_BASES[1:]]
        counts.append(1 - np.diff([PRIOR_WEIGHT, *tails, 0]))
    return np.array(counts, np.int32)


class _Model:
    def __init__(self, values: Plane, relatives: Relatives, header: Header) -> None:
        self._values = values
        self._header = header
        self._counts = prior(header.shift)[:, : header.classes].astype(np.int64)
        self._coded = self._next_table = 0
        parent = relatives.parent
        self._guide = (
            self._magnitudes(None if parent is None else parent.repeat(2, 0).repeat(2, 1))
            + self._magnitudes(relatives.sibling)
            + self._magnitudes(relatives.earlier) * relatives.earlier_weight
        )

    def _magnitudes(self, band: Plane | None) -> Plane:
        rows, columns = self._values.shape
        out = np.zeros((rows, columns), np.int64)
        if band is not None:
            band = band[:rows, :columns]
            out[: band.shape[0], : band.shape[1]] = _limited(band)
        return out

    def begin_row(self, y: int) -> Plane:
        """Bring the tables up to date, and return the contexts of row `y`."""
        if self._coded >= self._next_table:
            self._make_tables()
        self._coded += self._values.shape[1]
        activity = self._guide[y].copy()
        if y >= 1:
            activity += np.convolve(_limited(self._values[y - 1]), [1, 2, 3, 2, 1])[2:-2]
        if y >= 2:
            activity += 2 * _limited(self._values[y - 2])
        return context_of(activity >> self._header.shift)

    def count(self, contexts: Plane, classes: Plane) -> None:
        np.add.at(self._counts, (contexts, classes), INCREMENT)

    def _make_tables(self) -> None:
        classes = self._header.classes
        totals = self._counts.sum(1, keepdims=True)
        ratio = (((1 << TABLE_BITS) - classes) << 32) // totals
        starts = np.arange(classes) + (((self._counts.cumsum(1) - self._counts) * ratio) >> 32)
        starts = np.pad(starts, ((0, 0), (0, 1)), constant_values=1 << TABLE_BITS)
        self.starts = starts << (PRECISION - TABLE_BITS)
        self._counts = np.where(totals > COUNT_LIMIT, (self._counts + 1) >> 1, self._counts)
        self._next_table = self._coded + min(max(self._coded // 2, FIRST_INTERVAL), LAST_INTERVAL)


def _limited(values: Plane) -> Plane:
    return np.minimum(np.abs(values.astype(np.int64)), MAGNITUDE_LIMIT)


def encode_band(out: Encoders, values: Plane, relatives: Relatives, header: Header) -> None:
    if header.classes == 1:
        return
    if out.native:
        backend.native.sp25_encode(out.native, values, relatives, *header, prior(header.shift))
        return
    model = _Model(values, relatives, header)
    for y, row in enumerate(values.astype(np.int64)):
        contexts = model.begin_row(y)
        classes = np.searchsorted(CLASS_BASE, np.abs(row), "right") - 1
        starts = model.starts[contexts, classes]
        out.put(np.arange(len(row)), starts, model.starts[contexts, classes + 1] - starts)
        out.put_bits(((np.abs(row) - CLASS_BASE[classes]) << 1) | (row < 0), RAW_BITS[classes])
        model.count(contexts, classes)


def decode_band(source: Decoders, values: Plane, relatives: Relatives, header: Header) -> None:
    """Fill `values`."""
    if header.classes == 1 or not values.size:
        values[...] = 0
        return
    if source.native:
        backend.native.sp25_decode(source.native, values, relatives, *header, prior(header.shift))
        return
    model = _Model(values, relatives, header)
    for y, row in enumerate(values):
        contexts = model.begin_row(y)
        table = model.starts.tolist()
        classes = np.empty(len(row), np.int64)
        for x, context in enumerate(contexts.tolist()):
            stream, starts = source.streams[x % source.count], table[context]
            k = bisect_right(starts, stream.peek()) - 1
            classes[x] = k
            stream.consume(starts[k], starts[k + 1] - starts[k])
        raw = source.get_bits(RAW_BITS[classes])
        row[:] = (CLASS_BASE[classes] + (raw >> 1)) * (1 - 2 * (raw & 1))
        model.count(contexts, classes)
