"""A DCT codestream in bands of rows, each of which can be written again by itself."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from iwt.bitstreams.joined import Joined
from iwt.bitstreams.jpeg import headers, markers
from iwt.bitstreams.jpeg.headers import Frame, Scan
from iwt.bitstreams.jpeg.scans import Blocks, Slice, State, read_slice, write_slice
from iwt.bitstreams.streams import Codestream, Span
from iwt.storage.sources import Source

BAND_BLOCKS = 1 << 17
"""No row of units has more."""
_DCT = markers.BASELINE, markers.EXTENDED, markers.PROGRESSIVE


class Band(NamedTuple):
    setup: tuple[Span, ...]
    """Where the marker segments lie."""
    top: int
    rows: int
    """Of the frame's units."""
    states: tuple[State, ...]
    """With `quirks`, for each scan that is sound here."""
    quirks: tuple[bytes, ...]
    spans: tuple[Span, ...]
    """Of those scans' slices, one after another."""


class Geometry:
    """Of a frame whose scans are those up to the first that breaks the rules."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.scans = frame, list(_orderly_scans(frame))
        alone = len(frame.components) == 1
        self.units = [(1, 1) if alone else (c.across, c.down) for c in frame.components]
        self._most = tuple(map(max, zip(*self.units, strict=True)))
        self.columns = -(-frame.width // (8 * self._most[0]))
        self.rows = -(-frame.height // (8 * self._most[1]))
        self.blocks_to_a_row = self.columns * sum(across * down for across, down in self.units)

    def planes(self, blocks: Blocks) -> list[Blocks]:
        """Views of each component, as rows and columns of blocks."""
        rows = len(blocks) // self.blocks_to_a_row
        starts = self._starts(rows)
        return [
            blocks[starts[n] : starts[n + 1]].reshape(rows * down, -1, 64)
            for n, (_, down) in enumerate(self.units)
        ]

    def unsent_bits(self, scan_count: int) -> Blocks:
        """For each component and coefficient, the low bits that so many scans leave out."""
        bits = np.zeros((len(self.units), 64), np.int16)
        for scan in self.scans[:scan_count]:
            bits[list(scan.components), scan.first : scan.last + 1] = scan.low
        return bits

    def slice_of(self, scan: Scan, top: int, rows: int) -> Slice:
        starts, columns = self._starts(rows), self.columns
        planes = [(starts[n], columns * self.units[n][0], *self.units[n]) for n in scan.components]
        if len(planes) == 1:  # its units are blocks, and only those that the picture needs
            start, pitch, across, down = planes[0]
            columns = -(-self.frame.width * across // (8 * self._most[0]))
            height = -(-self.frame.height * down // (8 * self._most[1]))
            top, rows = top * down, min(rows * down, height - top * down)
            planes = [(start, pitch, 1, 1)]
        coding = scan.interval, scan.first, scan.last, scan.low, scan.high > 0
        is_progressive = self.frame.kind == markers.PROGRESSIVE
        return Slice(rows, columns, top * columns, *coding, is_progressive, sum(planes, ()))

    def _starts(self, rows: int) -> list[int]:
        return [0, *accumulate(rows * self.columns * across * down for across, down in self.units)]


@lru_cache(16)
def geometry_of(setup: bytes) -> Geometry | None:
    frame = headers.parse(setup)
    geometry = Geometry(frame) if frame and frame.kind in _DCT else None
    return geometry if geometry and geometry.scans else None


def _orderly_scans(frame: Frame) -> Iterator[Scan]:
    """Each bit of a coefficient is sent once, from the top down, and DC before the rest."""
    lowest = [[0] * 64 for _ in frame.components]
    is_sent = [[False] * 64 for _ in frame.components]
    for scan in frame.scans:
        if frame.kind != markers.PROGRESSIVE:
            scan = scan._replace(first=0, last=63, high=0, low=0)
        elif not _is_progressive_scan(scan):
            return
        for n in scan.components:
            for at in range(scan.first, scan.last + 1):
                if (is_sent[n][at], lowest[n][at]) != (scan.high > 0, scan.high):
                    return
                is_sent[n][at], lowest[n][at] = True, scan.low
            if not is_sent[n][0]:
                return
        yield scan


def _is_progressive_scan(scan: Scan) -> bool:
    """As T.81 allows: DC alone or one component's AC, and one more bit in each refinement."""
    is_in_range = scan.first <= scan.last < 64 and scan.low <= 13 and scan.high in (0, scan.low + 1)
    return is_in_range and (scan.last == 0 or (scan.first > 0 and len(scan.components) == 1))


class BandReader:
    def __init__(self, source: Source, codestream: Codestream) -> None:
        self.is_whole = False
        """Every scan was read to its end."""
        self._data = Joined(source, codestream.spans)
        tables = Joined(source, codestream.tables)
        found = [(tables, m) for m in markers.walk(tables) if m.kind in markers.SETUP]
        found += ((self._data, m) for m in markers.walk(self._data) if m.kind in markers.SETUP)
        self.setup = _touching_joined(
            [span for data, m in found for span in data.spans_of(m.start, m.end - m.start)]
        )
        self.geometry = geometry_of(b"".join(source.read(at, n) for at, n, _ in self.setup))
        scans = [marker for _, marker in found if marker.kind == markers.SCAN]
        self._count = len(self.geometry.scans) if self.geometry else 0
        self._is_orderly = self._count == len(scans) > 0
        if any(data is tables and marker.kind == markers.SCAN for data, marker in found):
            self._count = 0
        self._places, self._ends = [m.end for m in scans], [m.data_end for m in scans]
        self._states = [State()] * self._count
        self._read_ahead = 3
        """For a band, so many times its share of a scan's bytes are read."""

    def bands(self) -> Iterator[tuple[Band, Blocks]]:
        """A scan is given up where it stops being sound, and so are the scans after it."""
        if not (geometry := self.geometry):
            return
        count = -(-geometry.rows // (BAND_BLOCKS // geometry.blocks_to_a_row))
        usual = -(-geometry.rows // count)
        top, rows = 0, usual
        while self._count and (rows := min(rows, geometry.rows - top)):
            found = self._read(geometry, top, rows)
            if isinstance(found, int):
                rows = found or usual
            else:
                yield found
                top, rows = top + rows, usual
        self.is_whole = self._is_orderly and self._count == len(geometry.scans)

    def _read(self, geometry: Geometry, top: int, rows: int) -> tuple[Band, Blocks] | int:
        """Or else with how many rows to try again."""
        blocks, reads = np.zeros((rows * geometry.blocks_to_a_row, 64), np.int16), []
        for number, scan in enumerate(geometry.scans[: self._count]):
            part, place = geometry.slice_of(scan, top, rows), self._places[number]
            left = self._ends[number] - place
            window = min(left, self._read_ahead * left * rows // (geometry.rows - top) + 4096)
            packed = self._data.read(place, window)
            read = read_slice(part, scan.codes, self._states[number], packed, blocks)
            if read.rows < part.rows and window < left:
                self._read_ahead *= 4
                return rows
            if read.rows < part.rows:
                down = geometry.units[scan.components[0]][1] if len(scan.components) == 1 else 1
                if read.rows < down:
                    self._count = number
                return read.rows // down
            reads.append(read)
        states, quirks = tuple(self._states[: len(reads)]), tuple(read.quirks for read in reads)
        spans: list[Span] = []
        for number, read in enumerate(reads):
            spans += self._data.spans_of(self._places[number], read.size)
            self._places[number] += read.size
            self._states[number] = read.state
        return Band(self.setup, top, rows, states, quirks, tuple(spans)), blocks


def write_band(geometry: Geometry, band: Band, blocks: Blocks) -> bytes:
    """The bytes of its spans."""
    return b"".join(
        write_slice(geometry.slice_of(scan, band.top, band.rows), scan.codes, state, quirks, blocks)
        for scan, state, quirks in zip(geometry.scans, band.states, band.quirks, strict=False)
    )


def _touching_joined(spans: Sequence[Span]) -> tuple[Span, ...]:
    joined: list[Span] = []
    for offset, length, _ in spans:
        if joined and joined[-1].end == offset:
            joined[-1] = Span(joined[-1].offset, joined[-1].length + length)
        else:
            joined.append(Span(offset, length))
    return tuple(joined)
