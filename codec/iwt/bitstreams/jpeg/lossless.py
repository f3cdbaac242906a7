"""A scan of lossless JPEG. Its plain bytes are its samples, little-endian."""

from typing import NamedTuple

import numpy as np

from iwt.bitstreams.base import Scheme
from iwt.bitstreams.bit_io import as_bytes, as_words
from iwt.bitstreams.decisions import Decisions
from iwt.bitstreams.jpeg import headers, markers
from iwt.bitstreams.jpeg.huffman import ScanSink, ScanSource, Unsound, tables_of
from iwt.bitstreams.segments import Kernel, Outcome, Reading, Request, Segment, Settings, Status
from iwt.bitstreams.streams import Wrapping
from iwt.errors import DamagedError

_BEGUN = 72
_HALF = 32768
"""The one difference that has no extra bits."""


class Rows(NamedTuple):
    """How a scan's rows are coded."""

    width: int
    channels: int
    word: int
    bits: int
    low: int
    predictor: int
    interval: int
    """In rows, or 0."""

    @property
    def row_size(self) -> int:
        return self.width * self.channels * self.word


def rows_of(wrapping: Wrapping) -> Rows | None:
    """Of the setup's last scan, if it can be written again."""
    frame = headers.parse(wrapping.setup)
    if not frame or frame.kind != markers.LOSSLESS or wrapping.width not in (1, 2):
        return None
    scan = frame.scans[-1]
    interval, rest = divmod(scan.interval, frame.width)
    if rest or not scan.low < frame.precision <= 8 * wrapping.width or not 0 < scan.first < 8:
        return None
    size = frame.width, len(scan.components), wrapping.width
    return Rows(*size, frame.precision - scan.low, scan.low, scan.first, interval)


def _guess(rows: Rows, row: list[int], above: list[int], at: int) -> int:
    if at < rows.channels:
        return above[at] if above else 1 << rows.bits - 1
    if not above:
        return row[at - rows.channels]
    a, b, c = row[at - rows.channels], above[at], above[at - rows.channels]
    guesses = a, b, c, a + b - c, a + (b - c >> 1), b + (a - c >> 1), a + b >> 1
    return guesses[rows.predictor - 1]


def _is_restart(rows: Rows, number: int) -> bool:
    return bool(rows.interval and number and not number % rows.interval)


def _samples(rows: Rows, plain: bytes) -> list[int]:
    return list((np.frombuffer(plain, f"<u{rows.word}") >> rows.low).tolist())


def _read(settings: Settings, request: Request) -> Reading:
    """The settings end with the unfinished byte and the row's number. The tokens are those two, and
    then the same for the next segment."""
    rows, (begun, number) = Rows(*settings[:-2]), settings[-2:]
    source, tables = ScanSource(request.packed, begun.bit_length() - 1), tables_of(request.carried)
    above, plain, status = _samples(rows, request.history), bytearray(), Status.ENDED
    try:
        while len(plain) < request.most and status == Status.ENDED:
            if _is_restart(rows, number):
                spare, above = -source.used % 8, []
                if source.take(spare) != (1 << spare) - 1:
                    raise Unsound
                source.restart(number // rows.interval - 1)
            row: list[int] = []
            for at in range(rows.width * rows.channels):
                size = source.symbol(tables[2 * (at % rows.channels)][1])
                step = source.value(size) if size < 16 else _HALF
                row.append((_guess(rows, row, above, at) + step) % 65536)
                if size > 16 or row[-1] >> rows.bits:
                    raise Unsound
            plain += (np.array(row) << rows.low).astype(f"<u{rows.word}").tobytes()
            above, number = row, number + 1
            if request.want <= len(plain) < request.most:
                status = Status.CUT
    except Unsound:
        return Reading(Status.EXHAUSTED, 0, request.history, b"", b"")
    tokens = as_bytes([*settings[-2:], source.begun, number])
    return Reading(status, 8 * source.at, request.history + plain, tokens, b"")


def _write(settings: Settings, _: Decisions, segment: Segment) -> Outcome:
    rows, (begun, number) = Rows(*settings[:-2]), settings[-2:]
    out, tables, size = ScanSink(begun), tables_of(segment.blocks), rows.row_size
    above, start = _samples(rows, segment.plain[: segment.start]), segment.start
    try:
        while start + size <= len(segment.plain):
            if _is_restart(rows, number):
                out.put(255, out.spare)
                out.restart(number // rows.interval - 1)
                above = []
            row = _samples(rows, segment.plain[start : start + size])
            for at, value in enumerate(row):
                words = tables[2 * (at % rows.channels)][0]
                step = (value - _guess(rows, row, above, at) + _HALF) % 65536 - _HALF
                if step == -_HALF:
                    out.symbol(words, 16)
                else:
                    out.value(words, 0, step)
            above, start, number = row, start + size, number + 1
    except Unsound:
        start = -1
    return Outcome(bytes(out.whole_bytes()), 0, 0, start)


_KERNEL = Kernel("lossless", _read, _write)


class LosslessJpeg(Scheme):
    """A segment has only whole bytes, and the bits of its last go to the next."""

    def history(self, wrapping: Wrapping) -> int:
        rows, _ = _setup_of(wrapping)
        return rows.row_size

    def read(self, wrapping: Wrapping, request: Request, before: Reading | None) -> Reading:
        rows, codes = _setup_of(wrapping)
        place = as_words(before.tokens)[2:] if before else (1, 0)
        return _KERNEL.read((*rows, *place), request._replace(carried=codes))

    def code(
        self, wrapping: Wrapping, decisions: Decisions, segment: Segment, offset: int
    ) -> Outcome:
        rows, codes = _setup_of(wrapping)
        begun = as_words(segment.tokens)[0] if segment.tokens else 1
        begun = decisions.number(_BEGUN, 0, begun - 1) % 255 + 1 if offset else 1
        if not decisions.decoding:
            return Outcome(b"", 0, 0, len(segment.plain))
        settings = *rows, begun, offset // self.history(wrapping) % 65536
        return _KERNEL.code(settings, decisions, segment._replace(blocks=codes))


def _setup_of(wrapping: Wrapping) -> tuple[Rows, bytes]:
    rows, frame = rows_of(wrapping), headers.parse(wrapping.setup)
    if not rows or not frame:
        raise DamagedError("damaged: a stream is not set up as lossless JPEG")
    return rows, frame.scans[-1].codes
