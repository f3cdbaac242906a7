"""How much parity there is, and where each part of it lies."""

import struct
from numbers import Real
from typing import NamedTuple

from iwt.errors import DamagedError, OptionError

RECORD = struct.Struct("<HBIH")
"""Of a fixed size, since its fields depend on the size of the body that holds it."""
PAGE_HEAD = struct.Struct(f"<8sQ{RECORD.size}s16sI")
"""A mark, the body's size, the record, the start of the body's hash, and the page's number."""
PAGE_ENTRIES = 116
PAGE_SIZE = PAGE_HEAD.size + 4 * PAGE_ENTRIES + 4
MARK = b"\x89IWTpar\n"
MAX_ROWS, _MAX_DATA_ROWS = 256, (1 << 16) - 256
"""Each row, of parity or of data, takes one of the field's elements."""
_GOLDEN_RATIO = 0x9E3779B1
_BLOCK_BITS = range(6, 13)
_SECTOR = 4096
_ENOUGH_BLOCKS = 64


class ParityRecord(NamedTuple):
    hundredths: int
    """Of a percent, as asked for."""
    block_bits: int = 0
    groups: int = 0
    """Each is a code of its own, with a block in every row."""
    rows: int = 0
    """Of parity."""

    def pack(self) -> bytes:
        return RECORD.pack(*self)

    @classmethod
    def read(cls, data: bytes) -> "ParityRecord":
        record = cls(*RECORD.unpack(data))
        if not (record.block_bits in _BLOCK_BITS and record.groups and 0 < record.rows <= MAX_ROWS):
            raise DamagedError("damaged: the description of its parity is invalid")
        return record


class Layout:
    """After the body come the index, the parity blocks and the index again."""

    def __init__(self, body_size: int, record: ParityRecord) -> None:
        self.body_size, self.record = body_size, record
        self.block, self.groups = 1 << record.block_bits, record.groups
        self.data_blocks = -(-body_size // self.block)
        self.data_rows = -(-self.data_blocks // self.groups)
        self.blocks = self.data_blocks + record.rows * self.groups
        self.pages = -(-self.blocks // PAGE_ENTRIES)
        self.parity_start = body_size + self.pages * (PAGE_HEAD.size + 4) + 4 * self.blocks
        self.parity_end = self.parity_start + record.rows * self.groups * self.block
        self.size = self.parity_end + self.parity_start - body_size

    def check(self) -> None:
        if self.data_rows > _MAX_DATA_ROWS or self.blocks > 2 * self.data_blocks:
            raise DamagedError("damaged: its parity does not fit its size")

    def entries(self, page: int) -> range:
        """The blocks whose checksums it has. Pages are numbered through both copies."""
        return range(self.blocks)[page % self.pages * PAGE_ENTRIES :][:PAGE_ENTRIES]

    def page_offset(self, page: int) -> int:
        start = self.body_size if page < self.pages else self.parity_end
        return start + page % self.pages * PAGE_SIZE

    def turn(self, row: int) -> int:
        """The group of a row's first block. Damage at even steps thus does not hit one group."""
        return row * _GOLDEN_RATIO % (1 << 32) * self.groups >> 32

    def group_of(self, block: int) -> tuple[int, int]:
        """With its row, which for parity counts on from the data's."""
        if block >= self.data_blocks:  # parity starts after a whole last row of data
            block += self.data_rows * self.groups - self.data_blocks
        row, column = divmod(block, self.groups)
        return (column + self.turn(row)) % self.groups, row


def hundredths_of(percent: float) -> int:
    """Under half a percent, the index would take most of it."""
    is_number = isinstance(percent, Real) and not isinstance(percent, bool)
    if not is_number or not (percent == 0 or 0.5 <= percent <= 100):
        raise OptionError(f"parity must be 0, or from 0.5 to 100 percent, not {percent!r}")
    return int(100 * percent + 1e-6)


def plan_parity(hundredths: int, body_size: int, largest: int) -> ParityRecord:
    """As much as fits in a file of the `largest` size; but enough for a sector, or a second copy.

    Small blocks lose less to a flipped bit, and large ones need a smaller index.
    """

    def layout(bits: int, count: int) -> Layout:
        groups = max(-(-count // MAX_ROWS), -(-body_size // (_MAX_DATA_ROWS << bits)))
        return Layout(body_size, ParityRecord(hundredths, bits, groups, max(count // groups, 1)))

    def for_a_sector(bits: int) -> int:
        return min((_SECTOR >> bits) + 1, -(-body_size >> bits))

    for bits, least in (12, _ENOUGH_BLOCKS), (11, _ENOUGH_BLOCKS), (10, for_a_sector(10)):
        index = 2 * (layout(bits, max(largest - body_size >> bits, 1)).parity_start - body_size)
        if (count := largest - body_size - index >> bits) >= least:
            return layout(bits, count).record
    smallest = (layout(bits, for_a_sector(bits)) for bits in _BLOCK_BITS)
    return min(smallest, key=lambda each: each.size).record
