"""A scan of lossless JPEG-LS, as one segment. Its plain bytes are its samples, little-endian."""

import struct
from typing import NamedTuple

import numpy as np

from iwt.bitstreams.base import Scheme
from iwt.bitstreams.decisions import Decisions
from iwt.bitstreams.jpeg import headers, markers
from iwt.bitstreams.jpeg.huffman import Unsound
from iwt.bitstreams.segments import Kernel, Outcome, Reading, Request, Segment, Settings, Status
from iwt.bitstreams.streams import Wrapping
from iwt.errors import DamagedError

LARGEST_SCAN = 1 << 26
"""In plain bytes."""
_RUN_BITS = (0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, *range(8, 16))
"""J of T.87."""
_BASIC_THRESHOLDS, _DEFAULT_RESET, _REGULAR_CONTEXTS, _MIN_C, _MAX_C = (
    (3, 7, 21),
    64,
    365,
    -128,
    127,
)


class Parameters(NamedTuple):
    height: int
    width: int
    channels: int
    word: int
    together: int
    """How many channels make a run together: all of them, or one."""
    maximum: int
    t1: int
    t2: int
    t3: int
    reset: int

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.height, self.width, self.channels


def parameters_of(wrapping: Wrapping) -> Parameters | None:
    """Of the setup's last scan, if it can be written again."""
    frame = headers.parse(wrapping.setup)
    if not frame or frame.kind != markers.LS_FRAME or wrapping.width not in (1, 2):
        return None
    scan, top = frame.scans[-1], (1 << min(frame.precision, 17)) - 1
    maximum, *given, reset = struct.unpack(">5H", scan.presets or bytes(10))
    size = frame.height, frame.width, len(scan.components), wrapping.width
    is_plain = not (scan.first or scan.low or scan.interval) and scan.last < 3
    if not (is_plain and 2 <= (maximum or top) <= top < 256**wrapping.width):
        return None
    maximum, thresholds = maximum or top, [1]
    for own, usual, least in zip(given, _BASIC_THRESHOLDS, (2, 3, 4), strict=True):  # C.2.4.1.1
        value = (min(maximum, 4095) + 128) // 256 * (usual - least) + least
        value = value if maximum >= 128 else max(least, usual // (256 // (maximum + 1)))
        thresholds.append(own or (value if thresholds[-1] <= value <= maximum else thresholds[-1]))
    _, t1, t2, t3 = thresholds
    together = len(scan.components) if scan.last == 2 else 1  # ILV 2 interleaves samples
    found = Parameters(*size, together, maximum, t1, t2, t3, max(reset or _DEFAULT_RESET, 3))
    return found if np.prod(size) <= LARGEST_SCAN else None


class _Bits:
    """Writes bits, or reads them if it is given some. A byte after 255 has only seven."""

    def __init__(self, packed: bytes | None) -> None:
        self.is_reading, self.whole = packed is not None, bytearray()
        self._packed, self._byte, self._left = packed or b"", 0, 8

    def code(self, value: int, count: int) -> int:
        found = 0
        for place in reversed(range(count)):
            self._left -= 1
            if not self.is_reading:
                bit = value >> place & 1
            elif len(self.whole) < len(self._packed):
                bit = self._packed[len(self.whole)] >> self._left & 1
            else:
                raise Unsound
            found, self._byte = 2 * found + bit, 2 * self._byte + bit
            if not self._left:
                self.whole.append(self._byte)
                self._byte, self._left = 0, 7 if self._byte == 255 else 8
        return found


class _Coder:
    def __init__(self, given: Parameters, bits: _Bits) -> None:
        self._given, self._bits, self._range = given, bits, given.maximum + 1
        self._depth = given.maximum.bit_length()
        self._limit = 2 * (self._depth + max(self._depth, 8))
        self._thresholds = 1, given.t1, given.t2, given.t3
        first_total = max(2, (self._range + 32) // 64)
        self._contexts = [[first_total, 0, 0, 1] for _ in range(_REGULAR_CONTEXTS + 2)]
        """A, B, C and N of the standard. The last two interrupt runs, with Nn in place of B."""

    def code(self, samples: list[list[list[int]]]) -> None:
        """Rows of pixels. When reading, they are filled."""
        given, groups = self._given, range(0, self._given.channels, self._given.together)
        aboves = [[[0] * given.together] * (given.width + 2) for _ in groups]
        indices = [0] * len(groups)
        for row in samples:
            for number, first in enumerate(groups):
                above, self._index = aboves[number], indices[number]
                line = [above[1], *(pixel[first : first + given.together] for pixel in row)]
                self._code_line(line, above)
                aboves[number], indices[number] = [*line, line[-1]], self._index
                for pixel, values in zip(row, line[1:], strict=True):
                    pixel[first : first + given.together] = values

    def _code_line(self, line: list[list[int]], above: list[list[int]]) -> None:
        x = 1
        while x < len(line):
            around = list(zip(line[x - 1], above[x], above[x - 1], above[x + 1], strict=True))
            if any(len(set(each)) > 1 for each in around):
                pairs = zip(line[x], around, strict=True)
                line[x] = [self._code_regular(value, *each) for value, each in pairs]
            elif (x := self._code_run(line, x)) < len(line):
                line[x] = list(map(self._code_interruption, line[x], line[x - 1], above[x]))
                self._index = max(self._index - 1, 0)
            x += 1

    def _code_run(self, line: list[list[int]], x: int) -> int:
        """Returns where it ends."""
        end = next((at for at in range(x, len(line)) if line[at] != line[x - 1]), len(line))
        while x < len(line):
            size = 1 << _RUN_BITS[self._index]
            goes_on = self._bits.code(end - x >= size or end == len(line), 1)
            if goes_on:
                count = min(size, len(line) - x)
            else:
                count = self._bits.code(end - x, _RUN_BITS[self._index])
                if x + count >= len(line):
                    raise Unsound
            line[x : x + count] = [line[x - 1]] * count
            x += count
            if not goes_on:
                break
            self._index = min(self._index + (count == size), len(_RUN_BITS) - 1)
        return x

    def _code_number(self, value: int, k: int, limit: int) -> int:
        most, high = limit - self._depth - 1, 0
        while not self._bits.code(high == min(value >> k, most), 1):
            if (high := high + 1) > most:
                raise Unsound
        if high < most:
            value = high << k | self._bits.code(value, k)
        else:
            value = self._bits.code(value - 1, self._depth) + 1
        if value > 2 * self._range:
            raise Unsound
        return value

    def _reduced(self, error: int) -> int:
        return (error + self._range // 2) % self._range - self._range // 2

    def _code_regular(self, value: int, a: int, b: int, c: int, d: int) -> int:
        q = 0
        for step in d - b, b - c, c - a:
            size = sum(abs(step) >= each for each in self._thresholds)
            q = 9 * q + (size if step > 0 else -size)
        sign, context = -1 if q < 0 else 1, self._contexts[abs(q)]
        total, bias, correction, count = context
        guess = min(max(sorted((a, b, a + b - c))[1] + sign * correction, 0), self._range - 1)
        k = _golomb_bits(count, total)
        flip = -1 if k == 0 and 2 * bias <= -count else 0  # A.5.2 then maps ~error instead
        error = self._reduced(sign * (value - guess)) ^ flip
        folded = self._code_number(2 * error ^ -(error < 0), k, self._limit)
        error = folded >> 1 ^ -(folded & 1) ^ flip
        total, bias = total + abs(error), bias + error
        if count == self._given.reset:
            total, bias, count = total >> 1, bias >> 1, count >> 1
        count += 1
        if bias <= -count:
            bias, correction = max(bias + count, 1 - count), max(correction - 1, _MIN_C)
        elif bias > 0:
            bias, correction = min(bias - count, 0), min(correction + 1, _MAX_C)
        context[:] = total, bias, correction, count
        return (guess + sign * error) % self._range

    def _code_interruption(self, value: int, a: int, b: int) -> int:
        kind, sign = int(a == b and self._given.together == 1), -1 if a > b else 1
        total, negatives, _, count = context = self._contexts[_REGULAR_CONTEXTS + kind]
        k = _golomb_bits(count, total + (count >> 1) * kind)
        favours_negative = bool(k) or 2 * negatives >= count
        error = self._reduced(sign * (value - b))
        folded = 2 * abs(error) - kind - (error != 0 and (error < 0) == favours_negative)
        folded = self._code_number(max(folded, 0), k, self._limit - _RUN_BITS[self._index] - 1)
        error = (folded + kind + 1) // 2 * (-1 if (folded + kind) % 2 == favours_negative else 1)
        total, negatives = total + (folded + 1 - kind >> 1), negatives + (error < 0)
        if count == self._given.reset:
            total, negatives, count = total >> 1, negatives >> 1, count >> 1
        context[:] = total, negatives, 0, count + 1
        return (b + sign * error) % self._range


def _golomb_bits(count: int, total: int) -> int:
    return next(k for k in range(40) if count << k >= total)


def _read(settings: Settings, request: Request) -> Reading:
    given = Parameters(*settings)
    samples = np.zeros(given.shape, int).tolist()
    try:
        _Coder(given, _Bits(request.packed)).code(samples)
    except Unsound:
        return Reading(Status.INVALID, 0, b"", b"", b"")
    return Reading(Status.ENDED, 0, np.array(samples, f"<u{given.word}").tobytes(), b"", b"")


def _write(settings: Settings, _: Decisions, segment: Segment) -> Outcome:
    given, bits = Parameters(*settings), _Bits(None)
    samples = np.frombuffer(segment.plain, f"<u{given.word}").reshape(given.shape)
    _Coder(given, bits).code(np.minimum(samples, given.maximum).tolist())
    return Outcome(bytes(bits.whole), 0, 0, len(segment.plain))


_KERNEL = Kernel("ls", _read, _write)


class JpegLs(Scheme):
    """The standard leaves a writer no choice. A scan's last, unfinished byte is not written."""

    def read(self, wrapping: Wrapping, request: Request, before: Reading | None) -> Reading:
        given = _setup_of(wrapping)
        reading = _KERNEL.read(given, request)
        if reading.status != Status.ENDED:
            return reading
        again = _KERNEL.code(given, Decisions(), Segment(reading.plain, 0, 0)).packed
        status = Status.ENDED if request.packed.startswith(again) else Status.INVALID
        return reading._replace(status=status, end_bit=8 * len(again))

    def code(
        self, wrapping: Wrapping, decisions: Decisions, segment: Segment, offset: int
    ) -> Outcome:
        given = _setup_of(wrapping)
        if decisions.decoding and len(segment.plain) == np.prod(given.shape) * given.word:
            return _KERNEL.code(given, decisions, segment)
        return Outcome(b"", 0, 0, -1 if decisions.decoding else len(segment.plain))


def _setup_of(wrapping: Wrapping) -> Parameters:
    if not (given := parameters_of(wrapping)):
        raise DamagedError("damaged: a stream is not set up as JPEG-LS")
    return given
