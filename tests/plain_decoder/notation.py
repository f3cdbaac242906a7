"""Fields, bits and planes."""

import re
from collections import namedtuple
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = ROOT / "docs" / "format"
Field = namedtuple("Field", "name data value")
HL_LH_HH = (0, 1), (1, 0), (1, 1)


def require(condition, cause):
    if not condition:
        raise ValueError(cause)


@cache
def table(heading):
    """The cells of the document's table whose first line starts with `heading`."""
    text = "".join(page.read_text("utf-8") for page in sorted(PAGES.glob("*.md")))
    lines = re.search(rf"^{re.escape(heading)}.*\n.*\n((\|.*\n)+)", text, re.M)[1].splitlines()
    return [[cell.strip() for cell in line.replace("`", "").split("|")[1:-1]] for line in lines]


class Reader:
    def __init__(self, data, log):
        self.data, self.log = data, log

    def take(self, length):
        require(length <= len(self.data), "cut short")
        taken, self.data = self.data[:length], self.data[length:]
        return taken

    def raw(self, name, length, meaning=lambda data: None):
        data = self.take(length)
        self.log.append(Field(name, data, meaning(data)))
        return data

    def fixed(self, name, length):
        return little(self.raw(name, length, little))

    def number(self, name):
        length = next(i for i, byte in enumerate(self.data[:10], 1) if byte < 0x80)
        value = sum((byte & 0x7F) << 7 * i for i, byte in enumerate(self.data[:length]))
        self.raw(name, length, lambda _: value)
        return value

    def signed(self, name):
        n = self.number(name)
        return -(n + 1) // 2 if n % 2 else n // 2

    def blob(self, name):
        return Reader(self.take(self.number(f"{name} length")), self.log)

    def text(self, name):
        return self.raw(name, 1 + self.data[0], lambda data: data[1:].decode())[1:].decode()


def little(data):
    return int.from_bytes(data, "little")


class Bits:
    def __init__(self, data):
        self.bits = little(data)

    def read(self, width):
        value, self.bits = self.bits % (1 << width), self.bits >> width
        return value


def zeros(height, width):
    return [[0] * width for _ in range(height)]


def places(band):
    return [(y, x) for y, row in enumerate(band) for x in range(len(row))]


def interleave(whole, band, i, j):
    for y, x in places(band):
        whole[2 * y + i][2 * x + j] = band[y][x]


def clamp(value, low, high):
    return min(max(value, low), high)


def wrap(value, bits=32):
    return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
