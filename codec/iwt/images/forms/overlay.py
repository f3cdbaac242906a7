"""A grey picture under a little colour. Each is an inner tile, with zeros where the other shows."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from iwt.basics import fields
from iwt.basics.samples import Samples
from iwt.basics.shapes import Shape
from iwt.container.method import Method
from iwt.errors import DamagedError
from iwt.images.estimates import probe_of


class Overlay:
    number: ClassVar[int] = 10
    gained_levels: ClassVar[int] = 0

    def pack(self) -> bytes:
        return b""

    @classmethod
    def read(cls, reader: fields.FieldReader, shape: Shape, method: Method) -> Self:
        if shape.channels < 3:
            raise DamagedError("damaged: a tile without colour has an overlay")
        return cls()

    def split(self, samples: Samples) -> list[Samples]:
        is_grey, grey = _is_grey(samples), samples[..., 2:].copy()
        grey[..., 0] *= is_grey
        return [grey, samples[..., :3] * ~is_grey[..., None]]

    def inner_shapes(self, shape: Shape) -> list[Shape]:
        return [shape._replace(channels=shape.channels - 2), shape._replace(channels=3)]

    def join(self, inner: Sequence[Samples], level: int, is_smooth: bool, out: Samples) -> None:
        grey, colour, patterns = (each.view(f"u{out.itemsize}") for each in (*inner, out))
        patterns[..., :3] = np.maximum(colour, grey[..., :1])
        patterns[..., 3:] = grey[..., 1:]


def _is_grey(pixels: Samples) -> Samples:
    is_grey: Samples = (pixels[..., 0] == pixels[..., 1]) & (pixels[..., 1] == pixels[..., 2])
    return is_grey


def is_mostly_grey(samples: Samples) -> bool:
    """Most of its detail is grey, but not all of it is."""
    if samples.shape[3] not in (3, 4) or samples.dtype.kind != "u":
        return False
    rows = probe_of(samples[len(samples) // 2], 1)[:, 0]
    is_busy = rows[:, 1:, 1] != rows[:, :-1, 1]
    grey = int((is_busy & _is_grey(rows)[:, 1:]).sum())
    return grey > max(0.6 * is_busy.sum(), 0.1 * is_busy.size) and not _is_grey(samples).all()
