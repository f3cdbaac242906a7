"""Writes lossless JPEG (ITU-T T.81, annex H) and JPEG-LS (ITU-T T.87) without iwt."""

import struct

import numpy as np

from golden.sources import jpeg_writer as writer
from golden.sources.jpeg_writer import END, START, Component, Frame, bits_of, segment

_RUN_ORDERS = [*[0] * 4, *[1] * 4, *[2] * 4, *[3] * 4, 4, 4, 5, 5, 6, 6, 7, 7, *range(8, 16)]
"""J of T.87."""
BY_SCAN, BY_LINE, BY_SAMPLE = range(3)


def _frame(kind, samples, precision):
    planes = list(np.moveaxis(np.atleast_3d(samples), 2, 0))
    components = [Component(number + 1) for number in range(len(planes))]
    return Frame(kind, precision, *samples.shape[:2], components, planes)


def lossless(samples, precision, predictor, low=0, restart_rows=0, scans=None):
    """`low` is the point transform, and `scans` has the components of each scan."""
    frame = _frame(writer.LOSSLESS, samples, precision)
    out = START + frame.header()
    if restart_rows:
        out += writer.restarts(restart_rows * frame.width)
    for places in scans or [range(len(frame.planes))]:
        tokens = writer.Tokens()
        planes = {place: (frame.planes[place] >> low).tolist() for place in places}
        for y, x in np.ndindex(frame.height, frame.width):
            is_first_row = y % (restart_rows or frame.height) == 0
            if is_first_row and y and not x:
                tokens.items.append(None)
            for place, rows in planes.items():
                if is_first_row:
                    guess = rows[y][x - 1] if x else 1 << (precision - low - 1)
                elif x:
                    guess = _predicted(predictor, rows[y][x - 1], *rows[y - 1][x - 1 : x + 1])
                else:
                    guess = rows[y - 1][x]
                tokens.add_value(place, 0, (rows[y][x] - guess + 32767) % 65536 - 32767)
        selectors = [(place + 1, 16 * place) for place in places]
        out += tokens.scan(selectors, (predictor, 0, low), writer.USUAL)
    return out + END


def _predicted(predictor, left, corner, above):
    return [
        left,
        above,
        corner,
        left + above - corner,
        left + (above - corner) // 2,
        above + (left - corner) // 2,
        (left + above) // 2,
    ][predictor - 1]


def jpeg_ls(samples, precision, interleave=BY_SCAN, presets=None):
    """`presets` are MAXVAL, T1, T2, T3 and RESET, each 0 for its default."""
    frame = _frame(writer.LS_FRAME, samples, precision)
    out = START + frame.header()
    if presets:
        out += segment(writer.LSE, struct.pack(">B5H", 1, *presets))
    maximum, *thresholds, reset = presets or [0] * 5
    maximum = maximum or (1 << precision) - 1
    count = len(frame.planes)
    for places in [[n] for n in range(count)] if interleave == BY_SCAN else [range(count)]:
        coder = _LsCoder(maximum, _thresholds(maximum, thresholds), max(reset or 64, 3))
        groups = [list(places)] if interleave == BY_SAMPLE else [[place] for place in places]
        coder.add_image([np.atleast_3d(samples)[..., group].tolist() for group in groups])
        selectors = [byte for place in places for byte in (place + 1, 0)]
        out += segment(writer.SOS, [len(places), *selectors, 0, interleave, 0]) + coder.packed()
    return out + END


def _thresholds(maximum, given):
    """Clause C.2.4.1.1.1."""
    if maximum >= 128:
        factor = (min(maximum, 4095) + 128) // 256
        usual = factor + 2, factor * 4 + 3, factor * 17 + 4
    else:
        factor = 256 // (maximum + 1)
        usual = max(2, 3 // factor), max(3, 7 // factor), max(4, 21 // factor)
    found, before = [], 1
    for own, value in zip(given, usual, strict=True):
        before = own or (value if before <= value <= maximum else before)
        found.append(before)
    return found


class _LsCoder:
    """The encoder of annex A, with its names for the counts: A, B, C, N and Nn."""

    def __init__(self, maximum, thresholds, reset):
        self.range, self.thresholds, self.reset = maximum + 1, thresholds, reset
        self.depth = max(2, maximum.bit_length())
        self.limit = 2 * (self.depth + max(8, self.depth))
        self.A = [max(2, (self.range + 32) // 64)] * 367
        self.B, self.C, self.N, self.Nn = [0] * 367, [0] * 367, [1] * 367, [0] * 367
        self.bits, self.run_index = "", 0

    def add_image(self, groups):
        """Each group is rows of pixels, and has a run index of its own."""
        zero, width = [0] * len(groups[0][0][0]), len(groups[0][0])
        indices = [0] * len(groups)
        for y in range(len(groups[0])):
            for number, rows in enumerate(groups):
                above = rows[y - 1] if y else [zero] * width
                corner = rows[y - 2][0] if y > 1 else zero
                self.run_index = indices[number]
                self._add_line([above[0], *rows[y]], [corner, *above, above[-1]])
                indices[number] = self.run_index

    def packed(self):
        out, at = bytearray(), 0
        while at < len(self.bits) or out[-1] == 255:
            size = 7 if out and out[-1] == 255 else 8
            out.append(int(self.bits[at : at + size].ljust(size, "0"), 2))
            at += size
        return bytes(out)

    def _add_line(self, line, above):
        x = 1
        while x < len(line):
            if not line[x - 1] == above[x - 1] == above[x] == above[x + 1]:
                for around in zip(line[x], line[x - 1], *above[x - 1 : x + 2], strict=True):
                    self._add_regular(*around)
                x += 1
                continue
            start = x
            while x < len(line) and line[x] == line[start - 1]:
                x += 1
            left = x - start
            while left >= 1 << _RUN_ORDERS[self.run_index]:
                self.bits += "1"
                left -= 1 << _RUN_ORDERS[self.run_index]
                self.run_index = min(self.run_index + 1, 31)
            if x == len(line):
                self.bits += "1" if left else ""
                return
            self.bits += "0" + bits_of(left, _RUN_ORDERS[self.run_index])
            for value, a, b in zip(line[x], line[x - 1], above[x], strict=True):
                self._add_interruption(value, a, b, a == b and len(line[x]) == 1)
            self.run_index = max(self.run_index - 1, 0)
            x += 1

    def _region(self, gradient):
        size = sum(abs(gradient) >= threshold for threshold in (1, *self.thresholds))
        return size if gradient > 0 else -size

    def _wrapped(self, error):
        error %= self.range
        return error - self.range if error >= (self.range + 1) // 2 else error

    def _add_golomb(self, value, k, limit):
        if value >> k < limit - self.depth - 1:
            self.bits += "0" * (value >> k) + "1" + bits_of(value, k)
        else:
            self.bits += "0" * (limit - self.depth - 1) + "1" + bits_of(value - 1, self.depth)

    def _order(self, q, total):
        k = 0
        while self.N[q] << k < total:
            k += 1
        return k

    def _count(self, q):
        if self.N[q] == self.reset:
            for counts in self.A, self.B, self.N, self.Nn:
                counts[q] >>= 1
        self.N[q] += 1

    def _add_regular(self, value, a, c, b, d):
        q = 81 * self._region(d - b) + 9 * self._region(b - c) + self._region(c - a)
        q, sign = abs(q), -1 if q < 0 else 1
        guess = min(max(a + b - c, min(a, b)), max(a, b)) + sign * self.C[q]
        error = self._wrapped(sign * (value - min(max(guess, 0), self.range - 1)))
        k = self._order(q, self.A[q])
        if k == 0 and 2 * self.B[q] <= -self.N[q]:
            mapped = 2 * error + 1 if error >= 0 else -2 * (error + 1)
        else:
            mapped = 2 * error if error >= 0 else -2 * error - 1
        self._add_golomb(mapped, k, self.limit)
        self.A[q] += abs(error)
        self.B[q] += error
        self._count(q)
        if self.B[q] <= -self.N[q]:
            self.B[q] = max(self.B[q] + self.N[q], 1 - self.N[q])
            self.C[q] = max(self.C[q] - 1, -128)
        elif self.B[q] > 0:
            self.B[q] = min(self.B[q] - self.N[q], 0)
            self.C[q] = min(self.C[q] + 1, 127)

    def _add_interruption(self, value, a, b, is_level):
        kind = int(is_level)
        q = 365 + kind
        error = self._wrapped(b - value if a > b else value - b)
        k = self._order(q, self.A[q] + kind * (self.N[q] >> 1))
        expects_positive = k == 0 and 2 * self.Nn[q] < self.N[q]
        is_mapped = error > 0 if expects_positive else error < 0
        mapped = 2 * abs(error) - kind - int(is_mapped)
        self._add_golomb(mapped, k, self.limit - _RUN_ORDERS[self.run_index] - 1)
        self.Nn[q] += int(error < 0)
        self.A[q] += (mapped + 1 - kind) >> 1
        self._count(q)
