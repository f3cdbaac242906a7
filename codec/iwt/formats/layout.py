"""Where in a file samples lie. Formats say it; archives keep it."""

from dataclasses import dataclass
from typing import NamedTuple

from iwt.basics.shapes import Shape


class Block(NamedTuple):
    """A strip, tile or plane: rows of interleaved samples that follow each other in a file.

    The block takes `rows * stride` bytes. Each row starts on a byte; what follows its samples,
    up to the stride, is padding and is kept.
    """

    offset: int
    stride: int
    frame: int
    y: int
    x: int
    channel: int
    rows: int
    columns: int
    channels: int


@dataclass(frozen=True)
class Packing:
    """How a row of samples is written as bytes."""

    bits: int
    """Bits of a sample, 1 to 64, or of a whole pixel when there are `fields`."""
    big_endian: bool = True
    """Byte order of samples of whole bytes. Others are packed from the top bit of each byte down
    if this is true, and from the bottom bit up if not."""
    bottom_up: bool = False
    """A block's last row comes first in the file."""
    fields: tuple[tuple[int, int], ...] = ()
    """(shift, width) of each channel in a pixel of 16, 24 or 32 bits. They cover every bit once."""


@dataclass(frozen=True)
class Raster:
    """An image whose blocks cover every sample once."""

    shape: Shape
    dtype: str
    """NumPy's name for the samples once unpacked, such as "uint16". Signed and floating-point
    samples fill their type; narrower ones are unsigned."""
    packing: Packing
    blocks: tuple[Block, ...]
