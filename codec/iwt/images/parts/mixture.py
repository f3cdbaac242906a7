"""Predict-only lifting and the mixture coder: `normal` and `max`."""

from collections.abc import Sequence

import numpy as np

from iwt.basics.planes import Plane, reduced_size
from iwt.coders.mixture.levels import LevelCoder
from iwt.coders.mixture.model import MAX_REFERENCES, Model, load_model
from iwt.coders.mixture.workspace import Link
from iwt.coders.subbands import decode_coarse, encode_coarse
from iwt.images.parts.base import Part

MAX_DISTANCE = 6
"""How many planes back a reference may lie, which bounds memory."""


def plan_links(part: Part) -> tuple[list[int], list[Link]]:
    """The order in which the planes are coded, and in that order what each leans on."""
    order, subtracted = list(range(len(part.maxima))), set()
    if part.method.colour == "green":
        for red in part.triples():
            order[red : red + 2] = red + 1, red
            subtracted |= {red, red + 2}
    links = []
    for index, plane in enumerate(order):
        earlier = range(max(index - MAX_DISTANCE, 0), index)[::-1]
        same_frame = [i for i in earlier if part.frames[order[i]] == part.frames[plane]]
        same_channel = [i for i in earlier if part.channels[order[i]] == part.channels[plane]]
        references = (sorted(same_frame[:MAX_REFERENCES]) + same_channel)[:MAX_REFERENCES]
        links.append(Link(part.maxima[plane], tuple(references), plane in subtracted))
    return order, links


def linked_planes(planes: Sequence[Plane], part: Part) -> tuple[Plane, list[Link]]:
    """As one array."""
    order, links = plan_links(part)
    ordered = np.empty((len(order), *planes[0].shape), np.int32)
    for plane, number, link in zip(ordered, order, links, strict=True):
        plane[...] = planes[number]
        if link.subtracted:
            plane -= ordered[link.references[0]]
    return ordered, links


def encode(planes: Sequence[Plane], part: Part) -> list[bytes]:
    return encode_with(load_model(part.method.weights), planes, part)


def encode_with(model: Model, planes: Sequence[Plane], part: Part) -> list[bytes]:
    grids, links = linked_planes(planes, part)
    coder, step = LevelCoder(model, links), 1 << part.method.levels
    layers = [encode_coarse(list(grids[:, ::step, ::step]))]
    for level in reversed(range(part.method.levels)):
        grid = np.ascontiguousarray(grids[:, :: 1 << level, :: 1 << level])
        layers.append(coder.encode(grid, level))
    return layers


def decode(layers: Sequence[bytes], part: Part) -> list[Plane]:
    order, links = plan_links(part)
    coder = LevelCoder(load_model(part.method.weights), links)
    coarse_size = reduced_size(part.size, part.method.levels)
    grids = np.array(decode_coarse(layers[0], len(links), coarse_size))
    for plane, link in zip(grids, links, strict=True):
        lowest = -grids[link.references[0]] if link.subtracted else 0
        np.minimum(np.maximum(plane, lowest), lowest + link.maximum, out=plane)
    for level, layer in zip(reversed(range(part.method.levels)), layers[1:], strict=False):
        coarse = grids
        grids = np.empty((len(links), *reduced_size(part.size, level)), np.int32)
        grids[:, ::2, ::2] = coarse
        coder.decode(layer, grids, level)
    for plane, link in zip(grids, links, strict=True):
        if link.subtracted:
            plane += grids[link.references[0]]
    return [grids[index] for index in sorted(range(len(order)), key=order.__getitem__)]
