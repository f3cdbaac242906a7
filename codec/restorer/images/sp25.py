"""sp25.md: the blobs of an sp25 part, and the values, contexts and tables of its bands."""

from bisect import bisect_left
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from restorer.images.arrays import Array, Bits, band_sizes, bit_length, grid_sizes, wrap
from restorer.images.parts import Part
from restorer.images.range_decoder import POINTS, PRECISION, RangeDecoder
from restorer.images.transforms import inverse_transform, read_notes
from restorer.images.wavelets import Transform
from restorer.notation import Reader, require

MAX_SHIFT = 24
MAX_CLASSES = 32
STREAM_COUNTS = (1, 2, 4, 8, 16, 32)
CLASS_BASE = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, *(2 ** (k - 6) for k in range(12, 32)))
RAW_BITS = (0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, *(k - 5 for k in range(12, 31)), 32)
MAGNITUDE_LIMIT = 1 << 24
CONTEXTS = 25
TABLE_BITS = 15
INCREMENT = 64
PRIOR_WEIGHT = 2048
COUNT_LIMIT = 1 << 17
FIRST_INTERVAL = 64
LAST_INTERVAL = 8192


class Symbol(NamedTuple):
    """An entry of the log: a value, and its stream's state before it was read."""

    context: int
    offset: int
    range: int
    point: int
    k: int
    start: int
    stop: int
    r: int
    value: int


def decode_sp25_part(
    part: Part, blobs: list[Reader], colour: str, transform: Transform
) -> list[Array]:
    levels = len(blobs) - 1
    sizes = grid_sizes(part.height, part.width, levels)
    notes = [read_notes(blobs[0], transform, levels) for _ in part.planes]
    # bands[plane][layer] is the layer's one band, or its HL, LH and HH.
    bands = [[[low]] for low in read_first_layer(blobs[0], len(part.planes), *sizes[0])]
    for layer in range(1, levels + 1):
        blob = Blob(blobs[layer], 3 * len(part.planes))
        for plane, own in enumerate(bands):
            own.append([])
            for orientation, size in enumerate(band_sizes(*sizes[layer])):
                activity = np.zeros(size, np.int64)
                if layer >= 2:
                    parent = own[layer - 1][orientation]
                    _add_magnitudes(activity, parent.repeat(2, axis=0).repeat(2, axis=1), 1)
                if orientation >= 1:
                    sibling = own[layer][orientation - 1]
                    _add_magnitudes(activity, sibling, 1)
                if plane >= 2:
                    earlier = bands[plane - 1][layer][orientation]
                    _add_magnitudes(activity, earlier, 2)
                own[layer].append(blob.read_band(activity))
    return inverse_transform(part, bands, notes, colour, transform)


def read_first_layer(reader: Reader, plane_count: int, height: int, width: int) -> list[Array]:
    """Each plane's first low band, from the blob of layer 0 after any notes."""
    blob = Blob(reader, plane_count)
    no_relatives = np.zeros((height, width), np.int64)
    return [_sum_differences(blob.read_band(no_relatives)) for _ in range(plane_count)]


def _sum_differences(band: Array) -> Array:
    """transforms.md, "Levels"."""
    values = band.astype(np.int64)
    values[:, 0] = np.cumsum(values[:, 0])
    return wrap(np.cumsum(values, axis=1)).astype(np.int32)


def read_streams(reader: Reader) -> list[RangeDecoder]:
    count = reader.number("stream count")
    require(count in STREAM_COUNTS, f"a layer cannot have {count} streams")
    lengths = [reader.number("stream length") for _ in range(count)]
    return [RangeDecoder(reader.raw("stream", 4 * length)) for length in lengths]


class Blob:
    """One layer's blob, whose bands are read in turn."""

    def __init__(self, reader: Reader, band_count: int) -> None:
        largest = MAX_CLASSES * MAX_SHIFT + MAX_CLASSES - 1
        self.headers = iter([reader.number("band header", 0, largest) for _ in range(band_count)])
        self.streams = read_streams(reader)
        self.raw_bits = Bits(reader.raw("raw bits", reader.left))
        self.log = reader.log

    def read_band(self, relatives: Array) -> Array:
        """The next band, from the share that its relatives have in each value's activity."""
        height, width = relatives.shape
        shift, last_class = divmod(next(self.headers), MAX_CLASSES)
        band = np.zeros((height, width), np.int32)
        if last_class == 0 or band.size == 0:
            return band
        tables = Tables(last_class + 1, shift)
        # The magnitudes of the two rows above, with two zeros at each end.
        above = np.zeros(width + 4, np.int64)
        two_above = np.zeros(width + 4, np.int64)
        for y in range(height):
            activity = relatives[y] + 2 * two_above[2:-2]
            activity += np.convolve(above, [1, 2, 3, 2, 1], mode="valid")
            tables.start_row(width)
            row = self._read_row(context_of(activity >> shift), tables)
            band[y] = row
            two_above, above = above, np.zeros(width + 4, np.int64)
            above[2:-2] = _magnitudes(row)
        return band

    def _read_row(self, contexts: Array, tables: "Tables") -> Array:
        classes = []
        states = []
        for x, context in enumerate(contexts.tolist()):
            stream = self.streams[x % len(self.streams)]
            if self.log is not None:
                states.append((context, stream.offset, stream.range, stream.point()))
            k = stream.symbol(tables.start[context])
            tables.counts[context][k] += INCREMENT
            classes.append(k)
        r = self.raw_bits.read(np.array(RAW_BITS, np.int64)[classes])
        magnitudes = np.array(CLASS_BASE, np.int64)[classes] + (r >> 1)
        values = wrap(np.where(r % 2 == 1, -magnitudes, magnitudes))
        if self.log is not None:
            for x, (state, k) in enumerate(zip(states, classes, strict=True)):
                start = tables.start[state[0]]
                self.log.append(
                    Symbol(*state, k, start[k], start[k + 1], int(r[x]), int(values[x]))
                )
        return values


def _magnitudes(values: Array) -> Array:
    magnitudes: Array = np.minimum(np.abs(values.astype(np.int64)), MAGNITUDE_LIMIT)
    return magnitudes


def _add_magnitudes(activity: Array, band: Array, weight: int) -> None:
    """Adds `weight * m(band, y, x)` at each place. The two need not have the same size."""
    height, width = np.minimum(activity.shape, band.shape)
    activity[:height, :width] += weight * _magnitudes(band[:height, :width])


def context_of(a: Array) -> Array:
    octaves = bit_length(a + 2) - 2
    logarithm = 256 * (octaves - 1) + (((a + 2) << 7) >> octaves)
    contexts: Array = np.minimum((5 * logarithm) >> 9, CONTEXTS - 1)
    return contexts


class Tables:
    """A band's counts in each context, and the `start` that was last made from them."""

    def __init__(self, classes: int, shift: int) -> None:
        self.counts = [_first_counts(context, shift)[:classes] for context in range(CONTEXTS)]
        self.start: list[list[int]] = []
        self.coded = 0
        self.next_table = 0

    def start_row(self, width: int) -> None:
        if self.coded >= self.next_table:
            self.start = [_start_of(counts) for counts in self.counts]
            for counts in self.counts:
                if sum(counts) > COUNT_LIMIT:
                    counts[:] = [(count + 1) >> 1 for count in counts]
            self.next_table = self.coded + min(max(self.coded // 2, FIRST_INTERVAL), LAST_INTERVAL)
        self.coded += width


@cache
def _first_counts(context: int, shift: int) -> list[int]:
    # context_of never falls, and has reached the last context well before 2048.
    t = bisect_left(context_of(np.arange(2048, dtype=np.int64)).tolist(), context)
    scale = ((t + 2) * 11) << shift
    tail = [PRIOR_WEIGHT * scale**5 // (scale + 32 * base - 16) ** 5 for base in CLASS_BASE[1:]]
    return [1 + this - following for this, following in pairwise([PRIOR_WEIGHT, *tail, 0])]


def _start_of(counts: list[int]) -> list[int]:
    ratio = ((2**TABLE_BITS - len(counts)) << 32) // sum(counts)
    start = []
    below = 0
    for k, count in enumerate(counts):
        start.append((k + ((below * ratio) >> 32)) << (PRECISION - TABLE_BITS))
        below += count
    return [*start, POINTS]
