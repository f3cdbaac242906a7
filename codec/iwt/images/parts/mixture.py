"""Predict-only lifting and the mixture coder: `normal` and `max`."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from iwt.basics import fields
from iwt.basics.planes import Plane, reduced_size
from iwt.coders.mixture.bands import code_band
from iwt.coders.mixture.model import MAX_REFERENCES, Model, load_model
from iwt.coders.mixture.network import Network
from iwt.coders.mixture.taps import QUICK, THOROUGH, changed, fit_changes, pack_taps, read_taps
from iwt.coders.mixture.workspace import Link, walk_level
from iwt.coders.streams import Decoders, Encoders
from iwt.coders.subbands import decode_coarse, encode_coarse
from iwt.images.parts.base import Part

MAX_DISTANCE = 6
"""How many planes back a reference may lie, which bounds memory."""


def plan_links(part: Part) -> tuple[list[int], list[Link]]:
    """The order in which the planes are coded, and in that order what each leans on."""
    order, subtracted = list(range(len(part.maxima))), set()
    for red in part.triples() if part.method.colour == "green" else ():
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


def linked_planes(planes: Sequence[Plane], part: Part) -> tuple[list[Plane], list[Link]]:
    order, links = plan_links(part)
    ordered = [planes[plane].astype(np.int32) for plane in order]
    for plane, link in zip(ordered, links, strict=True):
        if link.subtracted:
            plane -= ordered[link.references[0]]
    return ordered, links


def encode(planes: Sequence[Plane], part: Part) -> list[bytes]:
    return encode_with(load_model(part.method.weights), planes, part)


def encode_with(model: Model, planes: Sequence[Plane], part: Part) -> list[bytes]:
    planes, links = linked_planes(planes, part)
    networks = cache(lambda kind: Network(model, kind))
    care = THOROUGH if model.design.is_thorough else QUICK
    step = 1 << part.method.levels
    layers = [encode_coarse([plane[::step, ::step] for plane in planes])]
    for level in reversed(range(part.method.levels)):
        grids = [plane[:: 1 << level, :: 1 << level] for plane in planes]
        out, written = Encoders(_stream_count(grids[0].size * len(grids))), []
        for band in walk_level(grids, links, level, model.design, decoding=False):
            usual = model.taps[band.kind]
            changes = fit_changes(band, usual, care)
            written.append(pack_taps(changes))
            taps = usual if changes is None else changed(band, usual, changes)
            code_band(out, band, taps, networks(band.kind))
        layers.append(fields.blob(b"".join(written)) + out.finish())
    return layers


def _stream_count(samples: int) -> int:
    """Fewer than sp25 takes, since the network, not the range coder, sets the pace."""
    return 16 if samples >= 1 << 16 else 4 if samples >= 1 << 12 else 1


def decode(layers: Sequence[bytes], part: Part) -> list[Plane]:
    model = load_model(part.method.weights)
    networks = cache(lambda kind: Network(model, kind))
    order, links = plan_links(part)
    planes = decode_coarse(layers[0], len(links), reduced_size(part.size, part.method.levels))
    for plane, link in zip(planes, links, strict=True):
        lowest = -planes[link.references[0]] if link.subtracted else 0
        np.clip(plane, lowest, lowest + link.maximum, out=plane)
    for level, layer in zip(reversed(range(part.method.levels)), layers[1:], strict=False):
        reader = fields.FieldReader(layer)
        written = fields.FieldReader(reader.blob("the taps"))
        source = Decoders(reader.rest(), raw_bits=False)
        coarse, planes = planes, [np.empty(reduced_size(part.size, level), np.int32) for _ in links]
        for plane, known in zip(planes, coarse, strict=True):
            plane[::2, ::2] = known
        for band in walk_level(planes, links, level, model.design, decoding=True):
            code_band(
                source, band, read_taps(written, band, model.taps[band.kind]), networks(band.kind)
            )
        written.finish("the taps")
    for plane, link in zip(planes, links, strict=True):
        if link.subtracted:
            plane += planes[link.references[0]]
    return [planes[index] for index in np.argsort(order)]
