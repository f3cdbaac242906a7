"""Writes a JPEG-LS scan with NEAR = 0 (bitstreams.md, "JPEG-LS").

standards.md, "Writing JPEG-LS", gives the coder. The clauses cited here are those of ITU-T T.87.
"""

import numpy as np

from restorer.jpeg.lossless import read_last_scan, read_rows
from restorer.jpeg.setup import SOF55, Presets
from restorer.notation import clamp, require

NOT_INTERLEAVED, BY_LINE, BY_SAMPLE = range(3)
USUAL_THRESHOLDS = 3, 7, 21
DEFAULT_RESET = 64
MIN_RESET = 3
MIN_C, MAX_C = -128, 127
REGULAR_CONTEXTS = 365
CONTEXTS = 367  # The last two are for samples that end runs. Their B counts negative errors.
# For each run index, the bits of the length of a run.
J = (
    *(0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3),
    *(4, 4, 5, 5, 6, 6, 7, 7, 8, 9, 10, 11, 12, 13, 14, 15),
)

# A row of pixels, each with a sample of every component that is coded together.
Line = list[list[int]]


def write_ls(setup: bytes, width: int, plain: bytes) -> bytes:
    """The scan's bytes, up to the last whole one."""
    frame, scan = read_last_scan(setup, SOF55, width)
    near, interleave = scan.ss, scan.se
    require(near == scan.al == scan.restart_interval == 0, "a JPEG-LS scan is not a plain one")
    require(interleave <= BY_SAMPLE, "a JPEG-LS scan has no such interleaving")
    maxval = scan.presets.maxval or 2**frame.precision - 1
    require(2 <= maxval < 2**frame.precision, "a JPEG-LS scan's MAXVAL is out of range")
    samples = np.minimum(read_rows(plain, frame, scan, width), np.uint16(maxval))

    count = len(scan.components)
    groups = [samples] if interleave == BY_SAMPLE else np.split(samples, count, axis=2)
    coder = Coder(maxval, scan.presets)
    line_coders = [LineCoder(coder, frame.width, group.shape[2]) for group in groups]
    for y in range(len(samples)):
        for line_coder, group in zip(line_coders, groups, strict=True):
            line_coder.write_line(group[y].tolist())
    return bytes(coder.out.data)


def thresholds(maxval: int, presets: Presets) -> list[int]:
    """T1, T2 and T3: those that are preset, or else the defaults of C.2.4.1.1."""
    result = []
    lowest = 1
    given = presets.t1, presets.t2, presets.t3
    for preset, usual, least in zip(given, USUAL_THRESHOLDS, (2, 3, 4), strict=True):
        if maxval >= 128:
            default = (min(maxval, 4095) + 128) // 256 * (usual - least) + least
        else:
            default = max(least, usual // (256 // (maxval + 1)))
        if not lowest <= default <= maxval:
            default = lowest
        lowest = preset or default
        result.append(lowest)
    return result


class BitWriter:
    """Fills bytes from the highest bit. A byte that follows a 255 starts with a stuffed 0 bit."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.waiting = 0
        self.count = 0

    def bits(self, value: int, count: int) -> None:
        """Writes the low `count` bits of `value`."""
        self.waiting = self.waiting << count | value & ((1 << count) - 1)
        self.count += count
        while self.count >= 8:
            self.count -= 8
            byte = self.waiting >> self.count
            self.waiting -= byte << self.count
            self.data.append(byte)
            if byte == 255:
                self.count += 1


class Coder:
    """The contexts' counters, which all components share, and the codes of single samples."""

    def __init__(self, maxval: int, presets: Presets) -> None:
        self.out = BitWriter()
        self.maxval = maxval
        self.range = maxval + 1
        self.bpp = maxval.bit_length()
        self.limit = 2 * (self.bpp + max(self.bpp, 8))
        self.reset = max(presets.reset or DEFAULT_RESET, MIN_RESET)
        self.thresholds = [1, *thresholds(maxval, presets)]
        self.A = [max(2, (self.range + 32) // 64)] * CONTEXTS
        self.B = [0] * CONTEXTS
        self.C = [0] * CONTEXTS
        self.N = [1] * CONTEXTS

    def context(self, a: int, b: int, c: int, d: int) -> int:
        """The three gradients as one number, which is negated if they all are, and 0 in a run."""
        return 81 * self.level(d - b) + 9 * self.level(b - c) + self.level(c - a)

    def level(self, gradient: int) -> int:
        count = sum(threshold <= abs(gradient) for threshold in self.thresholds)
        return -count if gradient < 0 else count

    def write_regular(self, x: int, context: int, a: int, b: int, c: int) -> None:
        """Codes the sample `x` in regular mode (A.4 and A.5)."""
        sign = -1 if context < 0 else 1
        q = abs(context)
        median = clamp(a + b - c, min(a, b), max(a, b))
        error = self.reduce(sign * (x - clamp(median + sign * self.C[q], 0, self.maxval)))
        k = golomb_parameter(self.N[q], self.A[q])
        mapped = 2 * error if error >= 0 else -2 * error - 1
        if k == 0 and 2 * self.B[q] <= -self.N[q]:
            mapped ^= 1  # Negative errors are the likelier ones here, so they come first.
        self.write_golomb(mapped, k, self.limit)
        self.update(q, error)

    def update(self, q: int, error: int) -> None:
        """Counts an error in a regular context, and corrects the context's bias (A.6)."""
        A, B, C, N = self.A, self.B, self.C, self.N
        A[q] += abs(error)
        B[q] += error
        if N[q] == self.reset:
            A[q] >>= 1
            B[q] >>= 1
            N[q] >>= 1
        N[q] += 1
        if B[q] <= -N[q]:
            B[q] = max(B[q] + N[q], 1 - N[q])
            C[q] = max(C[q] - 1, MIN_C)
        elif B[q] > 0:
            B[q] = min(B[q] - N[q], 0)
            C[q] = min(C[q] + 1, MAX_C)

    def write_interruption(self, x: int, a: int, b: int, run_type: int, run_bits: int) -> None:
        """Codes the sample `x` that ends a run whose rest took `run_bits` bits (A.7.2)."""
        A, B, N = self.A, self.B, self.N
        q = REGULAR_CONTEXTS + run_type
        error = self.reduce(b - x if a > b else x - b)
        k = golomb_parameter(N[q], A[q] + run_type * (N[q] >> 1))
        is_positive_first = k == 0 and 2 * B[q] < N[q]
        comes_first = error > 0 if is_positive_first else error < 0
        mapped = 2 * abs(error) - run_type - comes_first
        self.write_golomb(mapped, k, self.limit - run_bits - 1)

        if error < 0:
            B[q] += 1
        A[q] += (mapped + 1 - run_type) >> 1
        if N[q] == self.reset:
            A[q] >>= 1
            N[q] >>= 1
            B[q] >>= 1
        N[q] += 1

    def reduce(self, error: int) -> int:
        """The error modulo RANGE, as near to 0 as it can be."""
        error %= self.range
        return error - self.range if error >= (self.range + 1) // 2 else error

    def write_golomb(self, value: int, k: int, limit: int) -> None:
        """Writes `value >> k` in unary and then `k` bits, or an escape if that is too long."""
        escape = limit - self.bpp - 1
        if value >> k < escape:
            self.out.bits(1, (value >> k) + 1)
            self.out.bits(value, k)
        else:
            self.out.bits(1, escape + 1)
            self.out.bits(value - 1, self.bpp)


def golomb_parameter(count: int, total: int) -> int:
    k = 0
    while count << k < total:
        k += 1
    return k


class LineCoder:
    """Codes the lines of one component, or of all if their samples are interleaved."""

    def __init__(self, coder: Coder, width: int, components: int) -> None:
        self.coder = coder
        self.index = 0
        # Lines have one more pixel at each end, for the neighbours outside the picture.
        self.above: Line = [[0] * components] * (width + 2)

    def write_line(self, pixels: Line) -> None:
        above = self.above
        line = [above[1], *pixels, pixels[-1]]
        x = 1
        while x <= len(pixels):
            around = list(zip(line[x - 1], above[x], above[x - 1], above[x + 1], strict=True))
            contexts = [self.coder.context(a, b, c, d) for a, b, c, d in around]
            if any(contexts):
                for sample, context, (a, b, c, _) in zip(line[x], contexts, around, strict=True):
                    self.coder.write_regular(sample, context, a, b, c)
                x += 1
            else:
                x = self.write_run(line, x)
        self.above = line

    def write_run(self, line: Line, start: int) -> int:
        """Codes a run and the pixel that interrupts it (A.7), and gives the place after them."""
        out = self.coder.out
        end = len(line) - 1
        x = start
        while x < end and line[x] == line[start - 1]:
            x += 1
        length = x - start
        while length >= 1 << J[self.index]:
            out.bits(1, 1)
            length -= 1 << J[self.index]
            self.index = min(self.index + 1, len(J) - 1)
        if x == end:
            if length:
                out.bits(1, 1)
            return x

        run_bits = J[self.index]
        out.bits(length, run_bits + 1)
        for sample, a, b in zip(line[x], line[x - 1], self.above[x], strict=True):
            # One of several samples may well equal its neighbour, which type 1 cannot say.
            run_type = 1 if a == b and len(line[x]) == 1 else 0
            self.coder.write_interruption(sample, a, b, run_type, run_bits)
        self.index = max(self.index - 1, 0)
        return x + 1
