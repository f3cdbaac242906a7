"""Codes as they are, for noise. Each layer adds the samples that double the resolution."""

from collections.abc import Sequence

import numpy as np

from iwt.basics import fields
from iwt.basics.bits import pack_bits, unpack_bits
from iwt.basics.planes import Plane, layer_bands, reduced_size
from iwt.images.parts.base import Part


def size(part: Part) -> int:
    return part.size[0] * part.size[1] * sum(maximum.bit_length() for maximum in part.maxima) // 8


def is_noise(plane: Plane, maximum: int) -> bool:
    """Whether neighbours differ as uniform noise does, by a quarter of the range once wrapped, and
    so do their differences: a steep ramp may pass the first test, but not the second."""
    if min(plane.shape) < 16:
        return False
    steps: list[Plane] = [np.diff(plane[::4].astype(np.int32), order, axis=1) for order in (1, 2)]
    steps.append(plane[1::4].astype(np.int32) - plane[:-1:4])
    wrapped = (np.abs((step + maximum // 2) % (maximum + 1) - maximum // 2) for step in steps)
    return all(abs(step.mean() / (maximum + 1) - 0.25) < 0.005 for step in wrapped)


def encode(planes: Sequence[Plane], part: Part) -> list[bytes]:
    return [
        b"".join(
            pack_bits(band.reshape(1, -1), maximum.bit_length(), big_endian=False).tobytes()
            for plane, maximum in zip(planes, part.maxima, strict=True)
            for band in layer_bands(plane, layer, part.method.levels)
        )
        for layer in range(part.method.levels + 1)
    ]


def decode(layers: Sequence[bytes], part: Part) -> list[Plane]:
    levels = len(layers) - 1
    plane_size = reduced_size(part.size, part.method.levels - levels)
    planes = [np.empty(plane_size, np.uint16) for _ in part.maxima]
    for layer, data in enumerate(layers):
        reader = fields.FieldReader(data)
        for plane, maximum in zip(planes, part.maxima, strict=True):
            bits = maximum.bit_length()
            for band in layer_bands(plane, layer, levels):
                packed = np.frombuffer(reader.raw("a band", -(-band.size * bits // 8)), np.uint8)
                values = unpack_bits(packed[None], band.size, bits, big_endian=False)
                band[...] = np.minimum(values, maximum).reshape(band.shape)
        reader.finish("a layer")
    return planes
