"""What writers do to rows before they pack them: PNG's filters, and TIFF's and OpenEXR's
predictors.

Undone, a PNG row has its filter's type at its end, where it is padding.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from iwt.basics import backend
from iwt.bitstreams.streams import DIFFERENCES, EXR_FILTER, PNG_FILTER, Filter
from iwt.errors import DamagedError
from iwt.storage.sources import Source

Rows = NDArray[np.uint8]
NONE, SUB, UP, AVERAGE, PAETH = range(5)
_EXR_BIAS = np.uint8(128)


def _runs(filter: Filter, size: int) -> Iterator[tuple[int, int, int]]:
    """The start, end and row size of each."""
    start = 0
    for count, row_size in filter.runs:
        whole = (size - start) // row_size
        end = start + row_size * min(count or whole, whole)
        yield start, end, row_size
        start = end


class Unfilter:
    """Takes filtered bytes in parts of any size, and gives whole rows."""

    def __init__(self, filter: Filter) -> None:
        self._filter = filter
        self._runs = [(count or 1 << 62, size) for count, size in filter.runs]
        self._waiting, self._above = b"", b""

    def undo(self, part: bytes | memoryview) -> Iterator[bytes | memoryview]:
        data = memoryview(self._waiting + part if self._waiting else part)
        while self._runs and len(data) >= self._runs[0][1]:
            left, size = self._runs[0]
            count = min(len(data) // size, left)
            lines = np.frombuffer(data[: count * size], np.uint8).reshape(count, size)
            rows = _undone(self._filter, lines, self._above or bytes(size))
            yield rows.reshape(-1).data
            data = data[count * size :]
            if count < left:
                self._runs[0], self._above = (left - count, size), rows[-1].tobytes()
            else:
                self._runs, self._above = self._runs[1:], b""
        self._waiting = bytes(data) if self._runs else b""
        if not self._runs:
            yield data

    def rest(self) -> bytes:
        return self._waiting


def read_filtered(filter: Filter, plain: Source, start: int, end: int) -> bytes:
    """A range of what `Unfilter` was given, from what it gave."""
    parts = []
    for first, last, size in _runs(filter, plain.size):
        if start < (stop := min(end, last)):
            low, high = start - (start - first) % size, stop + (first - stop) % size
            above = plain.read(low - size, size) if low > first else bytes(size)
            rows = np.frombuffer(above + plain.read(low, high - low), np.uint8).reshape(-1, size)
            parts.append(filtered(filter, rows).reshape(-1)[start - low : stop - low].tobytes())
            start = stop
    return b"".join([*parts, plain.read(start, end - start)])


def _undone(filter: Filter, lines: Rows, above: bytes) -> Rows:
    if filter.kind == PNG_FILTER:
        if lines[:, 0].max() > PAETH:
            raise DamagedError("a PNG scanline has an unknown filter type")
        rows = np.empty((1 + len(lines), lines.shape[1]), np.uint8)
        rows[0] = np.frombuffer(above, np.uint8)
        unit = filter.channels * filter.sample_size
        if backend.is_native():
            backend.native.png_filter(lines, rows, unit, True)
        else:
            _undo_png(lines, rows, unit)
        return rows[1:]
    if filter.kind == EXR_FILTER:
        steps, rows = lines ^ _EXR_BIAS, np.empty_like(lines)
        steps[:, 0] = lines[:, 0]
        halves = np.hsplit(steps.cumsum(1, np.uint8), [-(-lines.shape[1] // 2)])
        rows[:, ::2], rows[:, 1::2] = halves
        return rows
    if filter.kind == DIFFERENCES:
        word = _word(filter)
        sums = lines.view(word).reshape(len(lines), -1, filter.channels).cumsum(1, word.str[1:])
        return sums.astype(word, copy=False).reshape(len(lines), -1).view(np.uint8)
    # Differences of bytes, in planes from the most significant down.
    planes = lines.reshape(len(lines), -1, filter.channels).cumsum(1, np.uint8)
    samples = planes.reshape(len(lines), filter.sample_size, -1).swapaxes(1, 2)
    in_order = samples if filter.big_endian else samples[..., ::-1]
    return np.ascontiguousarray(in_order).reshape(lines.shape)


def filtered(filter: Filter, rows: Rows) -> Rows:
    """The first of `rows` is only the one above the others."""
    count = len(rows) - 1
    if filter.kind == PNG_FILTER:
        lines, unit = np.empty_like(rows[1:]), filter.channels * filter.sample_size
        if backend.is_native():
            backend.native.png_filter(lines, rows, unit, False)
        else:
            _apply_png(lines, rows, unit)
        return lines
    if filter.kind == EXR_FILTER:
        halves = np.hstack([rows[1:, ::2], rows[1:, 1::2]])
        return np.hstack([halves[:, :1], np.diff(halves) ^ _EXR_BIAS])
    if filter.kind == DIFFERENCES:
        values = rows[1:].view(_word(filter))
    else:
        samples = rows[1:].reshape(count, -1, filter.sample_size)
        values = samples[..., :: 1 if filter.big_endian else -1].swapaxes(1, 2).reshape(count, -1)
    out = values.copy()
    out[:, filter.channels :] -= values[:, : -filter.channels]
    return out.view(np.uint8)


def _word(filter: Filter) -> np.dtype[np.generic]:
    return np.dtype(f"{'>' if filter.big_endian else '<'}u{filter.sample_size}")


def _apply_png(lines: Rows, rows: Rows, unit: int) -> None:
    padded = np.pad(rows[:, :-1].astype(np.int16), ((0, 0), (unit, 0)))
    left, up, corner = padded[1:, :-unit], padded[:-1, unit:], padded[:-1, :-unit]
    distances = np.abs([up - corner, left - corner, left + up - 2 * corner])
    paeth = np.choose(distances.argmin(0), [left, up, corner])
    kinds = lines[:, :1] = rows[1:, -1:]
    by_kind = [np.zeros_like(up), left, up, (left + up) >> 1, paeth]
    guesses = np.choose(np.where(kinds > PAETH, NONE, kinds), by_kind)
    lines[:, 1:] = (padded[1:, unit:] - guesses).astype(np.uint8)


def _undo_png(lines: Rows, rows: Rows, unit: int) -> None:
    for y, (kind, *line) in enumerate(lines.tolist()):
        row, above = [0] * unit, [0] * unit + rows[y, :-1].tolist()
        for x, value in enumerate(line):
            left, up, corner = row[x], above[x + unit], above[x]
            if kind == PAETH:
                guess = min((left, up, corner), key=lambda each: abs(left + up - corner - each))  # noqa: B023
            else:
                guess = (0, left, up, (left + up) >> 1)[kind]
            row.append((value + guess) & 255)
        rows[y + 1] = [*row[unit:], kind]
