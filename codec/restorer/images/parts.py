"""tiles.md, "Planes and parts" and "Plain parts"."""

from typing import NamedTuple

import numpy as np

from restorer.images.arrays import Array, Bits, layer_bands
from restorer.notation import Reader

PLANE_BITS = 16


class Plane(NamedTuple):
    frame: int
    channel: int
    width: int  # In bits.
    maximum: int


class Part(NamedTuple):
    planes: list[Plane]
    height: int
    width: int

    def has_triple_at(self, i: int) -> bool:
        """Whether plane `i` and the next two are from channels 0, 1 and 2 of one frame."""
        frame = self.planes[i].frame
        sources = [(plane.frame, plane.channel) for plane in self.planes[i : i + 3]]
        return sources == [(frame, 0), (frame, 1), (frame, 2)]


def parts_of(maxima: list[int], channels: int, height: int, width: int) -> list[Part]:
    """A tile's parts in order, from the maximum of each channel map."""
    groups: dict[tuple[int, bool], list[Plane]] = {}
    for number, maximum in enumerate(maxima):
        frame, channel = divmod(number, channels)
        is_alpha = channels in (2, 4) and channel == channels - 1
        for tier, bits_left in enumerate(range(maximum.bit_length(), 0, -PLANE_BITS)):
            bits = min(bits_left, PLANE_BITS)
            own_maximum = maximum >> (bits_left - bits) if tier == 0 else 2**bits - 1
            groups.setdefault((tier, is_alpha), []).append(Plane(frame, channel, bits, own_maximum))
    return [Part(groups[key], height, width) for key in sorted(groups)]


def decode_plain_part(part: Part, blobs: list[Reader]) -> list[Array]:
    planes = [np.zeros((part.height, part.width), np.int32) for _ in part.planes]
    for layer, blob in enumerate(blobs):
        for plane, values in zip(part.planes, planes, strict=True):
            for band in layer_bands(values, layer, len(blobs) - 1):
                bits = Bits(blob.raw("band", (band.size * plane.width + 7) // 8))
                band[:] = bits.read(np.full(band.size, plane.width, np.int64)).reshape(band.shape)
        blob.finish("a plain part's layer")
    return planes
