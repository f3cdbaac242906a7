"""Tokens, and the symbols and codes that RFC 1951 has for them (deflate.md, opening)."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from restorer.bitstreams.bits import BitWriter
from restorer.notation import require

MIN_LENGTH = 3
MAX_LENGTH = 258
MAX_DISTANCE = 32768

FIRST_LENGTH_SYMBOL = 257
LONGEST_LENGTH_SYMBOL = 285
FIRST_DISTANCE_SYMBOL = 288
SYMBOL_COUNT = 320
FIXED_LENGTHS = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8 + [5] * 32


class Token(NamedTuple):
    """A match or a literal. `uses_284` marks a length of 258 written with symbol 284, not 285."""

    length: int
    distance: int
    uses_284: bool = False


LITERAL = Token(1, 0)
NO_MATCH = Token(0, 0)


class Symbol(NamedTuple):
    """A symbol's number, and the value and count of the extra bits that follow its code."""

    number: int
    extra: int = 0
    extra_bits: int = 0


END_OF_BLOCK = Symbol(256)
LITERAL_SYMBOLS = [Symbol(byte) for byte in range(256)]


@cache
def length_symbol(length: int, uses_284: bool = False) -> Symbol:
    if length == MAX_LENGTH and not uses_284:
        return Symbol(LONGEST_LENGTH_SYMBOL)
    # After the first eight symbols, each four take one more extra bit.
    value = length - MIN_LENGTH
    bits = max(value.bit_length() - 3, 0)
    return Symbol(FIRST_LENGTH_SYMBOL + 4 * bits + (value >> bits), value % 2**bits, bits)


@cache
def distance_symbol(distance: int) -> Symbol:
    # After the first four symbols, each two take one more extra bit.
    value = distance - 1
    bits = max(value.bit_length() - 2, 0)
    return Symbol(FIRST_DISTANCE_SYMBOL + 2 * bits + (value >> bits), value % 2**bits, bits)


def symbols_of(tokens: list[Token], plain: bytes, at: int) -> Iterator[Symbol]:
    """Spell out the tokens that start at place `at`."""
    for token in tokens:
        if token == LITERAL:
            yield LITERAL_SYMBOLS[plain[at]]
        else:
            yield length_symbol(token.length, token.uses_284)
            yield distance_symbol(token.distance)
        at += token.length


def count_symbols(symbols: Iterable[Symbol], alphabet_size: int) -> list[int]:
    counts = [0] * alphabet_size
    for symbol in symbols:
        counts[symbol.number] += 1
    return counts


def canonical_codes(lengths: list[int]) -> list[int]:
    """Give each symbol's code, with its bits reversed since deflate writes codes from the top."""
    codes = [0] * len(lengths)
    code = 0
    previous = 0
    for length, symbol in sorted((length, i) for i, length in enumerate(lengths) if length):
        code <<= length - previous
        codes[symbol] = int(f"{code:0{length}b}"[::-1], 2)
        code += 1
        previous = length
    return codes


def write_symbols(symbols: Iterable[Symbol], lengths: list[int], bits: BitWriter) -> None:
    """Write symbols of a block or of its header. Distances have a code of their own."""
    codes = canonical_codes(lengths[:FIRST_DISTANCE_SYMBOL])
    codes += canonical_codes(lengths[FIRST_DISTANCE_SYMBOL:])
    for number, extra, extra_bits in symbols:
        length = lengths[number]
        require(length, "a deflate block uses a symbol that has no code")
        bits.write(codes[number] | extra << length, length + extra_bits)
