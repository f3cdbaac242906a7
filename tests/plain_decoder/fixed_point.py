"""Floats from the codes of a map of kind 4, and their rests."""

import zlib
from collections import namedtuple
from itertools import product

from plain_decoder.notation import HL_LH_HH, Bits, clamp, little, zeros

FixedPoint = namedtuple("FixedPoint", "maximum zero knee kept blank trims")


def read_fixed_point(layer):
    maximum, zero = layer.number("maximum"), layer.signed("zero")
    return FixedPoint(maximum, zero, *map(layer.number, FixedPoint._fields[2:]))


def layer_bands(layer, levels, height, width):
    unit = 1 << levels - layer
    rows, columns = range(0, height, unit), range(0, width, unit)
    return [(rows[i::2], columns[j::2]) for i, j in HL_LH_HH] if layer else [(rows, columns)]


def floats(point, codes, blobs, size):
    out, mantissa = zeros(len(codes), len(codes[0])), {2: 10, 4: 23, 8: 52}[size]
    for layer, blob in enumerate(blobs):
        bands = layer_bands(layer, len(blobs) - 1, len(codes), len(codes[0]))
        places = [place for band in bands for place in product(*band)]
        has_listed = any(codes[y][x] in (0, point.zero) for y, x in places)
        listed = runs(blob, size) if has_listed else None
        ends = zlib.decompress(blob.blob("ends").data, -15) if point.trims else None
        rests = Bits(blob.raw("rests", len(blob.data)))
        for number, (y, x) in enumerate(places):
            if codes[y][x] in (0, point.zero):
                out[y][x] = next(listed)
                continue
            magnitude = abs(codes[y][x] - point.zero)
            lacking = clamp(point.kept + 1 - magnitude.bit_length(), 0, point.knee - 1)
            length = mantissa - point.kept + lacking
            if ends is None:
                rest = rests.read(length)
            else:
                rest = (end := ends[number]) and (2 * rests.read(length - end) + 1) << end - 1
            sign = (codes[y][x] < point.zero) << 8 * size - 1
            out[y][x] = sign + (point.knee - 1 - lacking << mantissa) + (magnitude << length) + rest
    return out


def runs(blob, size):
    count, data = blob.number("run count"), zlib.decompress(blob.blob("runs").data, -15)
    values = [little(data[4 * count + size * i :][:size]) for i in range(count)]
    return (v for i, v in enumerate(values) for _ in range(little(data[4 * i : 4 * i + 4])))
