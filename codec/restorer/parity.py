"""The `PRTY` record, and the room that parity takes (parity.md).

Restoring a sound archive needs no more of it than that. This program does not repair.
"""

from typing import NamedTuple

from restorer.notation import Reader, require

PAGE_SIGNATURE = b"\x89IWTpar\n"
PAGE_ENTRIES = 116
# The signature, the body's size, the record's fields, the hash's start, the number, the checksum.
PAGE_OVERHEAD = 8 + 8 + 9 + 16 + 4 + 4
CRC_SIZE = 4
MAX_ROWS = 256
MAX_DATA_ROWS = 65280


class Parity(NamedTuple):
    block_size: int
    groups: int
    rows: int


def read_parity(record: Reader) -> Parity:
    record.fixed("hundredths", 2)
    block_bits = record.fixed("block bits", 1)
    groups = record.fixed("groups", 4)
    rows = record.fixed("rows", 2)
    is_in_range = 6 <= block_bits <= 12 and groups >= 1 and 1 <= rows <= MAX_ROWS
    require(is_in_range, "a field of the parity's record is outside its range")
    return Parity(1 << block_bits, groups, rows)


def parity_size(parity: Parity, body_size: int) -> int:
    """The bytes that follow the body: an index, the parity blocks, and the index again."""
    data_blocks = -(-body_size // parity.block_size)
    parity_blocks = parity.groups * parity.rows
    fits = parity_blocks <= data_blocks <= parity.groups * MAX_DATA_ROWS
    require(fits, "the parity's record does not fit the file's size")
    entries = data_blocks + parity_blocks
    pages = -(-entries // PAGE_ENTRIES)
    index_size = pages * PAGE_OVERHEAD + entries * CRC_SIZE
    return 2 * index_size + parity_blocks * parity.block_size
