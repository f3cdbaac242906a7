"""Writes JPEG from ITU-T T.81 and without iwt, with the liberties that some programs take.

A file is put together from its parts: START, tables, a frame's header, scans, and END.
"""

import struct
from collections import Counter
from typing import NamedTuple

import numpy as np

START, END = b"\xff\xd8", b"\xff\xd9"
BASELINE, EXTENDED, PROGRESSIVE, LOSSLESS, DHT = range(0xC0, 0xC5)
SOS, DQT, DRI, LS_FRAME, LSE = 0xDA, 0xDB, 0xDD, 0xF7, 0xF8
AC = 0x10
"""What is added to a Huffman table's number if it is for AC coefficients."""
SIXTEEN_ZEROS = 0xF0
ZIGZAG = sorted(np.ndindex(8, 8), key=lambda at: (sum(at), at[0] if sum(at) % 2 else at[1]))


class Component(NamedTuple):
    name: int
    across: int = 1
    down: int = 1
    quantizer: int = 0


class Frame(NamedTuple):
    kind: int
    precision: int
    height: int
    width: int
    components: list[Component]
    planes: list[np.ndarray]
    """For each component: rows and columns of blocks in zigzag order, or else its samples."""

    def header(self):
        payload = struct.pack(">BHHB", self.precision, self.height, self.width, len(self.planes))
        for name, across, down, quantizer in self.components:
            payload += bytes([name, 16 * across + down, quantizer])
        return segment(self.kind, payload)


class Manner(NamedTuple):
    """The choices that the standard leaves to a writer. Each tuple is gone through in a cycle."""

    interval: int = 0
    fillers: tuple = (255,)
    """For each restart, the byte whose low bits fill the last one before it."""
    fills: tuple = (0,)
    """For each restart, how many bytes of 255 come before its marker."""
    zero_runs: tuple = (0,)
    """For each block, how many needless codes for sixteen zeros it ends with, at most."""
    longest_run: int = 32767


USUAL = Manner()


def segment(marker, payload):
    return struct.pack(">BBH", 255, marker, len(payload) + 2) + bytes(payload)


def quantizer(number, steps):
    """The part of a DQT segment for one table."""
    if max(steps) > 255:
        return struct.pack(">B64H", 16 + number, *steps)
    return bytes([number, *steps])


def restarts(interval):
    return segment(DRI, interval.to_bytes(2))


def codes_of(table):
    """Each symbol's code in the part of a DHT segment for one table, as a string of bits."""
    codes, code, symbols = {}, 0, iter(table[17:])
    for length, count in enumerate(table[1:17], 1):
        for _ in range(count):
            codes.setdefault(next(symbols), f"{code:0{length}b}")
            code += 1
        code *= 2
    return codes


def _fitted_table(number, counts):
    """Each length is rounded up, and the total is padded so that no code is all ones."""
    total = sum(counts.values()) + 1
    lengths = {s: min((total // count).bit_length(), 15) for s, count in counts.items()}
    lengths[min(counts, key=counts.get)] = 16
    histogram = Counter(lengths.values())
    symbols = sorted(lengths, key=lambda symbol: (lengths[symbol], symbol))
    return bytes([number, *(histogram[length] for length in range(1, 17)), *symbols])


def bits_of(value, count):
    return f"{value % (1 << count):0{count}b}" if count else ""


class Tokens:
    """A scan's content: strings of bits, pairs of a table and a symbol, and None to restart."""

    def __init__(self):
        self.items = []

    def add_value(self, table, zeros, value):
        size = abs(value).bit_length()
        extra = bits_of(value if value > 0 else value - 1, size) if size < 16 else ""
        self.items += (table, 16 * zeros + size), extra

    def scan(self, selectors, parameters, manner, tables=None):
        """The scan's header and data, after tables made for it unless some are given."""
        own = b""
        if tables is None:
            counts = {}
            for item in self.items:
                if isinstance(item, tuple):
                    counts.setdefault(item[0], Counter())[item[1]] += 1
            tables = [_fitted_table(number, each) for number, each in counts.items()]
            own = segment(DHT, b"".join(tables)) if tables else b""
        header = [len(selectors), *(byte for pair in selectors for byte in pair), *parameters]
        codes = {table[0]: codes_of(table) for table in tables}
        return own + segment(SOS, header) + self._packed(codes, manner)

    def _packed(self, codes, manner):
        out, bits, count = b"", "", 0
        for item in self.items:
            if item is None:
                out += _stuffed(bits, _cycled(manner.fillers, count))
                out += b"\xff" * _cycled(manner.fills, count) + bytes([255, 0xD0 + count % 8])
                bits, count = "", count + 1
            elif isinstance(item, tuple):
                bits += codes[item[0]][item[1]]
            else:
                bits += item
        return out + _stuffed(bits, 255)


def _cycled(values, number):
    return values[number % len(values)]


def _stuffed(bits, filler):
    bits += bits_of(filler, -len(bits) % 8)
    data = bytes(int(bits[at : at + 8], 2) for at in range(0, len(bits), 8))
    return data.replace(b"\xff", b"\xff\0")


def _units(frame, places):
    """For each unit of a scan, its blocks with their components' places in the frame."""
    widest = max(each.across for each in frame.components)
    tallest = max(each.down for each in frame.components)
    if len(places) == 1:
        (place,) = places
        rows = -(-frame.height * frame.components[place].down // (8 * tallest))
        columns = -(-frame.width * frame.components[place].across // (8 * widest))
        for y, x in np.ndindex(rows, columns):
            yield [(place, frame.planes[place][y, x].tolist())]
        return
    for y, x in np.ndindex(-(-frame.height // (8 * tallest)), -(-frame.width // (8 * widest))):
        unit = []
        for place in places:
            _, across, down, _ = frame.components[place]
            for row, column in np.ndindex(down, across):
                block = frame.planes[place][y * down + row, x * across + column]
                unit.append((place, block.tolist()))
        yield unit


class _AcWriter:
    """Follows the flow charts of annex G.1.2, which also cover a sequential scan's AC."""

    def __init__(self, tokens, is_refining, longest_run):
        self._tokens, self._is_refining, self._longest_run = tokens, is_refining, longest_run
        self._run, self._run_bits, self._table = 0, "", 0

    def add_block(self, table, values, needless):
        self._table = table
        is_new = [abs(v) == 1 if self._is_refining else v != 0 for v in values]
        last_new = max((at for at in range(len(values)) if is_new[at]), default=-1)
        zeros, corrections = 0, ""
        for at, value in enumerate(values):
            if is_new[at]:
                self.end_run()
                self._tokens.add_value(table, zeros, value)
                self._tokens.items.append(corrections)
                zeros, corrections = 0, ""
            elif value:
                corrections += str(abs(value) & 1)
            else:
                zeros += 1
            if zeros == 16 and (at < last_new or needless):
                if at > last_new:
                    needless -= 1
                self.end_run()
                self._tokens.items += (table, SIXTEEN_ZEROS), corrections
                zeros, corrections = 0, ""
        if zeros and needless:  # one more code for sixteen zeros runs past the band's end
            self.end_run()
            self._tokens.items += (table, SIXTEEN_ZEROS), corrections
        elif zeros or corrections:
            self._run, self._run_bits = self._run + 1, self._run_bits + corrections
            if self._run == self._longest_run:
                self.end_run()

    def end_run(self):
        if self._run:
            size = self._run.bit_length() - 1
            self._tokens.items += (self._table, 16 * size), bits_of(self._run, size), self._run_bits
        self._run, self._run_bits = 0, ""


def scan(frame, places, band=(0, 63), bits=(0, 0), manner=USUAL, tables=None, numbers=(0, 1, 1, 0)):
    """`bits` are Ah and Al. `numbers` has the Huffman tables' number for each component."""
    (first, last), (high, low), tokens = band, bits, Tokens()
    writer = _AcWriter(tokens, high > 0, manner.longest_run if frame.kind == PROGRESSIVE else 1)
    levels, count = Counter(), 0
    for number, unit in enumerate(_units(frame, places)):
        if manner.interval and number and not number % manner.interval:
            writer.end_run()
            tokens.items.append(None)
            levels.clear()
        for place, block in unit:
            if first == 0 and high:
                tokens.items.append(bits_of(block[0] >> low, 1))
            elif first == 0:
                tokens.add_value(numbers[place], 0, (block[0] >> low) - levels[place])
                levels[place] = block[0] >> low
            if last:
                values = [int(v / (1 << low)) for v in block[max(first, 1) : last + 1]]
                writer.add_block(AC + numbers[place], values, _cycled(manner.zero_runs, count))
            count += 1
    writer.end_run()
    selectors = [(frame.components[place].name, 17 * numbers[place]) for place in places]
    return tokens.scan(selectors, (first, last, 16 * high + low), manner, tables)
