"""Finds the marker segments and the scans of a codestream."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from iwt.bitstreams.joined import Joined

BASELINE, EXTENDED, PROGRESSIVE, LOSSLESS, HUFFMAN_TABLES = range(0xC0, 0xC5)
FIRST_RESTART, START, END, SCAN, QUANTIZERS, RESTARTS = 0xD0, 0xD8, 0xD9, 0xDA, 0xDB, 0xDD
"""T.81 calls them RST0, SOI, EOI, SOS, DQT and DRI."""
LS_FRAME, LS_PRESETS, LS_TRANSFORM = 0xF7, 0xF8, 0xE8
FRAMES = frozenset({*range(0xC0, 0xD0), LS_FRAME} - {HUFFMAN_TABLES, 0xC8, 0xCC})
SETUP = FRAMES | {HUFFMAN_TABLES, SCAN, QUANTIZERS, RESTARTS, LS_PRESETS}
"""Those on which the scans depend."""
SIGNATURE = b"\xff\xd8\xff"

_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")
_LS_MARKER = re.compile(rb"\xff[\x80-\xcf\xd8-\xfe]")


class Marker(NamedTuple):
    kind: int
    start: int
    end: int
    """Of its segment."""
    data_end: int
    """Where the next marker starts, or the bytes end."""


def walk(data: Joined, start: int = 0) -> Iterator[Marker]:
    """Those after the first, at `start`. The last is END, unless it is cut short or damaged."""
    pattern, at = _MARKER, _next_marker(data, start + 2, _MARKER)
    while len(head := data.read(at, 4)) >= 2 and head[1] != START:
        if head[1] == END:
            yield Marker(END, at, at + 2, at + 2)
            return
        end = at + 2 + int.from_bytes(head[2:])
        if not at + 4 <= end <= data.size:
            return
        pattern = _LS_MARKER if head[1] == LS_FRAME else pattern
        data_end = _next_marker(data, end, pattern)
        yield Marker(head[1], at, end, data_end)
        at = data_end


def _next_marker(data: Joined, at: int, pattern: re.Pattern[bytes]) -> int:
    size = 2
    while len(part := data.read(at, size)) >= 2:
        if found := pattern.search(part):
            return at + found.start()
        at, size = at + len(part) - 1, min(max(4 * size, 1 << 14), 1 << 20)
    return data.size
