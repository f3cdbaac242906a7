"""How a dynamic block lists the lengths of its codes (deflate.md, Header)."""

from typing import NamedTuple

from restorer.bitstreams.bits import BitWriter
from restorer.bitstreams.decisions import LIKELY, Decisions
from restorer.bitstreams.deflate.model import HEAP_BUILDER
from restorer.bitstreams.deflate.symbols import (
    FIRST_DISTANCE_SYMBOL,
    Symbol,
    count_symbols,
    write_symbols,
)
from restorer.bitstreams.deflate.trees import FROM_HEADER_COUNTS, build_tree, read_lengths
from restorer.notation import require

MIN_LITERAL_COUNT, MIN_DISTANCE_COUNT, MIN_OWN_COUNT = 257, 1, 4
OWN_ORDER = (16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15)
OWN_LIMIT = 7

ITSELF, REPEAT, FEW_ZEROS, MANY_ZEROS = 15, 16, 17, 18
LEAST_RUN = {REPEAT: 3, FEW_ZEROS: 3, MANY_ZEROS: 11}
EXTRA_BITS = {REPEAT: 2, FEW_ZEROS: 3, MANY_ZEROS: 7}
MAX_REPEAT = 6
MAX_RUN = 138


class Header(NamedTuple):
    """`own_lengths` are those of the code in which `symbols` are written."""

    literal_count: int
    distance_count: int
    symbols: list[Symbol]
    own_lengths: list[int]
    own_count: int


def read_header(lengths: list[int], builder: int, decisions: Decisions) -> Header:
    literals, distances = lengths[:FIRST_DISTANCE_SYMBOL], lengths[FIRST_DISTANCE_SYMBOL:]
    literal_count = read_count(0, literals, MIN_LITERAL_COUNT, decisions)
    distance_count = read_count(1, distances, MIN_DISTANCE_COUNT, decisions)
    listed = literals[:literal_count] + distances[:distance_count]
    border = literal_count if builder == HEAP_BUILDER else 0
    symbols = read_symbols(listed, border, decisions)

    expected = build_tree(count_symbols(symbols, len(OWN_ORDER)), OWN_LIMIT, builder)
    own_lengths = [length & 7 for length in read_lengths(FROM_HEADER_COUNTS, expected, decisions)]
    own_count = read_count(2, [own_lengths[i] for i in OWN_ORDER], MIN_OWN_COUNT, decisions)
    return Header(literal_count, distance_count, symbols, own_lengths, own_count)


def read_count(which: int, lengths: list[int], least: int, decisions: Decisions) -> int:
    usual = len(lengths)
    while usual > least and lengths[usual - 1] == 0:
        usual -= 1
    if decisions.ask(29, LIKELY, which):
        return usual
    return min(usual + decisions.number(30, which), len(lengths))


def read_symbols(listed: list[int], border: int, decisions: Decisions) -> list[Symbol]:
    """Decide the symbols that spell out `listed`. No usual run crosses the index `border`."""
    all_usual = decisions.ask(31, LIKELY, 0)
    symbols = []
    at = 0
    while at < len(listed):
        if at < border:
            symbol = usual_symbol(listed[:border], at)
        else:
            symbol = usual_symbol(listed[border:], at - border)
        context = max(symbol.number - ITSELF, 0) + 4 * (listed[at] == 0)
        if not all_usual and not decisions.ask(32, LIKELY, context):
            number = ITSELF + decisions.number(33, context) % 4
            if number == ITSELF:
                symbol = Symbol(listed[at])
            else:
                extra = decisions.number(33, number) % 2 ** EXTRA_BITS[number]
                symbol = Symbol(number, extra, EXTRA_BITS[number])
        symbols.append(symbol)
        at += LEAST_RUN.get(symbol.number, 1) + symbol.extra
    require(at == len(listed), "a deflate header lists too many lengths")
    return symbols


def usual_symbol(lengths: list[int], at: int) -> Symbol:
    length = lengths[at]
    run = 1
    while run < MAX_RUN and at + run < len(lengths) and lengths[at + run] == length:
        run += 1
    repeats = at > 0 and lengths[at - 1] == length
    if run < 3 or (length != 0 and not repeats):
        return Symbol(length)
    if length != 0:
        number, run = REPEAT, min(run, MAX_REPEAT)
    else:
        number = FEW_ZEROS if run < LEAST_RUN[MANY_ZEROS] else MANY_ZEROS
    return Symbol(number, run - LEAST_RUN[number], EXTRA_BITS[number])


def write_header(header: Header, bits: BitWriter) -> None:
    bits.write(header.literal_count - MIN_LITERAL_COUNT, 5)
    bits.write(header.distance_count - MIN_DISTANCE_COUNT, 5)
    bits.write(header.own_count - MIN_OWN_COUNT, 4)
    for symbol in OWN_ORDER[: header.own_count]:
        bits.write(header.own_lengths[symbol], 3)
    write_symbols(header.symbols, header.own_lengths, bits)
