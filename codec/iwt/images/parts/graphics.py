"""Text, charts, masks and palettes, with any photographs among them coded apart as insets.

Layer 0 holds the coarse band, as for the other coders, and layer 1 the whole part.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iwt.basics import fields
from iwt.basics.planes import Plane, Size, reduced_size
from iwt.coders.graphics.sheets import decode_pixels, encode_pixels
from iwt.errors import DamagedError
from iwt.images.parts import mixture
from iwt.images.parts.base import Part

MAX_INSETS = 64
PIXEL_BITS = 32


class Inset(NamedTuple):
    y: int
    x: int
    height: int
    width: int

    @property
    def size(self) -> Size:
        return self.height, self.width

    def of(self, plane: Plane) -> Plane:
        return plane[self.y : self.y + self.height, self.x : self.x + self.width]


def _channel_count(part: Part) -> int:
    return part.frames.count(part.frames[0])


def _order(part: Part) -> list[int]:
    """Of the channels in a pixel. Green goes first, since it tells most of the other two."""
    order = list(range(_channel_count(part)))
    return [1, 0, *order[2:]] if 0 in part.triples() else order


def widths(part: Part) -> list[int]:
    return [max(part.maxima[i :: _channel_count(part)]).bit_length() for i in _order(part)]


def suits(part: Part) -> bool:
    """Frames are coded one below the other, so they must all have the same channels."""
    count = _channel_count(part)
    alike = part.channels == part.channels[:count] * len(set(part.frames))
    return alike and count <= 4 and sum(widths(part)) <= PIXEL_BITS and not part.method.transform


def packed(planes: Sequence[Plane], part: Part) -> Plane:
    """As (frames, height, width)."""
    count = _channel_count(part)
    pixels = np.zeros((len(planes) // count, *planes[0].shape), np.uint32)
    for channel, width in reversed(list(zip(_order(part), widths(part), strict=True))):
        pixels <<= width
        for frame, plane in zip(pixels, planes[channel::count], strict=True):
            frame |= plane
    return pixels


def _encode_frames(pixels: Plane, part: Part) -> bytes:
    return encode_pixels(pixels.reshape(-1, pixels.shape[2]), widths(part))


def _decode_frames(data: bytes, size: Size, part: Part) -> list[Plane]:
    count, order, bits = _channel_count(part), _order(part), widths(part)
    pixels = decode_pixels(data, (len(part.maxima) // count * size[0], size[1]), bits)
    planes = []
    for index, maximum in enumerate(part.maxima):
        frame, place = index // count, order.index(index % count)
        plane = np.empty(size, np.uint8 if bits[place] <= 8 else np.uint16)
        rows = pixels[frame * size[0] : (frame + 1) * size[0]]
        np.right_shift(rows, sum(bits[:place]), out=plane, casting="unsafe")
        if bits[place] % 8:
            plane &= (1 << bits[place]) - 1
        planes.append(plane if plane.max() <= maximum else np.minimum(plane, maximum))
    return planes


def encode(planes: Sequence[Plane], part: Part, insets: Sequence[Inset] = ()) -> list[bytes]:
    pixels, levels = packed(planes, part), part.method.levels
    coarse = [_encode_frames(pixels[:, :: 1 << levels, :: 1 << levels], part)] if levels else []
    out = [fields.number(len(insets))]
    for inset in insets:
        layers = mixture.encode([inset.of(p) for p in planes], replace(part, size=inset.size))
        out += fields.numbers(*inset), *map(fields.blob, layers)
        for frame in pixels:  # repeating the row above costs almost nothing
            above = frame[inset.y - 1, inset.x : inset.x + inset.width] if inset.y else 0
            inset.of(frame)[...] = above
    return [*coarse, b"".join([*out, _encode_frames(pixels, part)]), *[b""] * (levels - 1)]


def drawn_size(layers: Sequence[bytes]) -> int:
    """Of what `encode` gave, the bytes that are not insets."""
    reader = fields.FieldReader(layers[min(len(layers) - 1, 1)])
    for _ in range(reader.number("the inset count")):
        for name in Inset._fields:
            reader.number(name)
        for _ in layers:
            reader.blob("an inset")
    return reader.remaining


def decode(layers: Sequence[bytes], part: Part) -> list[Plane]:
    """At full size, unless only the coarse band is given."""
    levels = part.method.levels
    if not suits(part) or any(layers[2:]):
        raise DamagedError("damaged: a part cannot be graphics")
    if levels and len(layers) == 1:
        return _decode_frames(layers[0], reduced_size(part.size, levels), part)
    reader = fields.FieldReader(layers[min(levels, 1)])
    insets, room = [], part.size[0] * part.size[1]
    for _ in range(reader.number("the inset count", 0, MAX_INSETS)):
        y, x = (reader.number("an inset's place", 0, length - 1) for length in part.size)
        height = reader.number("an inset's height", 1, part.size[0] - y)
        width = reader.number("an inset's width", 1, min(part.size[1] - x, room // height))
        room -= height * width
        coded = [reader.blob("an inset") for _ in range(levels + 1)]
        insets.append((Inset(y, x, height, width), coded))
    planes = _decode_frames(reader.rest(), part.size, part)
    for inset, coded in insets:
        decoded = mixture.decode(coded, replace(part, size=inset.size))
        for plane, inner in zip(planes, decoded, strict=True):
            inset.of(plane)[...] = inner
    return planes
