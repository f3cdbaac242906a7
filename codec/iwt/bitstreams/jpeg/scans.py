"""A slice of one scan to coefficients, and back.

The writer makes the usual choices. The reader lists as *quirks* where a scan departs from them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.basics import backend
from iwt.bitstreams.bit_io import as_bytes, as_words
from iwt.bitstreams.jpeg.huffman import ScanSink, ScanSource, Unsound, tables_of

Blocks = NDArray[np.int16]
"""Rows of 64 coefficients, in zigzag order."""
FILLER, RUN, ZERO_RUNS, FILL_BYTES = range(4)
"""A quirk is two words: `4 * the block's number in the slice + its kind`, and a value."""
LONGEST_RUN, SIXTEEN_ZEROS, MOST_FILL, GREATEST_DC = 32767, 0xF0, 255, 16383


class Slice(NamedTuple):
    """Some rows of units, each of which has blocks of one component or of several."""

    rows: int
    columns: int
    first_unit: int
    interval: int
    first: int
    last: int
    low: int
    is_refining: int
    is_progressive: int
    planes: tuple[int, ...]
    """For each component: its first block, its blocks to a row, and a unit's across and down."""

    def blocks(self) -> Iterator[tuple[int, int, int]]:
        """The number of the restart before each or else -1, its component, and its place."""
        for unit in range(self.rows * self.columns):
            (y, x), number = divmod(unit, self.columns), self.first_unit + unit
            is_due = self.interval and number and not number % self.interval
            restart = number // self.interval - 1 if is_due else -1
            for component in range(len(self.planes) // 4):
                start, pitch, across, down = self.planes[4 * component :][:4]
                for row, column in np.ndindex(down, across):
                    yield restart, component, start + (y * down + row) * pitch + x * across + column
                    restart = -1


class State(NamedTuple):
    """Of a scan between slices."""

    begun: int = 1
    """The bits of its unfinished byte, after a 1."""
    run: int = 0
    """How many more blocks an end-of-band run covers."""
    levels: tuple[int, ...] = (0, 0, 0, 0)
    """The last DC value of each component."""


class Read(NamedTuple):
    rows: int
    """That are sound. The other fields hold only if all are."""
    size: int
    """Of the whole bytes."""
    state: State
    quirks: bytes


def read_slice(part: Slice, codes: bytes, state: State, packed: bytes, blocks: Blocks) -> Read:
    if backend.is_native():
        found = backend.native.read_scan(part, codes, state, blocks, packed)
        rows, size, quirks, begun, run, levels = found
        return Read(rows, size, State(begun, run, levels), quirks)
    reader, per_row = _Reader(part, codes, state, packed), _blocks_to_a_row(part)
    try:
        reader.read(blocks)
    except Unsound:
        return Read(reader.number // per_row, 0, state, b"")
    state = State(reader.source.begun, reader.run, tuple(reader.levels))
    return Read(part.rows, reader.source.at, state, as_bytes(reader.quirks))


def write_slice(part: Slice, codes: bytes, state: State, quirks: bytes, blocks: Blocks) -> bytes:
    """Its whole bytes; or none, if it has no code for what it must write."""
    if backend.is_native():
        return backend.native.write_scan(part, codes, state, blocks, quirks)
    try:
        return _Writer(part, codes, state, quirks, blocks).write()
    except Unsound:
        return b""


def _blocks_to_a_row(part: Slice) -> int:
    units = zip(part.planes[2::4], part.planes[3::4], strict=True)
    return part.columns * sum(across * down for across, down in units)


class _Reader:
    def __init__(self, part: Slice, codes: bytes, state: State, packed: bytes) -> None:
        self.source = ScanSource(packed, state.begun.bit_length() - 1)
        self.run, self.levels, self.number = state.run, list(state.levels), 0
        self.quirks: list[int] = []
        self._part, self._tables = part, [symbols for _, symbols in tables_of(codes)]
        self._filler, self._fill = 255, 0
        self._last_run: tuple[int, ...] = ()
        """As a quirk, while it could have gone on."""

    def read(self, blocks: Blocks) -> None:
        for restart, component, place in self._part.blocks():
            if restart >= 0:
                self._restart(restart)
            block = blocks[place].tolist()
            if not self._part.first:
                self._read_level(block, component)
            if self._part.last:
                self._read_band(block, self._tables[2 * component + 1])
            blocks[place] = block
            self.number += 1
        if self.run:
            self.quirks += self._last_run

    def _restart(self, number: int) -> None:
        mask = (1 << -self.source.used % 8) - 1
        padding = self.source.take(mask.bit_length())
        if padding != self._filler & mask:
            self._filler = padding | 255 - mask if padding else 0
            self.quirks += 4 * self.number + FILLER, self._filler
        if (fill := self.source.restart(number, MOST_FILL)) != self._fill:
            self.quirks += 4 * self.number + FILL_BYTES, fill
            self._fill = fill
        if self.run:
            raise Unsound
        self.levels, self._last_run = [0] * 4, ()

    def _read_level(self, block: list[int], component: int) -> None:
        if self._part.is_refining:
            block[0] |= self.source.take(1) << self._part.low
            return
        size = self.source.symbol(self._tables[2 * component])
        if size > 15:
            raise Unsound
        self.levels[component] += self.source.value(size)
        block[0] = self.levels[component] << self._part.low
        if abs(block[0]) > GREATEST_DC:
            raise Unsound

    def _read_band(self, block: list[int], symbols: dict[int, int]) -> None:
        part, at, source = self._part, max(self._part.first, 1), self.source
        if self.run:
            self.run -= 1
            self._pass_zeros(block, at, 64)
            return
        zero_runs = 0
        before, self._last_run = self._last_run, ()
        while at <= part.last:
            zeros, size = divmod(source.symbol(symbols), 16)
            if size:
                if (size > 1 and part.is_refining) or size + part.low > 14:
                    raise Unsound
                value = source.value(size) << part.low
                if (at := self._pass_zeros(block, at, zeros)) > part.last:
                    raise Unsound
                block[at] = value
                at, zero_runs, before = at + 1, 0, ()
            elif zeros == 15:
                at, zero_runs = self._pass_zeros(block, at, 15) + 1, zero_runs + 1
            elif zeros and not part.is_progressive:
                raise Unsound
            else:
                self.run = (1 << zeros) + source.take(zeros) - 1
                if part.is_progressive:
                    self._last_run = 4 * self.number + RUN, self.run + 1
                at = self._pass_zeros(block, at, 64)
        self.quirks += before
        if zero_runs:
            self.quirks += 4 * self.number + ZERO_RUNS, zero_runs

    def _pass_zeros(self, block: list[int], at: int, zeros: int) -> int:
        """Stops at the zero after so many, and refines the coefficients on its way."""
        while at <= self._part.last and (block[at] or zeros):
            if block[at]:
                block[at] += self.source.take(1) * (1 if block[at] > 0 else -1) << self._part.low
            else:
                zeros -= 1
            at += 1
        return at


class _Writer:
    def __init__(self, part: Slice, codes: bytes, state: State, quirks: bytes, blocks: Blocks):
        self._part, self._tables = part, [words for words, _ in tables_of(codes)]
        self._out, self._run, self._levels = ScanSink(state.begun), state.run, list(state.levels)
        self._quirks = dict(zip(as_words(quirks)[::2], as_words(quirks)[1::2], strict=True))
        self._order = list(part.blocks())
        self._blocks = blocks.tolist()

    def write(self) -> bytes:
        part, out, filler, fill = self._part, self._out, 255, 0
        for number, (restart, component, place) in enumerate(self._order):
            if restart >= 0:
                filler = self._quirks.get(4 * number + FILLER, filler)
                out.put(filler, out.spare)
                fill = min(self._quirks.get(4 * number + FILL_BYTES, fill), MOST_FILL)
                out.restart(restart, fill)
                self._levels = [0] * 4
            level = self._blocks[place][0] >> part.low
            if not part.first and part.is_refining:
                out.put(level, 1)
            elif not part.first:
                out.value(self._tables[2 * component], 0, level - self._levels[component])
                self._levels[component] = level
            if part.last:
                self._write_band(number, self._tables[2 * component + 1])
        return bytes(out.whole_bytes())

    def _band(self, number: int) -> list[int]:
        """As far as this scan has it."""
        _, _, place = self._order[number]
        values = self._blocks[place][max(self._part.first, 1) : self._part.last + 1]
        return [(abs(value) >> self._part.low) * (1 if value > 0 else -1) for value in values]

    def _is_already_sent(self, value: int) -> bool:
        return bool(self._part.is_refining) and abs(value) > 1

    def _new_places(self, band: list[int]) -> list[int]:
        return [at for at, value in enumerate(band) if value and not self._is_already_sent(value)]

    def _write_band(self, number: int, words: list[int]) -> None:
        band, at, out = self._band(number), 0, self._out
        if self._run:
            self._run -= 1
            self._pass_zeros(band, 0, 64)
            return
        for new in self._new_places(band):
            while (zeros := band[at:new].count(0)) > 15:
                out.symbol(words, SIXTEEN_ZEROS)
                at = self._pass_zeros(band, at, 15) + 1
            out.value(words, zeros, band[new])
            at = self._pass_zeros(band, at, zeros) + 1
        for _ in range(min(self._quirks.get(4 * number + ZERO_RUNS, 0), 4)):
            out.symbol(words, SIXTEEN_ZEROS)
            at = self._pass_zeros(band, at, 15) + 1
        if at < len(band):
            run = self._run_from(number) if self._part.is_progressive else 1
            out.symbol(words, 16 * (run.bit_length() - 1))
            out.put(run, run.bit_length() - 1)
            self._run = run - 1
            self._pass_zeros(band, at, 64)

    def _run_from(self, number: int) -> int:
        if 4 * number + RUN in self._quirks:
            return min(max(self._quirks[4 * number + RUN], 1), LONGEST_RUN)
        end, limit = number + 1, min(number + LONGEST_RUN, len(self._order))
        while end < limit and self._order[end][0] < 0 and not self._new_places(self._band(end)):
            end += 1
        return end - number

    def _pass_zeros(self, band: list[int], at: int, zeros: int) -> int:
        while at < len(band) and (self._is_already_sent(band[at]) or zeros):
            if self._is_already_sent(band[at]):
                self._out.put(abs(band[at]), 1)
            else:
                zeros -= 1
            at += 1
        return at
