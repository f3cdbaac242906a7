"""Reads a segment of deflate data: its plain bytes, its tokens and its blocks."""

from dataclasses import replace

from iwt.bitstreams.bit_io import BitSource, as_bytes
from iwt.bitstreams.deflate.blocks import (
    DISTANCES,
    DYNAMIC,
    END_OF_BLOCK,
    FIXED,
    FIXED_LENGTHS,
    LAST_LENGTH_SYMBOL,
    LONGEST,
    LONGEST_CODE,
    MAX_BLOCKS,
    MAX_TOKENS,
    PRECODE_ORDER,
    REPEAT,
    RUN_BASE,
    RUN_BITS,
    STORED,
    Block,
    codes_of,
    distance_base,
    distance_bits,
    length_base,
    length_bits,
    unpack_blocks,
)
from iwt.bitstreams.segments import LONGEST_SEGMENT, Reading, Request, Settings, Status


class _Invalid(Exception):
    pass


class _Table:
    def __init__(self, lengths: list[int]) -> None:
        if sum(1 << LONGEST_CODE - length for length in lengths if length) > 1 << LONGEST_CODE:
            raise _Invalid
        pairs = zip(codes_of(lengths), lengths, strict=True)
        self._symbols = {1 << n | code: symbol for symbol, (code, n) in enumerate(pairs) if n}

    def take(self, source: BitSource) -> int:
        bits = source.peek(LONGEST_CODE)
        for length in range(1, LONGEST_CODE + 1):
            if (symbol := self._symbols.get(1 << length | bits & (1 << length) - 1)) is not None:
                source.bit += length
                return symbol
        source.bit += LONGEST_CODE
        raise _Invalid


def read_segment(_: Settings, request: Request) -> Reading:
    source, plain = BitSource(request.packed, request.bit, False), bytearray(request.history)
    limit = len(plain) + min(request.most + 1, LONGEST_SEGMENT)
    block = unpack_blocks(request.carried)[0] if request.carried else Block()
    status = None
    tokens: list[int] = []
    blocks: list[bytes] = []
    while status is None:
        size, count = len(plain), len(tokens)
        try:
            block = replace(block, is_resumed=1) if block.is_open else _read_header(source)
            if block.kind == STORED:
                _read_stored(source, block, plain)
            else:
                block.is_open = not _read_tokens(source, block, plain, tokens, limit)
        except _Invalid:
            status = Status.INVALID
        block.size, block.tokens = len(plain) - size, len(tokens) - count
        blocks.append(block.pack())
        size = len(plain) - len(request.history)
        if source.is_overrun or status:
            status = Status.EXHAUSTED if source.is_overrun else status
        elif size > request.most:
            status = Status.TOO_LONG
        elif block.is_final and not block.is_open:
            status = Status.ENDED
        elif block.is_open or size >= request.want or len(blocks) == MAX_BLOCKS:
            status = Status.CUT
    return Reading(status, source.bit, bytes(plain), as_bytes(tokens), b"".join(blocks))


def _read_header(source: BitSource) -> Block:
    block = Block(is_final=source.take(1), kind=source.take(2))
    if block.kind == FIXED:
        block.lengths = FIXED_LENGTHS
    elif block.kind == DYNAMIC:
        _read_lengths(source, block)
    elif block.kind != STORED:
        raise _Invalid
    return block


def _read_lengths(source: BitSource, block: Block) -> None:
    split = block.literal_count = 257 + source.take(5)
    block.distance_count, block.precode_count = 1 + source.take(5), 4 + source.take(4)
    for symbol in PRECODE_ORDER[: block.precode_count]:
        block.precode[symbol] = source.take(3)
    table = _Table(block.precode)
    lengths: list[int] = []
    while len(lengths) < split + block.distance_count:
        symbol = table.take(source)
        if symbol == REPEAT and not lengths:
            raise _Invalid
        extra = source.take(RUN_BITS.get(symbol, 0))
        value = lengths[-1] if symbol == REPEAT else symbol if symbol < REPEAT else 0
        lengths += [value] * (RUN_BASE.get(symbol, 1) + extra)
        block.runs.append(symbol + 256 * extra)
    if len(lengths) > split + block.distance_count:
        raise _Invalid
    block.lengths[:split] = lengths[:split]
    block.lengths[DISTANCES : DISTANCES + block.distance_count] = lengths[split:]


def _read_stored(source: BitSource, block: Block, plain: bytearray) -> None:
    block.padding = source.take(-source.bit & 7)
    size = source.take(16)
    if size ^ source.take(16) != 0xFFFF:
        raise _Invalid
    plain += source.data[source.bit // 8 :][:size]
    source.bit += 8 * size


def _read_tokens(
    source: BitSource, block: Block, plain: bytearray, tokens: list[int], limit: int
) -> bool:
    """Whether it came to the block's end."""
    literals, distances = _Table(block.lengths[:DISTANCES]), _Table(block.lengths[DISTANCES:])
    while len(plain) < limit and len(tokens) < MAX_TOKENS and not source.is_overrun:
        symbol = literals.take(source)
        if symbol == END_OF_BLOCK:
            return True
        if symbol < END_OF_BLOCK:
            plain.append(symbol)
            tokens.append(0)
            continue
        if symbol > LAST_LENGTH_SYMBOL:
            raise _Invalid
        length = length_base(symbol) + source.take(length_bits(symbol))
        far = distances.take(source)
        distance = distance_base(far) + source.take(distance_bits(far))
        if far >= 30 or distance > len(plain):
            raise _Invalid
        is_spelled_out = length == LONGEST and symbol != LAST_LENGTH_SYMBOL
        tokens.append((LONGEST + 1 if is_spelled_out else length) << 16 | distance)
        start = len(plain) - distance
        plain += (plain[start : start + length] * -(-length // distance))[:length]
    return False
