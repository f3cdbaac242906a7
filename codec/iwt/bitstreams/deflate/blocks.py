"""Deflate's tables, its tokens, and a block as a row of numbers."""

from dataclasses import astuple, dataclass, field
from typing import Any, NamedTuple

import numpy as np

STORED, FIXED, DYNAMIC = range(3)
END_OF_BLOCK, DISTANCES, SYMBOLS = 256, 288, 320
"""Distances' symbols are numbered after those of literals and lengths."""
LONGEST, WINDOW = 258, 32768
MAX_BLOCKS, MAX_TOKENS = 4096, 6 << 20
LONGEST_CODE, LAST_LENGTH_SYMBOL = 15, 285
PRECODE_ORDER = (16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15)
PRECODE_SYMBOLS = len(PRECODE_ORDER)
REPEAT, FEW_ZEROS, MANY_ZEROS = 16, 17, 18
"""The precode's symbols for runs of code lengths (RFC 1951, section 3.2.7)."""
RUN_BITS = {REPEAT: 2, FEW_ZEROS: 3, MANY_ZEROS: 7}
RUN_BASE = {REPEAT: 3, FEW_ZEROS: 3, MANY_ZEROS: 11}
FIXED_LENGTHS = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8 + [5] * 32
SNAPPY_MULTIPLIER, _TRIPLE_HASH_BITS = 0x1E35A7BD, 15

_NUMBERS = 11
"""A row starts with a block's ten single numbers, and the count of its runs."""
BLOCK_BYTES = 4 * (_NUMBERS + PRECODE_SYMBOLS + 2 * SYMBOLS)
TOKENS, SIZE, IS_RESUMED, IS_OPEN = 2, 3, 5, 6
"""Columns of the row."""


@dataclass
class Block:
    kind: int = STORED
    is_final: int = 0
    tokens: int = 0
    size: int = 0
    padding: int = 0
    is_resumed: int = 0
    """Its header is in an earlier segment."""
    is_open: int = 0
    """It goes on in the next segment."""
    literal_count: int = 0
    distance_count: int = 0
    precode_count: int = 0
    precode: list[int] = field(default_factory=lambda: [0] * PRECODE_SYMBOLS)
    lengths: list[int] = field(default_factory=lambda: [0] * SYMBOLS)
    runs: list[int] = field(default_factory=list)
    """How the header spells the lengths: each a symbol + 256 * its extra bits."""

    def pack(self) -> bytes:
        *numbers, precode, lengths, runs = astuple(self)
        row = [*numbers, len(runs), *precode, *lengths, *runs]
        return np.array(row, np.int32).tobytes().ljust(BLOCK_BYTES, b"\0")


def unpack_blocks(data: bytes) -> list[Block]:
    blocks = []
    for row in np.frombuffer(data, np.int32).reshape(-1, BLOCK_BYTES // 4).tolist():
        numbers: list[Any] = row[: _NUMBERS - 1]
        block, run_count = Block(*numbers), row[_NUMBERS - 1]
        precode, rest = row[_NUMBERS:][:PRECODE_SYMBOLS], row[_NUMBERS + PRECODE_SYMBOLS :]
        block.precode, block.lengths = precode, rest[:SYMBOLS]
        block.runs = rest[SYMBOLS:][:run_count]
        blocks.append(block)
    return blocks


class Match(NamedTuple):
    length: int = 0
    distance: int = 0

    @property
    def token(self) -> int:
        """A literal's is 0. A length of 259 is 258 spelt with symbol 284."""
        return self.length << 16 | self.distance


def token_size(token: int) -> int:
    return min(token >> 16, LONGEST) if token else 1


def length_bits(symbol: int) -> int:
    """The extra bits. This and the five functions after it are RFC 1951's tables of 3.2.5."""
    return 0 if symbol < 265 or symbol == LAST_LENGTH_SYMBOL else (symbol - 261) // 4


def length_base(symbol: int) -> int:
    if symbol < 265 or symbol == LAST_LENGTH_SYMBOL:
        return LONGEST if symbol == LAST_LENGTH_SYMBOL else symbol - 254
    return 3 + (4 + (symbol - 261) % 4 << length_bits(symbol))


def length_symbol(length: int) -> int:
    if length >= LONGEST:
        return LAST_LENGTH_SYMBOL if length == LONGEST else 284
    bits = max((length - 3).bit_length() - 3, 0)
    return 257 + 4 * bits + (length - 3 >> bits)


def distance_bits(symbol: int) -> int:
    return max(symbol // 2 - 1, 0)


def distance_base(symbol: int) -> int:
    return 1 + (symbol if symbol < 4 else 2 + symbol % 2 << distance_bits(symbol))


def distance_symbol(distance: int) -> int:
    bits = max((distance - 1).bit_length() - 2, 0)
    return 2 * bits + (distance - 1 >> bits)


def codes_of(lengths: list[int]) -> list[int]:
    """The canonical codes, with their bits in the stream's order."""
    codes, code, before = [0] * len(lengths), 0, 0
    used = [(length, symbol) for symbol, length in enumerate(lengths) if length]
    for length, symbol in sorted(used):
        code <<= length - before
        codes[symbol] = int(f"{code % (1 << length):0{length}b}"[::-1], 2)
        code, before = code + 1, length
    return codes


def agreeing(plain: bytes, at: int, place: int, most: int, length: int = 0) -> int:
    """How many bytes from the two places agree, up to `most`, given that `length` do."""
    ours = int.from_bytes(plain[at + length : at + most], "little")
    unlike = ours ^ int.from_bytes(plain[place + length : place + most], "little")
    lowest_unlike_bit = (unlike & -unlike).bit_length() - 1
    return length + lowest_unlike_bit // 8 if unlike else max(most, length)


def triple_hash(plain: bytes, at: int, extra: int = 0) -> int:
    word = int.from_bytes(plain[at : at + 3], "little") + (extra << 24)
    return word * SNAPPY_MULTIPLIER % (1 << 32) >> 32 - _TRIPLE_HASH_BITS
