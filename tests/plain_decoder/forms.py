"""Tiles that have a form."""

import lzma
from copy import copy
from itertools import accumulate, product

from plain_decoder.notation import little, require
from plain_decoder.tile import decode_tile


def decode_formed(image, tile, layers):
    if not image.is_extended or layers[0].data[0] < 8:
        return decode_tile(image, tile, layers)
    shape = *map(len, tile), image.channels
    sample_at = {8: mosaic, 9: montage, 10: overlay, 11: general}[layers[0].number("form")]
    sample_at = sample_at(image, layers, *shape)
    require(not any(layer.data for layer in layers), "layer too long")
    places = product(*map(enumerate, tile), range(image.channels))
    return {(f, y, x, c): sample_at(i, j, k, c) for (i, f), (j, y), (k, x), c in places}


def inner(image, layers, frames, height, width, channels):
    image = copy(image)
    image.channels = channels
    blobs = [layer.blob("inner tile") for layer in layers]
    return decode_tile(image, (range(frames), range(height), range(width)), blobs)


def mosaic(image, layers, frames, height, width, channels):
    own = inner(image, layers, 4 * frames, (height + 1) // 2, (width + 1) // 2, channels)
    return lambda f, y, x, c: own[(2 * (y % 2) + x % 2) * frames + f, y // 2, x // 2, c]


def montage(image, layers, frames, height, width, channels):
    n = layers[0].number("across")
    own = inner(image, layers, 1, frames // n * height, n * width, channels)
    return lambda f, y, x, c: own[0, f // n * height + y, f % n * width + x, c]


def overlay(image, layers, frames, height, width, channels):
    grey, colour = (inner(image, layers, frames, height, width, n) for n in (channels - 2, 3))
    return lambda f, y, x, c: (
        max(colour[f, y, x, c], grey[f, y, x, 0]) if c < 3 else grey[f, y, x, c - 2]
    )


def general(image, layers, frames, height, width, channels):
    unit, coarse = 1 << image.levels, {}
    if image.levels:
        grid = range(frames), range(-(-height // unit)), range(-(-width // unit))
        coarse = decode_tile(image, grid, layers[:1])
    body, count = layers[min(image.levels, 1)], frames * height * width * channels
    order, planes = body.number("order"), body.number("byte planes")
    filters = [{"id": lzma.FILTER_LZMA2, "dict_size": max(count * image.size, 4096)}]
    data = lzma.decompress(body.raw("lzma", len(body.data)), lzma.FORMAT_RAW, filters=filters)
    size = image.size
    words = [
        little(data[i::count] if planes else data[i * size : (i + 1) * size]) for i in range(count)
    ]
    words = [-(n + 1) // 2 if n % 2 else n // 2 for n in words] if order else words
    for _, c in product(range(order), range(channels)):
        words[c::channels] = [word % 256**size for word in accumulate(words[c::channels])]

    def sample_at(f, y, x, c):
        return words[((f * height + y) * width + x) * channels + c]

    require(
        all(sample_at(f, y * unit, x * unit, c) == v for (f, y, x, c), v in coarse.items()), "grid"
    )
    return sample_at
