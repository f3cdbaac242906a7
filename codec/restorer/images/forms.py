"""forms.md, "Forms"."""

import math

import numpy as np

from restorer.images.arrays import Array
from restorer.images.record import Image
from restorer.images.tiles import Shape, decode_tile
from restorer.notation import Reader, require, unlzma

MOSAIC, MONTAGE, OVERLAY, GENERAL = range(8, 12)
MAX_INNER_SIDE = 1 << 16
MAX_ORDER = 9


def decode_formed_tile(image: Image, shape: Shape, layers: list[Reader]) -> Array:
    """The samples of a tile of an IMAX record, which may have a form."""
    forms = {MOSAIC: _mosaic, MONTAGE: _montage, OVERLAY: _overlay, GENERAL: _general}
    first_number = Reader(layers[0].data).number("form")
    if first_number not in forms:
        return decode_tile(image, shape, layers)
    samples = forms[layers[0].number("form")](image, shape, layers)
    for layer in layers:
        layer.finish("a tile's layer")
    return samples


def _inner_tile(image: Image, shape: Shape, layers: list[Reader]) -> Array:
    return decode_tile(image, shape, [layer.blob("inner tile") for layer in layers])


def _mosaic(image: Image, shape: Shape, layers: list[Reader]) -> Array:
    frames, height, width, channels = shape
    rows, columns = (height + 1) // 2, (width + 1) // 2
    inner = _inner_tile(image, Shape(4 * frames, rows, columns, channels), layers)
    samples = np.zeros((frames, 2 * rows, 2 * columns, channels), inner.dtype)
    for i in 0, 1:
        for j in 0, 1:
            first = (2 * i + j) * frames
            samples[:, i::2, j::2] = inner[first : first + frames]
    return samples[:, :height, :width]


def _montage(image: Image, shape: Shape, layers: list[Reader]) -> Array:
    frames, height, width, channels = shape
    n = layers[0].number("across", 1, frames)
    require(frames % n == 0, "a montage's rows do not hold its frames evenly")
    rows, columns = frames // n * height, n * width
    require(max(rows, columns) <= MAX_INNER_SIDE, "a montage is too long")
    inner = _inner_tile(image, Shape(1, rows, columns, channels), layers)[0]
    corners = [(f // n * height, f % n * width) for f in range(frames)]
    return np.stack([inner[y : y + height, x : x + width] for y, x in corners])


def _overlay(image: Image, shape: Shape, layers: list[Reader]) -> Array:
    require(shape.channels >= 3, "an overlay has fewer than three channels")
    grey = _inner_tile(image, shape._replace(channels=shape.channels - 2), layers)
    colour = _inner_tile(image, shape._replace(channels=3), layers)
    return np.concatenate([np.maximum(colour, grey[..., :1]), grey[..., 1:]], axis=3)


def _general(image: Image, shape: Shape, layers: list[Reader]) -> Array:
    if image.levels == 0:
        return _read_body(image, shape, layers[0])
    samples = _read_body(image, shape, layers[1])
    spacing = 1 << image.levels
    grid = samples[:, ::spacing, ::spacing]
    coarse = decode_tile(image, Shape(*grid.shape), layers[:1])
    require(np.array_equal(coarse, grid), "a tile's first layer disagrees with its body")
    return samples


def _read_body(image: Image, shape: Shape, body: Reader) -> Array:
    order = body.number("order", 0, MAX_ORDER)
    has_byte_planes = body.number("byte planes", 0, 1)
    data = unlzma(body.raw("lzma", body.left), math.prod(shape) * image.size)
    if has_byte_planes:
        data = np.frombuffer(data, np.uint8).reshape(image.size, -1).T.tobytes()
    words: Array = np.frombuffer(data, f"<u{image.size}").reshape(-1, shape.channels)
    if order:
        # In two's complement, -(n + 1) // 2 for an odd n is n // 2 with every bit inverted.
        words = np.where(words % 2 == 1, ~(words // 2), words // 2)
    for _ in range(order):
        words = np.cumsum(words, axis=0, dtype=words.dtype.type)
    return words.reshape(shape)
