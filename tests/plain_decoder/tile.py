"""A tile: its channel maps, parts and samples."""

import zlib
from collections import namedtuple
from functools import partial
from itertools import accumulate, product

from plain_decoder.fixed_point import FixedPoint, floats, layer_bands, read_fixed_point
from plain_decoder.graphics import graphics_part
from plain_decoder.mixture import mixture_part
from plain_decoder.notation import Bits, little, places, require, zeros
from plain_decoder.sp25 import restore_colour, sp25_part
from plain_decoder.spiht import spiht_part

Map = namedtuple("Map", "maximum offset step shift table")
Plane = namedtuple("Plane", "owner frame channel width maximum")


def decode_tile(image, tile, layers):
    frames, rows, columns = tile
    owners = list(product(frames, range(image.channels)))
    maps = [read_map(layers[0], image.type[1] == "f") for _ in owners]
    parts = {}
    for owner, (frame, channel) in enumerate(owners):
        alpha = image.channels in (2, 4) and channel == image.channels - 1
        bits = maps[owner].maximum.bit_length() if maps[owner] else 0
        for tier, left in enumerate(range(bits, 0, -16)):
            width = min(left, 16)
            maximum = (1 << width) - 1 if tier else maps[owner].maximum >> left - width
            plane = Plane(owner, frame, channel, width, maximum)
            parts.setdefault((tier, alpha), []).append(plane)
    codes = [zeros(len(rows), len(columns)) for _ in owners]
    for _, part in sorted(parts.items()):
        way = layers[0].number("way")
        require(way <= (2 if image.coder == "mixture" else 1), "way")
        blobs = [layer.blob(f"layer {i}: blob") for i, layer in enumerate(layers)]
        if way == 0:
            planes = plain_part(blobs, [plane.width for plane in part], len(rows), len(columns))
        elif image.coder == "mixture":
            size, mixture = (len(rows), len(columns)), partial(decode_mixture, image, part)
            if way == 1:
                planes = mixture(blobs, size)
            else:
                planes = graphics_part(blobs, part, 0 in triples(part), size, mixture)
        else:
            coloured = 0 in triples(part) and image.colour != "none"
            highest = 2 ** max(plane.maximum for plane in part).bit_length() - 1
            ranges = [(-highest * (coloured and i in (1, 2)), highest) for i in range(len(part))]
            if image.coder == "spiht":
                planes = spiht_part(blobs, len(part), (len(rows), len(columns)), image.transform)
            else:
                planes = sp25_part(blobs, ranges, (len(rows), len(columns)), image.transform)
            if coloured:
                restore_colour(image.colour, *planes[:3])
        for (owner, _, _, width, _), plane in zip(part, planes, strict=True):
            for y, x in places(plane):
                codes[owner][y][x] = codes[owner][y][x] << width | plane[y][x]
    samples = {}
    for (frame, channel), channel_map, plane in zip(owners, maps, codes, strict=True):
        if isinstance(channel_map, FixedPoint):
            values = floats(
                channel_map, plane, [layer.blob("rests") for layer in layers], image.size
            )
        elif channel_map:
            values = [[sample(image, channel_map, code) for code in row] for row in plane]
        samples |= {(frame, rows[y], columns[x], channel): values[y][x] for y, x in places(plane)}
    require(not any(layer.data for layer in layers), "layer too long")
    return samples


def decode_mixture(image, part, blobs, size):
    green = triples(part) if image.colour == "green" else []
    return mixture_part(blobs, part, green, size, image.weights)


def read_map(layer, is_float):
    kind = layer.number("map kind")
    if kind == 0:
        return None
    if kind == 4:
        return read_fixed_point(layer)
    maximum, offset, step = map(layer.number, Map._fields[:3])
    shift = layer.number("shift") if is_float else 0
    table = None
    if kind in (2, 3):
        gaps = zlib.decompress(layer.blob("gaps").data, -15)
        table = [0, *accumulate(little(gaps[i::maximum]) for i in range(maximum))]
    return Map(maximum, offset, step, shift, table)


def triples(part):
    sources = [(plane.frame, plane.channel) for plane in part]
    return [i for i, (f, _) in enumerate(sources) if sources[i : i + 3] == [(f, 0), (f, 1), (f, 2)]]


def plain_part(blobs, widths, height, width):
    planes = [zeros(height, width) for _ in widths]
    for layer, blob in enumerate(blobs):
        bands = layer_bands(layer, len(blobs) - 1, height, width)
        for (plane, bits), (ys, xs) in product(zip(planes, widths, strict=True), bands):
            packed = Bits(blob.raw("band", (len(ys) * len(xs) * bits + 7) // 8))
            for y, x in product(ys, xs):
                plane[y][x] = packed.read(bits)
    return planes


def sample(image, channel_map, code):
    _, offset, step, shift, table = channel_map
    rank = (offset + step * (table[code] if table else code)) % 256**image.size
    sign = 1 << 8 * image.size - 1
    if image.type[1] == "f":
        r = rank << shift
        return r ^ sign if r >= sign else ((2 * sign - 1 - r) >> shift) << shift
    return rank ^ sign if image.type[1] == "i" else rank
