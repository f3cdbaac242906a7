"""A slow decoder of images, in the order of docs/format.md and with nothing from iwt.

It takes the wavelets from the document's own tables. `log` collects what is read.
"""

import hashlib
import re
import zlib
from bisect import bisect_right
from collections import namedtuple
from functools import cache
from itertools import accumulate, count, pairwise, product
from pathlib import Path

DOCUMENT = Path(__file__).parents[1] / "docs" / "format.md"
Field = namedtuple("Field", "name data value")
Symbol = namedtuple("Symbol", "context offset range point k start stop raw value")
Map = namedtuple("Map", "maximum offset step shift table")


def require(condition, cause):
    if not condition:
        raise ValueError(cause)


# Notation and fields


class Reader:
    def __init__(self, data, log):
        self.data, self.log = data, log

    def take(self, length):
        require(length <= len(self.data), "cut short")
        taken, self.data = self.data[:length], self.data[length:]
        return taken

    def raw(self, name, length, meaning=lambda data: None):
        data = self.take(length)
        self.log.append(Field(name, data, meaning(data)))
        return data

    def fixed(self, name, length):
        return little(self.raw(name, length, little))

    def number(self, name):
        length = next(i for i, byte in enumerate(self.data[:10], 1) if byte < 0x80)
        value = sum((byte & 0x7F) << 7 * i for i, byte in enumerate(self.data[:length]))
        self.raw(name, length, lambda _: value)
        return value

    def blob(self, name):
        return Reader(self.take(self.number(f"{name} length")), self.log)

    def text(self, name):
        return self.raw(name, 1 + self.data[0], lambda data: data[1:].decode())[1:].decode()


def little(data):
    return int.from_bytes(data, "little")


class Bits:
    def __init__(self, data):
        self.bits = little(data)

    def read(self, width):
        value, self.bits = self.bits % (1 << width), self.bits >> width
        return value


# File, directory, order of pieces, spare copy


def decode(data, log=None):
    """The image of an array's stream, with `samples` as little-endian bytes."""
    file = Reader(data, [] if log is None else log)
    require(file.raw("signature", 8) == b"\x89IWT\r\n\x1a\n", "signature")
    require(file.fixed("version", 1) == 1, "version")
    directory = Reader(file.take(file.fixed("directory length", 4)), file.log)
    require(directory.raw("tag", 4, bytes.decode) == b"IMAG", "not an array")
    image = Image(directory.blob("record"))
    require(not directory.data, "not an array")
    front = len(data) - len(file.data) + 4
    require(little(file.raw("head crc", 4)) == zlib.crc32(data[: front - 4]), "head crc")
    layers = [[] for _ in image.tiles]
    for layer in range(image.levels + 1):
        for pieces, readers in zip(image.pieces, layers, strict=True):
            length, crc = pieces[layer]
            readers.append(Reader(file.take(length), file.log))
            require(zlib.crc32(readers[-1].data) == crc, "piece crc")
    require(file.data == spare_copy(data[: len(data) - len(file.data)], front), "spare copy")
    samples = {}
    for tile, readers in zip(image.tiles, layers, strict=True):
        samples |= decode_tile(image, tile, readers)
    image.samples = b"".join(samples[at].to_bytes(image.size, "little") for at in sorted(samples))
    require(hashlib.sha256(image.samples).digest() == image.hash, "hash")
    return image


class Image:
    def __init__(self, record):
        dimensions = record.number("dimensions")
        shape = [record.number(name) for name in ("frames", "height", "width", "channels")]
        self.shape = tuple(shape if dimensions == 4 else shape[1 : 1 + dimensions])
        self.channels = shape[3]
        sides = [record.number(f"tile {name}") for name in ("frames", "height", "width")]
        self.type = record.text("sample type")
        self.size = int(self.type[2])
        self.levels = record.number("levels")
        require(record.text("coder") == "sp25", "coder")
        self.colour, self.wavelet = record.text("colour"), record.text("wavelet")
        self.hash = record.raw("samples hash", 32)
        cuts = (
            [range(start, min(start + side, length)) for start in range(0, length, side)]
            for length, side in zip(shape[:3], sides, strict=True)
        )
        self.tiles = list(product(*cuts)) if self.channels else []
        self.pieces = [
            [
                (record.number(f"layer {layer} length"), little(record.raw("its crc", 4)))
                for layer in range(self.levels + 1)
            ]
            for _ in self.tiles
        ]
        require(not record.data, "record too long")


def spare_copy(body, front):
    if len(body) < 1 << 16:
        return b""
    copy = body[: front if len(body) < 1 << 20 else front + -front % 4096]
    return copy + len(copy).to_bytes(4, "little") + zlib.crc32(copy).to_bytes(4, "little")


# Tile


def decode_tile(image, tile, layers):
    frames, rows, columns = tile
    owners = list(product(frames, range(image.channels)))
    maps = [read_map(layers[0]) for _ in owners]
    parts = {}
    for owner, (_, channel) in enumerate(owners):
        alpha = image.channels in (2, 4) and channel == image.channels - 1
        bits = maps[owner].maximum.bit_length() if maps[owner] else 0
        for depth, left in enumerate(range(bits, 0, -16)):
            parts.setdefault((depth, alpha), []).append((owner, min(left, 16), channel))
    codes = [zeros(len(rows), len(columns)) for _ in owners]
    for _, part in sorted(parts.items()):
        _, widths, channels = zip(*part, strict=True)
        way = layers[0].number("way")
        blobs = [layer.blob(f"layer {i}: blob") for i, layer in enumerate(layers)]
        if way == 0:
            planes = plain_part(blobs, widths, len(rows), len(columns))
        else:
            planes = sp25_part(blobs, len(part), len(rows), len(columns), image.wavelet)
            if channels[:3] == (0, 1, 2):
                restore_colour(image.colour, *planes[:3])
        for (owner, width, _), plane in zip(part, planes, strict=True):
            for y, x in places(plane):
                codes[owner][y][x] = codes[owner][y][x] << width | plane[y][x]
    require(not any(layer.data for layer in layers), "layer too long")
    samples = {}
    for (frame, channel), channel_map, plane in zip(owners, maps, codes, strict=True):
        if channel_map:
            values = [[sample(image, channel_map, code) for code in row] for row in plane]
        samples |= {(frame, rows[y], columns[x], channel): values[y][x] for y, x in places(plane)}
    return samples


def read_map(layer):
    kind = layer.number("map kind")
    if kind == 0:
        return None
    maximum, offset, step, shift = map(layer.number, Map._fields[:4])
    table = None
    if kind == 2:
        gaps = zlib.decompress(layer.blob("gaps").data, -15)
        table = [0, *accumulate(little(gaps[i::maximum]) for i in range(maximum))]
    return Map(maximum, offset, step, shift, table)


def zeros(height, width):
    return [[0] * width for _ in range(height)]


def places(band):
    return [(y, x) for y, row in enumerate(band) for x in range(len(row))]


# Plain parts

HL_LH_HH = (0, 1), (1, 0), (1, 1)


def plain_part(blobs, widths, height, width):
    planes = [zeros(height, width) for _ in widths]
    for layer, blob in enumerate(blobs):
        unit = 1 << len(blobs) - 1 - layer
        rows, columns = range(0, height, unit), range(0, width, unit)
        bands = [(rows[i::2], columns[j::2]) for i, j in HL_LH_HH] if layer else [(rows, columns)]
        for (plane, bits), (ys, xs) in product(zip(planes, widths, strict=True), bands):
            packed = Bits(blob.raw("band", (len(ys) * len(xs) * bits + 7) // 8))
            for y, x in product(ys, xs):
                plane[y][x] = packed.read(bits)
    return planes


# sp25 parts

CLASS_BASE = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, *(1 << k - 6 for k in range(12, 32))]
RAW_BITS = [0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, *(k - 5 for k in range(12, 31)), 32]
CONTEXTS, MAGNITUDE_LIMIT = 25, 1 << 24
TABLE_BITS, INCREMENT, PRIOR_WEIGHT, COUNT_LIMIT = 15, 64, 2048, 1 << 17
FIRST_INTERVAL, LAST_INTERVAL = 64, 8192


def sp25_part(blobs, plane_count, height, width, wavelet):
    sizes = [(height, width)]
    for _ in blobs[1:]:
        sizes.insert(0, tuple((side + 1) // 2 for side in sizes[0]))
    first = Blob(blobs[0], plane_count)
    planes = [sum_differences(first.band(*sizes[0])) for _ in range(plane_count)]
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
            planes[plane] = unlift_plane(whole, wavelet)
    return planes


class Stream:
    def __init__(self, data):
        self.words = Bits(data)
        self.range = 2**64 - 1
        self.offset = self.words.read(32) * 2**32 + self.words.read(32)

    def symbol(self, start):
        before = self.offset, self.range
        scale = self.range >> 24
        point = min(self.offset // scale, 2**24 - 1)
        k = bisect_right(start, point) - 1
        self.offset -= scale * start[k]
        self.range = scale * (start[k + 1] - start[k])
        if self.range < 2**32:
            self.range *= 2**32
            self.offset = (self.offset * 2**32 + self.words.read(32)) % 2**64
        return k, (*before, point, k, start[k], start[k + 1])


class Blob:
    def __init__(self, reader, band_count):
        self.log = reader.log
        self.headers = [reader.number("band header") for _ in range(band_count)]
        lengths = [reader.number("stream length") for _ in range(reader.number("stream count"))]
        self.streams = [Stream(reader.raw("stream", 4 * length)) for length in lengths]
        self.bits = Bits(reader.raw("raw bits", len(reader.data)))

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
                k, working = self.streams[x % len(self.streams)].symbol(tables[context])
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
        band[y][x] += band[y][x - 1] if x else band[y - 1][0]
    return band


def interleave(whole, band, i, j):
    for y, x in places(band):
        whole[2 * y + i][2 * x + j] = band[y][x]


@cache
def steps_of(wavelet):
    text = DOCUMENT.read_text("utf-8")
    names = re.search(rf"^\| `{re.escape(wavelet)}` \| ([A-Z0-9 ]+) \|$", text, re.M)[1]
    steps = []
    for name in names.split():
        target, cells = re.search(rf"^\| {name} \| (LOW|HIGH) (.*)", text, re.M).groups()
        steps.append((int(target == "HIGH"), *map(int, cells.replace("|", " ").split())))
    return steps


def unlift_plane(whole, wavelet):
    rows = [unlift(row, wavelet) for row in whole]
    columns = [unlift(list(column), wavelet) for column in zip(*rows, strict=True)]
    return [list(row) for row in zip(*columns, strict=True)]


def unlift(s, wavelet):
    n = len(s)
    for odd, first, *weights, ahead, rounding, shift in steps_of(wavelet)[::-1] if n > 1 else ():
        for p in reversed(range(odd, n, 2)):
            centre = p - 1 if odd else p + 1
            total = sum(w * s[mirror(centre + 2 * k, n)] for k, w in enumerate(weights, first))
            if p + 2 < n:
                total += ahead * s[p + 2]
            s[p] -= (total + rounding) >> shift
    return s


def mirror(q, n):
    q %= 2 * n - 2
    return q if q < n else 2 * n - 2 - q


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


# Samples


def sample(image, channel_map, code):
    _, offset, step, shift, table = channel_map
    rank = offset + step * (table[code] if table else code)
    sign = 1 << 8 * image.size - 1
    if image.type[1] == "f":
        r = rank << shift
        return r ^ sign if r >= sign else ((2 * sign - 1 - r) >> shift) << shift
    return rank ^ sign if image.type[1] == "i" else rank
