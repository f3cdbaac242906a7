"""What an image's samples mean. Restoring a file never needs it; converting one does."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from iwt.basics.shapes import Shape

ColourModel = Literal["grey", "rgb", "cmyk", "lab", "ycbcr", "ycbcr-pairs", "palette", "other"]
"""With "ycbcr-pairs", four channels are two pixels: Y, Y, Cb, Cr."""
ROWS, COLUMNS = 1, 2


class Scaling(NamedTuple):
    """A sample means `scale * sample + zero`, or nothing if it is `blank`."""

    name: str
    scale: float
    zero: float
    blank: int | None = None


@dataclass(frozen=True)
class Appearance:
    model: ColourModel
    """Of the leading channels. Any beyond them that is not alpha has no known meaning."""
    alpha: Literal["straight", "premultiplied"] | None = None
    before_alpha: int = 0
    """Channels between the model's and alpha."""
    may_lack_alpha: bool = False
    """Many writers of its format declare a last channel of alpha, and leave it at zero."""
    order: tuple[int, ...] = ()
    """Where each channel lies, if they are not in the model's order."""
    is_mosaic: bool = False
    """Its pixels lay under a colour filter mosaic."""
    inverted: bool = False
    """Grey only: the least value is white."""
    maxima: tuple[int, ...] | None = None
    """Each channel's full intensity, where that is not its type's largest value."""
    unused_channels: int = 0
    """The last so many hold filler bits, not samples."""
    stored_bits: tuple[int, int] | None = None
    """How many of a word's bits are the sample, and how many lie below them."""
    scaling: Scaling | None = None
    flips: tuple[int, ...] = ()
    """The axes, of ROWS and COLUMNS, that run the other way in a picture."""
    palette: NDArray[Any] | None = None
    """(entries, 3) or (entries, 4), of uint8 or uint16."""
    transparent: tuple[int, ...] | None = None
    """A grey or colour that stands for full transparency."""
    icc: bytes | None = None
    exif: bytes | None = None
    """A whole TIFF structure, as in PNG's eXIf chunk."""
    xmp: bytes | None = None
    resolution: tuple[float, float] | None = None
    """Pixels to the inch, across and down."""
    aspect: tuple[float, float] | None = None
    """The same to no known unit, if pixels are not square."""
    other_metadata: tuple[str, ...] = ()
    """Short names for what else the file holds, to warn of when it is left behind."""

    def with_density(self, across: float, down: float, units_to_the_inch: float | None) -> Self:
        if units_to_the_inch:
            return replace(self, resolution=(across * units_to_the_inch, down * units_to_the_inch))
        return replace(self, aspect=None if across == down else (across, down))

    def is_like(self, other: "Appearance") -> bool:
        if self.palette is None or other.palette is None:
            return self.palette is other.palette and self == other
        plain = replace(self, palette=None) == replace(other, palette=None)
        return plain and np.array_equal(self.palette, other.palette)


class Pages(NamedTuple):
    """Frames that follow each other in a file, and look alike."""

    look: Appearance
    shape: Shape
    dtype: str
    place: int
    """Where the format's own library finds them."""
    raster: int | None = None
    """Which of the format's rasters has them, if one does."""
    first_frame: int = 0


def model_of(channels: int) -> ColourModel:
    """For formats in which two channels are a complex number."""
    if channels == 2:
        return "other"
    return "grey" if channels == 1 else "rgb"


def palette_of(entries: NDArray[Any]) -> NDArray[Any]:
    """Some writers put 8-bit colours into 16-bit entries as they are."""
    return entries.astype(np.uint8 if entries.max(initial=0) < 256 else np.uint16, order="C")
