"""Puts an image together from its tiles: container.md, "IMAG: an image"."""

import hashlib
from collections.abc import Callable

import numpy as np

from restorer.images.arrays import Array
from restorer.images.forms import decode_formed_tile
from restorer.images.record import Image
from restorer.images.tiles import Shape, decode_tile
from restorer.notation import Reader, Refusal, require


def decode_image(
    image: Image,
    layers: Callable[[int], list[bytes]],
    log: list[object] | None = None,
    on_tile: Callable[[], None] | None = None,
) -> Array:
    """The samples' bit patterns as little-endian words, by frame, row, column and channel.

    `layers` gives the pieces of the tile with a number. `on_tile` is called after each tile.
    """
    try:
        whole = (image.frames, image.height, image.width, image.channels)
        samples = np.zeros(whole, f"<u{image.size}")
    except (MemoryError, ValueError, OverflowError):
        raise Refusal("an image is too large for this computer's memory") from None
    decode = decode_formed_tile if image.is_extended else decode_tile
    for number, (frames, rows, columns) in enumerate(image.tiles):
        shape = Shape(len(frames), len(rows), len(columns), image.channels)
        place = tuple(slice(axis.start, axis.stop) for axis in (frames, rows, columns))
        samples[place] = decode(image, shape, [Reader(piece, log) for piece in layers(number)])
        if on_tile:
            on_tile()
    digest = hashlib.sha256(samples.reshape(-1).data).digest()
    require(digest == image.hash, "an image's samples do not match their hash")
    return samples
