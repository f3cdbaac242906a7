"""sp25 parts: the range decoder, contexts and colour."""

from bisect import bisect_right
from collections import namedtuple
from functools import cache
from itertools import accumulate, count, pairwise

from plain_decoder.levels import Levels
from plain_decoder.notation import HL_LH_HH, Bits, interleave, places, wrap, zeros

Symbol = namedtuple("Symbol", "context offset range point k start stop raw value")
CLASS_BASE = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, *(1 << k - 6 for k in range(12, 32))]
RAW_BITS = [0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, *(k - 5 for k in range(12, 31)), 32]
CONTEXTS, MAGNITUDE_LIMIT = 25, 1 << 24
TABLE_BITS, INCREMENT, PRIOR_WEIGHT, COUNT_LIMIT = 15, 64, 2048, 1 << 17
FIRST_INTERVAL, LAST_INTERVAL = 64, 8192


def grid_sizes(size, levels):
    sizes = [size]
    for _ in range(levels):
        sizes.insert(0, tuple((side + 1) // 2 for side in sizes[0]))
    return sizes


def first_layer(blobs, plane_count, size):
    """The size of each layer's grid, and each plane's first low band."""
    sizes = grid_sizes(size, len(blobs) - 1)
    first = Blob(blobs[0], plane_count)
    return sizes, [sum_differences(first.band(*sizes[0])) for _ in range(plane_count)]


def sp25_part(blobs, ranges, size, transform):
    plane_count, levels = len(ranges), len(blobs) - 1
    inverses = [Levels(transform, blobs[0], levels, size, *bounds) for bounds in ranges]
    sizes, planes = first_layer(blobs, plane_count, size)
    bands = {}
    for layer, (h, w) in enumerate(sizes[1:], 1):
        blob = Blob(blobs[layer], 3 * plane_count)
        for plane in range(plane_count):
            whole = zeros(h, w)
            interleave(whole, planes[plane], 0, 0)
            for side, (i, j) in enumerate(HL_LH_HH):
                band = bands[layer, plane, side] = blob.band(
                    (h + 1 - i) // 2,
                    (w + 1 - j) // 2,
                    parent=bands.get((layer - 1, plane, side), ()),
                    sibling=bands.get((layer, plane, side - 1), ()),
                    earlier=bands[layer, plane - 1, side] if plane >= 2 else (),
                )
                interleave(whole, band, i, j)
            planes[plane] = inverses[plane].merge(whole, levels - layer)
    return [inverse.finish(plane) for inverse, plane in zip(inverses, planes, strict=True)]


class Stream:
    def __init__(self, data):
        self.words, self.words_read = Bits(data), 2
        self.range = 2**64 - 1
        self.offset = self.words.read(32) * 2**32 + self.words.read(32)

    def symbol(self, start, symbols):
        before = self.offset, self.range
        scale = self.range >> 24
        point = min(self.offset // scale, 2**24 - 1)
        k = bisect_right(range(symbols), point, key=start) - 1
        self.offset -= scale * start(k)
        self.range = scale * (start(k + 1) - start(k))
        if self.range < 2**32:
            self.range *= 2**32
            self.words_read += 1
            self.offset = (self.offset * 2**32 + self.words.read(32)) % 2**64
        return k, (*before, point, k, start(k), start(k + 1))


class Blob:
    def __init__(self, reader, band_count):
        self.log = reader.log
        self.headers = [reader.number("band header") for _ in range(band_count)]
        lengths = [reader.number("stream length") for _ in range(reader.number("stream count"))]
        self.streams = [Stream(reader.raw("stream", 4 * length)) for length in lengths]
        self.raw = reader.raw("raw bits", len(reader.data))
        self.bits = Bits(self.raw)

    def band(self, height, width, parent=(), sibling=(), earlier=()):
        shift, last_class = divmod(self.headers.pop(0), 32)
        this = zeros(height, width)
        if not last_class:
            return this
        counts = [prior(context, shift)[: last_class + 1] for context in range(CONTEXTS)]
        next_table = 0
        for y in range(height):
            coded = y * width
            if coded >= next_table:
                tables = [make_table(row) for row in counts]
                counts = [[(n + 1) >> 1 for n in c] if sum(c) > COUNT_LIMIT else c for c in counts]
                next_table = coded + min(max(coded // 2, FIRST_INTERVAL), LAST_INTERVAL)
            for x in range(width):
                activity = sum((3 - abs(d)) * m(this, y - 1, x + d) for d in range(-2, 3))
                activity += 2 * m(this, y - 2, x) + m(parent, y >> 1, x >> 1)
                activity += m(sibling, y, x) + 2 * m(earlier, y, x)
                context = context_of(activity >> shift)
                stream = self.streams[x % len(self.streams)]
                k, working = stream.symbol(tables[context].__getitem__, last_class + 1)
                r = self.bits.read(RAW_BITS[k])
                this[y][x] = (CLASS_BASE[k] + (r >> 1)) * (-1 if r & 1 else 1)
                counts[context][k] += INCREMENT
                self.log.append(Symbol(context, *working, r, this[y][x]))
        return this


def m(band, y, x):
    inside = 0 <= y < len(band) and 0 <= x < len(band[y])
    return min(abs(band[y][x]), MAGNITUDE_LIMIT) if inside else 0


def context_of(a):
    octaves = (a + 2).bit_length() - 2
    logarithm = 256 * (octaves - 1) + (((a + 2) << 7) >> octaves)
    return min((5 * logarithm) >> 9, CONTEXTS - 1)


@cache
def prior(context, shift):
    t = next(t for t in count() if context_of(t) >= context)
    scale = ((t + 2) * 11) << shift
    tail = [PRIOR_WEIGHT * scale**5 // (scale + 32 * base - 16) ** 5 for base in CLASS_BASE[1:]]
    return [1 + a - b for a, b in pairwise([PRIOR_WEIGHT, *tail, 0])]


def make_table(counts):
    ratio = ((2**TABLE_BITS - len(counts)) << 32) // sum(counts)
    below = enumerate(accumulate(counts[:-1], initial=0))
    return [*((k + ((n * ratio) >> 32)) << (24 - TABLE_BITS) for k, n in below), 2**24]


def sum_differences(band):
    for y, x in places(band)[1:]:
        band[y][x] = wrap(band[y][x] + (band[y][x - 1] if x else band[y - 1][0]))
    return band


def restore_colour(colour, red, green, blue):
    for y, x in places(red):
        r, g, b = first, second, third = red[y][x], green[y][x], blue[y][x]
        if colour == "rct":
            g = first - ((second + third) >> 2)
            r, b = third + g, second + g
        elif colour == "ycocg":
            t = first - (third >> 1)
            g, b = third + t, t - (second >> 1)
            r = second + b
        elif colour == "green":
            r, g, b = second + first, first, third + first
        red[y][x], green[y][x], blue[y][x] = r, g, b
