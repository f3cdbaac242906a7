"""Where in a file samples lie. Formats say it; archives keep it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from iwt.basics.shapes import Shape
from iwt.bitstreams.streams import Codestream, Stream
from iwt.errors import DamagedError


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
    y_step: int = 1
    x_step: int = 1
    byte: int = 0
    """If not 0, it holds only this byte of its samples, counted from the lowest as 1."""

    @property
    def image_rows(self) -> range:
        return range(self.y, self.y + self.rows * self.y_step, self.y_step)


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
    """An image whose blocks cover each sample at most once. The others are `fill`."""

    shape: Shape
    dtype: str
    """NumPy's name for the samples once unpacked, such as "uint16". Signed and floating-point
    samples fill their type; narrower ones are unsigned."""
    packing: Packing
    blocks: tuple[Block, ...]
    fill: float = 0


class Listing(NamedTuple):
    """A table in the file of where some streams start, or of how long they are."""

    offset: int
    word_size: int
    big_endian: bool
    of_lengths: bool
    first: int
    streams: int


class Layout(NamedTuple):
    """Offsets past the file's end lie in the plain bytes of its streams, each of its `size`."""

    rasters: Sequence[Raster]
    streams: Sequence[Stream] = ()
    listings: Sequence[Listing] = ()
    flaws: tuple[str, ...] = ()
    """Breaches of the format that other readers pass over."""
    suspicion: DamagedError | None = None
    """The real cause, should a stream turn out to be damaged."""
    codestreams: Sequence[Codestream] = ()
    """Their coefficients are coded, and make no image."""
