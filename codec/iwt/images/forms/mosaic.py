"""A colour filter mosaic: each of the four places in a 2 × 2 cell becomes a frame."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from iwt.basics import fields
from iwt.basics.samples import Samples
from iwt.basics.shapes import Shape
from iwt.container.method import Method
from iwt.images.estimates import probe_of

_PLACES = (0, 0), (0, 1), (1, 0), (1, 1)
_STEPS = (0, 1), (1, 0), (0, 2), (2, 0)
_SMALLEST, _PROBE_SIZE = 32, 2048
_MARGIN = 0.3
"""Bits by which next neighbours must differ more than those beyond them."""


class Mosaic:
    number: ClassVar[int] = 8
    gained_levels: ClassVar[int] = 1

    def pack(self) -> bytes:
        return b""

    @classmethod
    def read(cls, reader: fields.FieldReader, shape: Shape, method: Method) -> Self:
        return cls()

    def split(self, samples: Samples) -> list[Samples]:
        if samples.shape[1] % 2 or samples.shape[2] % 2:
            odd = ((0, length % 2) for length in samples.shape[1:3])
            samples = np.pad(samples, [(0, 0), *odd, (0, 0)], "reflect")
        places = np.stack([samples[:, y::2, x::2] for y, x in _PLACES])
        return [places.reshape(-1, *places.shape[2:])]

    def inner_shapes(self, shape: Shape) -> list[Shape]:
        frames, height, width, channels = shape
        return [Shape(4 * frames, -(-height // 2), -(-width // 2), channels)]

    def join(self, inner: Sequence[Samples], level: int, is_smooth: bool, out: Samples) -> None:
        places = inner[0].reshape(4, len(out), *inner[0].shape[1:]).swapaxes(0, 1)
        if not level:
            for number, (y, x) in enumerate(_PLACES):
                own = out[:, y::2, x::2]
                own[...] = places[:, number, : own.shape[1], : own.shape[2]]
        elif is_smooth and out.dtype.kind in "ui" and out.itemsize < 8:
            out[...] = (places.sum(1, np.int64) + 2) >> 2
        else:
            out[...] = places[:, 0]


def could_be_mosaic(samples: Samples) -> bool:
    is_large = min(samples.shape[1:3]) >= _SMALLEST
    return is_large and samples.shape[3] == 1 and samples.dtype.kind != "b"


def looks_like_mosaic(samples: Samples) -> bool:
    """In any other picture, nearer samples are more alike. Dithering has too few values."""
    with np.errstate(all="ignore"):
        probe = probe_of(samples[len(samples) // 2, ..., 0], 3, _PROBE_SIZE).astype(np.float32)
        steps = [abs(probe[:, y, x : x - 2 or None] - probe[:, 0, :-2]) for y, x in _STEPS]
        unit = np.median(np.nan_to_num(steps[0])) / 8 if samples.dtype.kind == "f" else 1
        bits = np.log2(np.float32(unit) + np.stack(steps))
        costs = np.nan_to_num(bits, posinf=0, neginf=0).mean((1, 2))
    is_alternating = costs[0] + costs[1] > costs[2] + costs[3] + _MARGIN
    return bool(is_alternating) and len(np.unique_counts(probe[:, 0]).values) > 16
