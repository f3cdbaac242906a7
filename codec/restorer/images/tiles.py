"""tiles.md, "Tile", "Channel maps" and "Samples"."""

from typing import NamedTuple

import numpy as np

from restorer.images.arrays import Array
from restorer.images.fixed_point import FixedPoint, floats_of, read_fixed_point
from restorer.images.graphics.part import decode_graphics_part
from restorer.images.mixture.part import decode_mixture_part
from restorer.images.parts import Part, decode_plain_part, parts_of
from restorer.images.record import Image
from restorer.images.sp25 import decode_sp25_part
from restorer.images.spiht import decode_spiht_part
from restorer.notation import Reader, inflate, require

PLAIN, IMAGE_CODER, GRAPHICS = range(3)
REPEAT, LINEAR, TABLE, LARGE_TABLE, FIXED_POINT = range(5)
MAX_TABLE = 1 << 16
MAX_LARGE_TABLE = 1 << 20


class Shape(NamedTuple):
    frames: int
    height: int
    width: int
    channels: int


class RankMap(NamedTuple):
    """A channel map of kind 1, 2 or 3."""

    maximum: int
    offset: int
    step: int
    shift: int
    gaps: bytes | None  # Still deflated, so that only one table at a time takes up memory.


ChannelMap = RankMap | FixedPoint | None  # None is kind 0.


def decode_tile(image: Image, shape: Shape, layers: list[Reader]) -> Array:
    """The samples of a tile that has no form. It has one level less than it has `layers`."""
    maps = [_read_map(image, layers[0]) for _ in range(shape.frames * shape.channels)]
    require(maps[0] is not None, "a tile's first channel map is of kind 0")
    maxima = [0 if channel_map is None else channel_map.maximum for channel_map in maps]

    # For each frame and channel, the width and the values of its plane in each tier.
    tiers: dict[tuple[int, int], list[tuple[int, Array]]] = {}
    for part in parts_of(maxima, shape.channels, shape.height, shape.width):
        for plane, values in zip(part.planes, _decode_part(image, part, layers), strict=True):
            fits = values.min() >= 0 and values.max() < 2**plane.width
            require(fits, "a plane's values do not fit its width")
            tiers.setdefault((plane.frame, plane.channel), []).append((plane.width, values))

    samples = np.zeros(shape, f"<u{image.size}")
    for number, channel_map in enumerate(maps):
        frame, channel = divmod(number, shape.channels)
        if channel_map is not None:
            codes = np.zeros((shape.height, shape.width), np.uint64)
            for width, values in tiers.pop((frame, channel), []):
                codes = (codes << np.uint64(width)) | values.astype(np.uint64)
            require(int(codes.max()) <= channel_map.maximum, "a code exceeds its map's maximum")
            if isinstance(channel_map, FixedPoint):
                blobs = [layer.blob("rests") for layer in layers]
                latest = floats_of(image, channel_map, codes, blobs)
            else:
                latest = _samples_of(image, channel_map, codes)
        samples[frame, :, :, channel] = latest
    for layer in layers:
        layer.finish("a tile's layer")
    return samples


def _read_map(image: Image, layer: Reader) -> ChannelMap:
    has_further_kinds = image.is_extended and image.letter == "f" and image.coder == "mixture"
    kind = layer.number("map kind", 0, FIXED_POINT if has_further_kinds else TABLE)
    if kind == REPEAT:
        return None
    if kind == FIXED_POINT:
        return read_fixed_point(image, layer)
    if kind == LINEAR:
        maximum = layer.number("maximum", 0, image.top)
    elif kind == TABLE:
        maximum = layer.number("maximum", 0, MAX_TABLE - 1)
    else:
        maximum = layer.number("maximum", 1, min(MAX_LARGE_TABLE - 1, image.top))
    offset = layer.number("offset", 0, image.top)
    step = layer.number("step", 1, image.top)
    shift = layer.number("shift", 0, 8 * image.size - 1) if image.letter == "f" else 0
    gaps = None if kind == LINEAR else layer.blob("gaps").rest()
    return RankMap(maximum, offset, step, shift, gaps)


def _decode_part(image: Image, part: Part, layers: list[Reader]) -> list[Array]:
    way = layers[0].number("way", 0, GRAPHICS if image.coder == "mixture" else IMAGE_CODER)
    blobs = [layer.blob(f"layer {number}: blob") for number, layer in enumerate(layers)]
    if way == PLAIN:
        return decode_plain_part(part, blobs)
    if isinstance(image.method, str):
        if way == GRAPHICS:
            return decode_graphics_part(part, blobs, image.colour, image.method)
        return decode_mixture_part(part, blobs, image.colour, image.method)
    if image.coder == "spiht":
        return decode_spiht_part(part, blobs, image.colour, image.method)
    return decode_sp25_part(part, blobs, image.colour, image.method)


def _table(gaps: bytes, maximum: int) -> Array:
    byte_planes = np.frombuffer(inflate(gaps, 8 * maximum), np.uint8).reshape(8, maximum)
    table = np.zeros(maximum + 1, np.uint64)
    table[1:] = np.cumsum(np.frombuffer(byte_planes.T.tobytes(), "<u8"))
    return table


def _samples_of(image: Image, channel_map: RankMap, codes: Array) -> Array:
    """The samples' bits. Arithmetic wraps at 64 bits, which does not change a rank."""
    top, sign = np.uint64(image.top), np.uint64(1 << (8 * image.size - 1))
    if channel_map.gaps is not None:
        codes = _table(channel_map.gaps, channel_map.maximum)[codes.astype(np.intp)]
    ranks = (np.uint64(channel_map.offset) + np.uint64(channel_map.step) * codes) & top
    if image.letter == "i":
        return ranks ^ sign
    if image.letter == "f":
        require(int(ranks.max()) << channel_map.shift <= image.top, "a float's rank is too large")
        shift = np.uint64(channel_map.shift)
        r = ranks << shift
        return np.where(r >= sign, r ^ sign, ((top - r) >> shift) << shift)
    return ranks
