"""The blocks of one segment (deflate.md, Blocks). Comments give the numbers of its steps."""

from dataclasses import dataclass, field
from itertools import chain

from restorer.bitstreams.bits import BitWriter
from restorer.bitstreams.decisions import EVEN, LIKELY, SURE, Decisions
from restorer.bitstreams.deflate.corrections import CorrectedMatcher
from restorer.bitstreams.deflate.header import Header, read_header, write_header
from restorer.bitstreams.deflate.model import CHEAPEST_PATH, LIBDEFLATE_BUILDER, Model
from restorer.bitstreams.deflate.paths import CheapestPaths
from restorer.bitstreams.deflate.places import Places
from restorer.bitstreams.deflate.symbols import (
    END_OF_BLOCK,
    FIRST_DISTANCE_SYMBOL,
    FIXED_LENGTHS,
    LITERAL,
    SYMBOL_COUNT,
    Token,
    count_symbols,
    symbols_of,
    write_symbols,
)
from restorer.bitstreams.deflate.trees import FROM_COUNTS, FROM_LAST_BLOCK, build_tree, read_lengths
from restorer.notation import Refusal, require

STORED, FIXED, DYNAMIC = 0, 1, 2
# The extents, which say where a block stops.
TO_END, SAME_TOKENS, SAME_SIZE, NEW_TOKENS, NEW_SIZE = range(5)

MAX_BLOCKS = 4096
MAX_STORED = 65535
MAX_CODE_LENGTH = 15


@dataclass
class Block:
    """It covers the places from `start` to just before `end`, and is logged after its decisions."""

    kind: int
    start: int
    end: int
    is_resumed: bool
    is_open: bool = False
    is_final: bool = False
    padding: int = 0
    tokens: list[Token] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)
    header: Header | None = None


def write_deflate(
    model: Model, history: bytes, segment: bytes, decisions: Decisions, bits: BitWriter
) -> None:
    plain = history + segment
    reader = BlockReader(model, Places(plain), decisions)
    at = len(history)
    for index in range(MAX_BLOCKS):
        is_resumed = index == 0 and decisions.ask(16, -SURE, 0)  # 1
        block = reader.read_block(at, is_resumed)
        if decisions.log is not None:
            decisions.log.append(block)
        write_block(block, plain, bits)
        at = block.end
        if block.is_final or block.is_open:  # 10
            return
        if at == len(plain) and not decisions.ask(20, EVEN, block.start == block.end):
            return
    raise Refusal("a deflate segment has too many blocks")


class BlockReader:
    """Decides a segment's blocks one after another, each in the light of the last."""

    def __init__(self, model: Model, places: Places, decisions: Decisions) -> None:
        self.model = model
        self.places = places
        self.decisions = decisions
        self.source: CorrectedMatcher | CheapestPaths
        if model.rule == CHEAPEST_PATH:
            self.source = CheapestPaths(model, places, decisions)
        else:
            is_exact = decisions.ask(12, EVEN, 0)
            self.source = CorrectedMatcher(model, places, decisions, is_exact)
        self.last_kind = DYNAMIC
        self.last_extent = TO_END
        self.last_tokens = 16383
        self.last_size = 0
        self.last_lengths = [0] * SYMBOL_COUNT

    def read_block(self, at: int, is_resumed: bool) -> Block:
        decisions = self.decisions
        block = Block(self.read_kind(), at, at, is_resumed)
        stop = self.read_stop(at)
        if block.kind == STORED:
            self.read_stored(block, stop)
        else:
            self.read_coded(block, stop)
        size = block.end - block.start  # 9
        if size:
            self.last_size = size
        if not is_resumed and block.end == self.places.end:
            block.is_final = decisions.ask(18, LIKELY, size == 0)
        return block

    def read_kind(self) -> int:  # 2
        if self.decisions.ask(17, LIKELY, self.last_kind):
            self.last_kind = DYNAMIC
        else:
            self.last_kind = FIXED if self.decisions.ask(17, EVEN, 3 + self.last_kind) else STORED
        return self.last_kind

    def read_stop(self, at: int) -> int:  # 3
        decisions, end = self.decisions, self.places.end
        context = 2 * self.last_extent + (end - at <= self.last_size)
        self.last_extent = decisions.number(23, context) % 5
        if self.last_extent == NEW_TOKENS:
            self.last_tokens = decisions.number(24, 0)
        if self.last_extent == SAME_SIZE:
            return min(at + self.last_size, end)
        if self.last_extent == NEW_SIZE:
            return min(at + decisions.number(24, 1), end)
        return end

    def read_stored(self, block: Block, stop: int) -> None:  # 4
        decisions = self.decisions
        require(stop - block.start <= MAX_STORED, "a stored deflate block is too long")
        if not decisions.ask(21, SURE, 0):
            block.padding = decisions.number(21, 1)
        block.end = stop
        source = self.source
        is_empty = stop == block.start
        if is_empty and isinstance(source, CorrectedMatcher) and decisions.ask(22, EVEN, 0):
            source.matcher.forget_history(stop)

    def read_coded(self, block: Block, stop: int) -> None:
        decisions = self.decisions
        is_matchless = decisions.ask(45, -SURE, 0)  # 5
        if block.kind == FIXED:
            block.lengths = FIXED_LENGTHS
        elif block.is_resumed or (self.model.rule == CHEAPEST_PATH and not is_matchless):
            block.lengths = read_lengths(FROM_LAST_BLOCK, self.last_lengths, decisions)
        self.read_tokens(block, stop, is_matchless)
        if not block.lengths:  # 7
            block.lengths = read_lengths(FROM_COUNTS, self.expected_lengths(block), decisions)
        if block.kind == DYNAMIC and not block.is_resumed:
            block.header = read_header(block.lengths, self.model.builder, decisions)
        self.last_lengths = block.lengths
        block.is_open = block.end == self.places.end and decisions.ask(19, -SURE, 0)  # 8

    def read_tokens(self, block: Block, stop: int, is_matchless: bool) -> None:  # 6
        source = self.source
        most_tokens = stop - block.start
        if self.last_extent in (SAME_TOKENS, NEW_TOKENS) and self.model.rule != CHEAPEST_PATH:
            most_tokens = self.last_tokens
        if isinstance(source, CorrectedMatcher) and not is_matchless:
            source.start_block()
        while block.end < stop and len(block.tokens) < most_tokens:
            if is_matchless:
                token = LITERAL
            elif isinstance(source, CorrectedMatcher):
                token = source.next_token(block.end)
            else:
                token = source.next_token(block.end, stop, block.lengths)
            if self.decisions.log is not None:
                self.decisions.log.append(token)
            block.tokens.append(token)
            block.end += token.length

    def expected_lengths(self, block: Block) -> list[int]:
        symbols = symbols_of(block.tokens, self.places.plain, block.start)
        counts = count_symbols(chain(symbols, [END_OF_BLOCK]), SYMBOL_COUNT)
        builder = self.model.builder
        limit = MAX_CODE_LENGTH - 1 if builder == LIBDEFLATE_BUILDER else MAX_CODE_LENGTH
        literals = build_tree(counts[:FIRST_DISTANCE_SYMBOL], limit, builder)
        return literals + build_tree(counts[FIRST_DISTANCE_SYMBOL:], MAX_CODE_LENGTH, builder)


def write_block(block: Block, plain: bytes, bits: BitWriter) -> None:
    if not block.is_resumed:
        bits.write(block.is_final, 1)
        bits.write(block.kind, 2)
    if block.kind == STORED:
        size = block.end - block.start
        bits.fill_byte(block.padding)
        bits.write(size, 16)
        bits.write(~size, 16)
        bits.write_bytes(plain[block.start : block.end])
        return
    if block.header is not None:
        write_header(block.header, bits)
    symbols = symbols_of(block.tokens, plain, block.start)
    if not block.is_open:
        symbols = chain(symbols, [END_OF_BLOCK])
    write_symbols(symbols, block.lengths, bits)
