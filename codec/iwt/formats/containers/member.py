"""What the reader of a container tells of each thing in it."""

from collections.abc import Callable
from typing import NamedTuple

from iwt.bitstreams.streams import Filter, Wrapping
from iwt.formats.layout import Raster


class Samples(NamedTuple):
    """What a member's plain bytes are, if its container knows them for an image."""

    filter: Filter
    raster: Raster | None
    """Its offsets count from the start of those bytes."""


class Member(NamedTuple):
    """A range of a file. What it holds is told by its content, and taken apart in turn."""

    offset: int
    length: int
    """It may reach too far, if its content shows where it ends."""
    wrapping: Wrapping | None = None
    """How it is compressed, if it is."""
    size: int | None = None
    """Of its plain bytes, if only the container can tell where they end."""
    samples: Callable[[int], Samples] | None = None
    """Is given the size of its plain bytes."""
