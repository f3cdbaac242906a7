"""CCITT's codes for bilevel rows. The standard leaves an encoder little choice; a row that is
coded in some other way has its modes listed, or at worst its bits."""

from collections.abc import Callable

import numpy as np

from iwt.bitstreams.base import Scheme
from iwt.bitstreams.bit_io import BitSink, BitSource, as_bytes, as_words
from iwt.bitstreams.decisions import EVEN, LIKELY, SURE, Decisions
from iwt.bitstreams.fax_codes import CODES, HORIZONTAL, INDICES, PASS, PEEK, packed_tables
from iwt.bitstreams.segments import Kernel, Outcome, Reading, Request, Segment, Settings, Status
from iwt.bitstreams.streams import Wrapping

RUN_LENGTH, GROUP_3, GROUP_3_MIXED, GROUP_4 = range(4)
_END_OF_BLOCK, _EOL_ZEROS = 0x001001, 11
"""EOFB is two EOL codes, and each of those is eleven zeros and a one."""
_VERTICAL_0, _MAKE_UP, _MAKE_UP_CODES = 3, 64, 40
"""A run of 64 or more starts with make-up codes, each of which stands for a multiple of 64."""
_MODE_TABLE = 2
_ALIGNED, _FILL, _IS_FLAT, _MANNER, _USUAL_MODE, _BIT_COUNT, _BIT, _ENDS = range(64, 72)
_USUAL, _UNUSUAL, _SPELLED = range(3)
_MOST_FILL = 1 << 16

Row = bytes | bytearray
"""A byte for each pixel: 1 is black."""


def _pixels(packed: bytes, width: int) -> bytes:
    if not packed:
        return bytes(width)
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=width).tobytes()


def _change(row: Row, x: int, colour: int) -> int:
    """The first place from `x` on that does not have this colour, or the width."""
    return found if (found := row.find(1 - colour, x)) >= 0 else len(row)


def _changes_above(above: Row, x: int, colour: int) -> tuple[int, int]:
    """b1 and b2 of the standard. At a row's start, `x` is -1."""
    first = _change(above, 0 if x < 0 else _change(above, x, 1 - colour), colour)
    return first, _change(above, first, 1 - colour)


def _take_index(source: BitSource, table: int) -> int:
    for length in range(1, PEEK + 1):
        if (source.peek(length), length) in INDICES[table]:
            return INDICES[table][source.take(length), length]
    source.bit += PEEK
    raise ValueError


def _read_row(source: BitSource, above: Row, is_flat: int) -> bytearray:
    """Raises `ValueError`."""
    row, x, colour = bytearray(), -1, 0

    def paint(end: int, colour: int) -> int:
        if not len(row) <= end <= len(above):
            raise ValueError
        row.extend(bytes([colour]) * (end - len(row)))
        return end

    def read_run(colour: int) -> int:
        while (index := _take_index(source, colour)) >= _MAKE_UP:
            paint(len(row) + _MAKE_UP * (index - _MAKE_UP + 1), colour)
        return paint(len(row) + index, colour)

    while x < len(above):
        mode = HORIZONTAL if is_flat else _take_index(source, _MODE_TABLE)
        if source.is_overrun:
            raise ValueError
        if is_flat:
            x, colour = read_run(colour), 1 - colour
        elif mode == HORIZONTAL:
            read_run(colour)
            x = read_run(1 - colour)
        else:
            b1, b2 = _changes_above(above, x, colour)
            x = paint(b2 if mode == PASS else b1 + mode - _VERTICAL_0, colour)
            colour ^= mode != PASS
    return row


def _read(settings: Settings, request: Request) -> Reading:
    """Each row's tokens are: the zeros before its end-of-line bit, whether it is coded without the
    row above, and where its codes start and end. A last token says that an end of block follows."""
    kind, width = settings
    source = BitSource(request.packed, request.bit, high_first=True)
    above: Row = _pixels(request.history, width)
    plain, status = bytearray(), Status.ENDED
    tokens: list[int] = []
    while len(plain) + -(-width // 8) <= request.most:
        if len(plain) >= request.want:
            return Reading(Status.CUT, source.bit, request.history + plain, as_bytes(tokens), b"")
        start, zeros = source.bit, 0
        if kind in (GROUP_3, GROUP_3_MIXED) and not source.peek(_EOL_ZEROS):
            while not source.take(1) and not source.is_overrun:
                zeros += 1
        is_flat = source.take(1) if kind == GROUP_3_MIXED else kind != GROUP_4
        first = source.bit
        try:
            above = _read_row(source, above, is_flat)
        except ValueError:
            status = Status.INVALID
        if kind == RUN_LENGTH:
            source.bit += -source.bit & 7
        if status == Status.INVALID or source.is_overrun:
            status = Status.EXHAUSTED if source.is_overrun else Status.INVALID
            source.bit = start
            break
        plain += np.packbits(np.frombuffer(above, np.uint8)).tobytes()
        tokens += zeros, is_flat, first, source.bit
    if source.bit + 24 <= 8 * len(request.packed) and source.peek(24) == _END_OF_BLOCK:
        tokens.append(1)
        source.bit += 24
    return Reading(status, source.bit, request.history + plain, as_bytes(tokens), b"")


class _RowWriter:
    """Writes codes, and sees whether they are what `source` has next."""

    def __init__(self, out: BitSink, source: BitSource | None) -> None:
        self._out, self.source, self.agrees = out, source, True

    def _code(self, table: int, index: int) -> None:
        bits, length = CODES[table][index]
        self._out.put(bits, length)
        if self.source:
            self.agrees &= self.source.take(length) == bits

    def _run(self, colour: int, run: int) -> None:
        while run >= _MAKE_UP:
            multiple = min(run // _MAKE_UP, _MAKE_UP_CODES)
            self._code(colour, _MAKE_UP - 1 + multiple)
            run -= _MAKE_UP * multiple
        self._code(colour, run)

    def row(self, row: Row, above: Row, is_flat: int, ask: Callable[..., bool] | None) -> bool:
        """Returns whether a step was horizontal that need not have been."""
        x, colour, is_unusual = -1, 0, False
        while x < len(row) and self.agrees:
            start = max(x, 0)
            a1 = _change(row, start, colour)
            if is_flat:
                self._run(colour, a1 - start)
                x, colour = a1, 1 - colour
                continue
            b1, b2 = _changes_above(above, x, colour)
            mode = PASS if b2 < a1 else _VERTICAL_0 + a1 - b1 if abs(a1 - b1) <= 3 else HORIZONTAL
            if mode != HORIZONTAL:
                is_usual = not self.source or self.source.peek(3) != 1
                if ask:
                    size, is_last = (a1 - start).bit_length() % 16, a1 == len(row)
                    contexts = mode, 16 * mode + size, 2 * mode + is_last
                    is_usual = ask(_USUAL_MODE, LIKELY, is_usual, *contexts)
                if not is_usual:
                    is_unusual, mode = True, HORIZONTAL
            self._code(_MODE_TABLE, mode)
            if mode == HORIZONTAL:
                x = _change(row, a1, 1 - colour)
                self._run(colour, a1 - start)
                self._run(1 - colour, x - a1)
            else:
                x, colour = (b2, colour) if mode == PASS else (a1, 1 - colour)
        return is_unusual


def _manner(kind: int, source: BitSource, end: int, row: Row, above: Row, is_flat: int) -> int:
    writer = _RowWriter(BitSink(0, True), source)
    is_unusual = writer.row(row, above, is_flat, None)
    padding = source.take(-source.bit & 7) if kind == RUN_LENGTH else 0
    if not writer.agrees or source.bit != end or padding:
        return _SPELLED
    return _UNUSUAL if is_unusual else _USUAL


def _code(settings: Settings, decisions: Decisions, segment: Segment) -> Outcome:
    kind, width = settings
    out, tokens = BitSink(segment.bit, high_first=True), as_words(segment.tokens)
    stride, at, manner = -(-width // 8), segment.start, _USUAL
    since_flat = misses = done = 0
    above = _pixels(segment.plain[:at], width)
    while at + stride <= len(segment.plain):
        row = _pixels(segment.plain[at : at + stride], width)
        zeros, is_flat, first, end = tokens[done : done + 4] or (0, kind != GROUP_4, 0, 0)
        if kind in (GROUP_3, GROUP_3_MIXED):
            misses += zeros > _MOST_FILL
            aligned = _EOL_ZEROS + (4 - out.count) % 8  # so that the EOL ends a byte
            is_aligned = decisions.ask(_ALIGNED, EVEN, zeros == aligned, aligned == _EOL_ZEROS)
            zeros = aligned if is_aligned else decisions.number(_FILL, out.count, zeros)
            if zeros:
                out.put(1, min(zeros, _MOST_FILL) + 1)
        if kind == GROUP_3_MIXED:
            is_flat = decisions.ask(_IS_FLAT, EVEN, is_flat, min(since_flat, 32))
            since_flat = 1 if is_flat else since_flat + 1
            out.put(is_flat, 1)
        source, found = BitSource(segment.packed, first, True), _USUAL
        if not decisions.decoding:
            found = _manner(kind, BitSource(segment.packed, first, True), end, row, above, is_flat)
        if decisions.ask(_MANNER, SURE, found == _USUAL, manner):
            manner = _USUAL
        else:
            manner = _SPELLED if decisions.ask(_MANNER, EVEN, found == _SPELLED, 3) else _UNUSUAL
        if manner == _SPELLED:
            count = min(decisions.number(_BIT_COUNT, 0, end - first), 32 * width + 256)
            misses += count < end - first
            for _ in range(count):
                out.put(decisions.ask(_BIT, EVEN, source.take(1), 0), 1)
        else:
            writer = _RowWriter(out, None if decisions.decoding else source)
            writer.row(row, above, is_flat, decisions.ask if manner == _UNUSUAL else None)
            if kind == RUN_LENGTH:
                out.put(0, -out.count & 7)
        above, at, done = row, at + stride, done + 4
    if decisions.ask(_ENDS, EVEN, done < len(tokens), 0):
        out.put(_END_OF_BLOCK, 24)
    return out.outcome(-1 if misses else at)


_KERNEL = Kernel("fax", _read, _code)


class Fax(Scheme):
    def __init__(self, kind: int) -> None:
        self._kind = kind

    def history(self, wrapping: Wrapping) -> int:
        return -(-wrapping.width // 8)

    def read(self, wrapping: Wrapping, request: Request, before: Reading | None) -> Reading:
        return _KERNEL.read((self._kind, wrapping.width), request._replace(carried=packed_tables()))

    def code(
        self, wrapping: Wrapping, decisions: Decisions, segment: Segment, offset: int
    ) -> Outcome:
        segment = segment._replace(blocks=packed_tables())
        return _KERNEL.code((self._kind, wrapping.width), decisions, segment)
