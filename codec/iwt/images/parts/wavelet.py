"""The classic pipeline: a colour transform, an integer wavelet and the sp25 coder."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iwt.basics import fields
from iwt.basics.grid import MAX_LEVELS
from iwt.basics.planes import Plane
from iwt.coders.subbands import decode_pyramids, encode_pyramids
from iwt.images.parts.base import Part
from iwt.transforms.building import build
from iwt.transforms.catalogue import DCT, GLOBAL_EXPANSIONS, Choice
from iwt.transforms.colour import decorrelate, recorrelate
from iwt.transforms.pyramid import Pyramid, Transform


def encode(planes: Sequence[Plane], part: Part) -> list[bytes]:
    pyramids = forward(planes, part)
    coarse, *finer = encode_pyramids(pyramids)
    notes = [getattr(pyramid, name) for pyramid in pyramids for name in _notes(part)]
    return [fields.numbers(*notes) + coarse, *finer]


def decode(layers: Sequence[bytes], part: Part) -> list[Plane]:
    reader = fields.FieldReader(layers[0])
    notes = [
        {name: reader.number(f"a plane's {name}", 0, top) for name, top in _notes(part).items()}
        for _ in part.maxima
    ]
    layers = [reader.rest(), *layers[1:]]
    pyramids = decode_pyramids(layers, part.size, part.method.levels, transforms(part))
    pyramids = [
        replace(pyramid, depth=note.get("depth", 0), factor=note.get("factor", 0))
        for pyramid, note in zip(pyramids, notes, strict=True)
    ]
    return inverse(pyramids, part, exact=len(layers) > part.method.levels)


def forward(planes: Sequence[Plane], part: Part) -> list[Pyramid]:
    signed = decorrelate(planes, part.colour)
    # Each plane is freed as it is used, so that the next one's bands take its memory.
    return [transform.forward(signed.pop(0), overwrite=True) for transform in transforms(part)]


def inverse(pyramids: list[Pyramid], part: Part, exact: bool) -> list[Plane]:
    """Empties `pyramids`."""
    planes = [each.inverse(pyramids.pop(0)) for each in transforms(part)]
    planes = recorrelate(planes, part.colour)
    if exact:
        return planes
    return [np.clip(plane, 0, maximum) for plane, maximum in zip(planes, part.maxima, strict=True)]


def transforms(part: Part) -> list[Transform]:
    """One for each plane. The colour transform's two differences are signed."""
    top = (1 << max(part.maxima).bit_length()) - 1
    signed = (1, 2) if part.colour != "none" else ()
    return [
        build(_choice(part), part.method.levels, -top if plane in signed else 0, top)
        for plane in range(len(part.maxima))
    ]


def _choice(part: Part) -> Choice:
    assert part.method.transform
    return part.method.transform


def _notes(part: Part) -> dict[str, int]:
    """The fields of a pyramid that its transform decides, each with its largest value."""
    choice = _choice(part)
    if choice.variant in ("lifting", "modular") or choice.wavelet == DCT:
        return {}
    if choice.expansion in GLOBAL_EXPANSIONS:
        return {"depth": MAX_LEVELS, "factor": 1 << 48}
    return {} if (choice.wavelet, choice.expansion) == ("s", "split") else {"depth": MAX_LEVELS}
