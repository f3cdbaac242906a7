"""The classic pipeline: a colour transform, an integer wavelet and the sp25 coder."""

from collections.abc import Sequence

import numpy as np

from iwt.coders.subbands import decode_pyramids, encode_pyramids
from iwt.colour import decorrelate, recorrelate
from iwt.parts.base import Part
from iwt.transforms.catalogue import WAVELETS
from iwt.transforms.pyramid import Plane, Transform
from iwt.transforms.separable import LiftingTransform


def encode(planes: Sequence[Plane], part: Part) -> list[bytes]:
    transform = _transform(part)
    signed = decorrelate(planes, part.colour)
    # Each plane is freed as it is used, so that the next one's bands take its memory.
    return encode_pyramids([transform.forward(signed.pop(0), overwrite=True) for _ in planes])


def decode(layers: Sequence[bytes], part: Part) -> list[Plane]:
    transform = _transform(part)
    pyramids = decode_pyramids(layers, len(part.maxima), part.size, part.method.levels, transform)
    planes = recorrelate([transform.inverse(pyramids.pop(0)) for _ in part.maxima], part.colour)
    if len(layers) > part.method.levels:
        return planes
    return [np.clip(plane, 0, maximum) for plane, maximum in zip(planes, part.maxima, strict=True)]


def _transform(part: Part) -> Transform:
    magnitude = (1 << max(part.maxima).bit_length()) - 1
    return LiftingTransform(WAVELETS[part.method.wavelet].steps, part.method.levels, magnitude)
