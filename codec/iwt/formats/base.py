"""What the module of a file format gives the rest of the library."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples
from iwt.formats.appearance import Appearance
from iwt.formats.layout import Raster
from iwt.storage.sources import Source

HEAD_SIZE = 512


@dataclass(frozen=True)
class Unpacked:
    """A compressed file, taken apart."""

    images: list[Samples]
    skeleton: bytes
    """All else that the file holds. It becomes part of the .iwt format."""


class Format(Protocol):
    def matches(self, head: bytes, /) -> bool:
        """`head` is the file's first HEAD_SIZE bytes, or fewer."""

    def read(self, source: Source, limits: Limits, /) -> Sequence[Raster] | Unpacked:
        """Raises `DamagedError` for a file that breaks its format's rules, and `UnsupportedError`
        for a sound one that it cannot model whole."""

    def describe(self, source: Source, limits: Limits, /) -> list[Appearance]:
        """What each image's samples mean. It is given the file itself, its skeleton, or the file
        with zeros in place of its rasters' samples."""


class CompressedFormat(Format, Protocol):
    """One whose `read` may return `Unpacked`."""

    def rebuild(self, skeleton: bytes, images: list[Samples], limits: Limits, /) -> Iterator[bytes]:
        """Reading what it yields gives equal images, and a skeleton that is canonically equal."""

    def canonical(self, skeleton: bytes, limits: Limits, /) -> bytes:
        """What a skeleton says, without the places of compressed data."""

    def would_swell(self, skeleton: bytes, images: list[Samples], limits: Limits, /) -> bool:
        """The file is then stored instead."""
