"""A stream is cut into segments, each of which can be redone from its plain bytes alone."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from iwt.basics import backend
from iwt.bitstreams.decisions import Decisions

LONGEST_SEGMENT = 1 << 24
"""Plain bytes after which a segment is cut wherever it is, or else given up."""
Settings = tuple[int, ...]


class Status(IntEnum):
    CUT = 0
    """The stream goes on."""
    ENDED = 1
    EXHAUSTED = 2
    """More packed bytes are needed."""
    INVALID = 3
    TOO_LONG = 4


class Request(NamedTuple):
    """To read a segment."""

    packed: bytes
    bit: int
    """Where in the first byte it starts."""
    history: bytes
    """The plain bytes before it that it may depend on."""
    carried: bytes
    """The scheme's tables, or what the segment before left unfinished."""
    want: int
    """It is cut at the first chance after so many plain bytes."""
    most: int
    """The plain bytes that the stream may still have."""


class Reading(NamedTuple):
    status: int
    end_bit: int
    plain: bytes
    """With the history in front."""
    tokens: bytes
    """32-bit words."""
    blocks: bytes


class Segment(NamedTuple):
    """Only `plain`, `start` and `bit` are known when decoding."""

    plain: bytes
    start: int
    """The length of the history."""
    bit: int
    packed: bytes = b""
    tokens: bytes = b""
    blocks: bytes = b""


class Outcome(NamedTuple):
    packed: bytes
    """Only when decoding. The bits before the segment's first are zero."""
    end_bit: int
    """In its last byte."""
    misses: int
    reached: int
    """Its end in `plain`, unless it could not be coded or a trial stopped early."""


class Kernel(NamedTuple):
    """A scheme's two hot loops, with the name of their twins in C."""

    name: str
    read_in_python: Callable[[Settings, Request], Reading]
    code_in_python: Callable[[Settings, Decisions, Segment], Outcome]

    def read(self, settings: Settings, request: Request) -> Reading:
        if backend.is_native():
            return Reading(*backend.native.read_segment(self.name, settings, *request))
        return self.read_in_python(settings, request)

    def code(self, settings: Settings, decisions: Decisions, segment: Segment) -> Outcome:
        if decisions.native:
            found = backend.native.code_segment(self.name, settings, decisions.native, *segment)
            return Outcome(*found)
        return self.code_in_python(settings, decisions, segment)
