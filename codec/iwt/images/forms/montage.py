"""Many small frames side by side as one, which has fewer edges and larger bands."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isqrt
from typing import ClassVar, Self

import numpy as np

from iwt.basics import fields
from iwt.basics.grid import MAX_LEVELS
from iwt.basics.samples import Samples
from iwt.basics.shapes import Shape
from iwt.container.method import Method
from iwt.errors import DamagedError
from iwt.images.channels import split_channels

LARGEST_FRAME = 256 * 256
_LONGEST = 1 << 16
_MOST_CORRELATION = 0.5
"""Above this correlation of their details, frames gain more by leaning on each other."""
_MOST_SEAM_BITS = 0.1
"""About half of what a montage gains."""


@dataclass(frozen=True)
class Montage:
    number: ClassVar[int] = 9
    gained_levels: ClassVar[int] = MAX_LEVELS

    shape: Shape
    across: int

    def pack(self) -> bytes:
        return fields.number(self.across)

    @classmethod
    def read(cls, reader: fields.FieldReader, shape: Shape, method: Method) -> Self:
        montage = cls(shape, reader.number("a montage's width", 1, shape.frames))
        if shape.frames % montage.across:
            raise DamagedError("damaged: a montage's frames do not fill its rows")
        if not montage.fits:
            raise DamagedError("damaged: a montage is too long")
        return montage

    @property
    def fits(self) -> bool:
        (inner,) = self.inner_shapes(self.shape)
        return max(inner.height, inner.width) <= _LONGEST

    def split(self, samples: Samples) -> list[Samples]:
        rows = samples.reshape(-1, self.across, *samples.shape[1:]).swapaxes(1, 2)
        return [rows.reshape(self.inner_shapes(self.shape)[0])]

    def inner_shapes(self, shape: Shape) -> list[Shape]:
        frames, height, width, channels = shape
        return [Shape(1, frames // self.across * height, self.across * width, channels)]

    def join(self, inner: Sequence[Samples], level: int, is_smooth: bool, out: Samples) -> None:
        _, height, width, channels = self.shape
        frames = inner[0].reshape(-1, height, self.across, width, channels).swapaxes(1, 2)
        out[...] = frames[:, :, :: 1 << level, :: 1 << level].reshape(out.shape)


def montage_for(samples: Samples) -> Montage | None:
    shape = Shape(*samples.shape)
    if shape.frames < 4 or shape.height * shape.width > LARGEST_FRAME:
        return None
    with np.errstate(all="ignore"):
        firsts = np.linspace(0, len(samples) - 2, 4).astype(int)
        pairs = np.nan_to_num(samples[firsts[:, None] + [0, 1], :, :, 0].astype(np.float32))
        has_details = min(shape.height, shape.width) > 1
        if has_details and (
            _correlation(pairs) > _MOST_CORRELATION or _seam_bits(pairs) > _MOST_SEAM_BITS
        ):
            return None
    squarest = isqrt(2 * shape.frames * shape.height // shape.width) or 1
    montage = Montage(shape, next(n for n in range(squarest, 0, -1) if not shape.frames % n))
    return montage if montage.fits else None


def has_scales_of_its_own(samples: Samples) -> bool:
    """A frame has gaps between its values, which a map for all frames might not leave out."""
    maps = (each for each, _ in split_channels(samples[len(samples) // 2][None]))
    return any(each.step > 1 or each.table is not None for each in maps)


def _correlation(pairs: Samples) -> float:
    """Signs are compared, so that a few strong edges do not decide it."""
    signs = np.nan_to_num(np.sign(np.diff(np.diff(pairs, axis=2), axis=3)))
    agreement = (signs[:, 0] * signs[:, 1]).sum() / max(abs(signs[:, 0]).sum(), 1)
    return float(np.sin(np.pi / 2 * agreement))


def _seam_bits(pairs: Samples) -> float:
    """The bits a sample that the steps from one frame to the next would add."""
    bits = 0.0
    for each in pairs, pairs.swapaxes(2, 3):
        inside, across = abs(np.diff(each[:, 0])), abs(each[:, 0, :, -1] - each[:, 1, :, 0])
        bits += np.log2(1 + across / (inside.mean() or 1)).mean() / each.shape[3]
    return bits
