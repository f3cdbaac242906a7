"""graphics.md, "Pixels" and "Graphics layers"."""

from typing import NamedTuple

import numpy as np

from restorer.images.arrays import Array, layer_bands
from restorer.images.graphics.bilevel import BilevelModel
from restorer.images.graphics.canvas import Canvas
from restorer.images.graphics.colour import ColourModel
from restorer.images.mixture.part import decode_mixture_part
from restorer.images.parts import Part
from restorer.notation import Reader, require

MAX_FIELDS = 4
MAX_PIXEL_BITS = 32
MAX_INSETS = 64


class Inset(NamedTuple):
    y: int
    x: int
    part: Part
    blobs: list[Reader]


def decode_graphics_part(part: Part, blobs: list[Reader], colour: str, weights: str) -> list[Array]:
    levels = len(blobs) - 1
    for blob in blobs[2:]:
        blob.finish("a later layer of a graphics part")
    main = blobs[min(levels, 1)]
    insets = [
        _read_inset(main, part, levels) for _ in range(main.number("inset count", 0, MAX_INSETS))
    ]
    area = sum(inset.part.height * inset.part.width for inset in insets)
    require(area <= part.height * part.width, "the insets are larger than their tile")

    planes = _decode_sheet(part, main)
    for inset in insets:
        inner_planes = decode_mixture_part(inset.part, inset.blobs, colour, weights)
        for plane, inner in zip(planes, inner_planes, strict=True):
            plane[inset.y : inset.y + inset.part.height, inset.x : inset.x + inset.part.width] = (
                inner
            )
    if levels > 0:
        grids = [layer_bands(plane, 0, levels)[0] for plane in planes]
        coarse = _decode_sheet(Part(part.planes, *grids[0].shape), blobs[0])
        require(np.array_equal(coarse, grids), "a graphics part's first layer disagrees with it")
    return planes


def _read_inset(main: Reader, part: Part, levels: int) -> Inset:
    y = main.number("inset y", 0, part.height - 1)
    x = main.number("inset x", 0, part.width - 1)
    height = main.number("inset height", 1, part.height - y)
    width = main.number("inset width", 1, part.width - x)
    blobs = [main.blob("inset") for _ in range(levels + 1)]
    return Inset(y, x, Part(part.planes, height, width), blobs)


def _fields_of(part: Part) -> tuple[list[int], list[int]]:
    """The channel and the width of each field, from a pixel's lowest bit up."""
    frames: dict[int, list[int]] = {}
    for plane in part.planes:
        frames.setdefault(plane.frame, []).append(plane.channel)
    channels, *others = frames.values()
    require(all(other == channels for other in others), "a sheet's frames differ in their channels")
    require(len(channels) <= MAX_FIELDS, "a sheet has too many channels")
    if part.has_triple_at(0):
        channels[0], channels[1] = channels[1], channels[0]
    widths = [max(plane.width for plane in part.planes if plane.channel == c) for c in channels]
    require(sum(widths) <= MAX_PIXEL_BITS, "a sheet's pixels have too many bits")
    return channels, widths


def _decode_sheet(part: Part, stream: Reader) -> list[Array]:
    """The part's planes, from the rest of `stream`."""
    channels, widths = _fields_of(part)
    frame_count = len(part.planes) // len(channels)
    canvas = Canvas(stream, frame_count * part.height, part.width)
    model = BilevelModel(canvas) if widths == [1] else ColourModel(canvas, widths)
    frames = canvas.decode(model.decode_row).reshape(frame_count, part.height, part.width)
    planes = []
    for number, plane in enumerate(part.planes):
        pixels = frames[number // len(channels)].astype(np.int64)
        i = channels.index(plane.channel)
        field = (pixels >> sum(widths[:i])) % 2 ** widths[i]
        planes.append(np.minimum(field, plane.maximum).astype(np.int32))
    return planes
