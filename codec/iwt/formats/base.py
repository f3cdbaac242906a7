"""What the module of a file format gives the rest of the library."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from iwt.basics.limits import Limits
from iwt.bitstreams.streams import Stream, Unwrapped
from iwt.formats.appearance import Appearance
from iwt.formats.layout import Layout
from iwt.storage.sources import Source

HEAD_SIZE = 512


class Format(Protocol):
    def matches(self, head: bytes, /) -> bool:
        """`head` is the file's first HEAD_SIZE bytes, or fewer."""

    def read(self, source: Source, limits: Limits, /) -> Layout:
        """Raises `DamagedError` for a file that breaks its format's rules, and `UnsupportedError`
        for a sound one that it cannot model. It unpacks nothing."""

    def describe(self, source: Source, limits: Limits, /) -> list[Appearance]:
        """What each raster's samples mean. The file may have zeros in place of its blocks, streams
        and listings."""


Envelope = Callable[[Source, Sequence[Unwrapped | None]], Iterator[Stream]]
"""Finds the streams whose plain bytes together are another file. Each one's end is known only once
it is unwrapped, so the sequence grows as they are taken."""
