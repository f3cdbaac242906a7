"""What an image's samples mean. Restoring a file never needs it; converting one does."""

from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

ColourModel = Literal["grey", "rgb", "cmyk", "lab", "palette", "other"]


@dataclass(frozen=True)
class Appearance:
    model: ColourModel
    """Of the leading channels. Any beyond them that is not alpha has no known meaning."""
    alpha: Literal["straight", "premultiplied"] | None = None
    """In the channel after the model's."""
    inverted: bool = False
    """Grey only: 0 is white."""
    maxima: tuple[int, ...] | None = None
    """Each channel's full intensity, where that is not its type's largest value."""
    unused_channel: bool = False
    """The last channel holds filler bits, not samples."""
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
    other_metadata: tuple[str, ...] = ()
    """Short names for what else the file holds, to warn of when it is left behind."""
