"""Writes a block whose tokens and header are known."""

from iwt.bitstreams.bit_io import BitSink
from iwt.bitstreams.deflate.blocks import (
    DISTANCES,
    DYNAMIC,
    END_OF_BLOCK,
    PRECODE_ORDER,
    RUN_BITS,
    STORED,
    Block,
    codes_of,
    distance_base,
    distance_bits,
    distance_symbol,
    length_base,
    length_bits,
    length_symbol,
    token_size,
)


def write_block(out: BitSink, block: Block, plain: bytes, tokens: list[int]) -> None:
    if not block.is_resumed:
        out.put(block.is_final | block.kind << 1, 3)
    if block.kind == STORED:
        out.put(block.padding % (1 << (-out.count & 7)), -out.count & 7)
        out.put(block.size & 0xFFFF, 16)  # LEN
        out.put(~block.size & 0xFFFF, 16)  # NLEN
        out.data += plain
        return
    if block.kind == DYNAMIC and not block.is_resumed:
        _write_header(out, block)
    lengths, at = block.lengths, 0
    codes = codes_of(lengths[:DISTANCES]) + codes_of(lengths[DISTANCES:])
    for token in tokens:
        symbol = length_symbol(token >> 16) if token else plain[at]
        out.put(codes[symbol], lengths[symbol])
        if token:
            far = distance_symbol(token & 0xFFFF)
            out.put(token_size(token) - length_base(symbol), length_bits(symbol))
            out.put(codes[DISTANCES + far], lengths[DISTANCES + far])
            out.put((token & 0xFFFF) - distance_base(far), distance_bits(far))
        at += token_size(token)
    if not block.is_open:
        out.put(codes[END_OF_BLOCK], lengths[END_OF_BLOCK])


def _write_header(out: BitSink, block: Block) -> None:
    out.put(block.literal_count - 257, 5)  # HLIT
    out.put(block.distance_count - 1, 5)  # HDIST
    out.put(block.precode_count - 4, 4)  # HCLEN
    for symbol in PRECODE_ORDER[: block.precode_count]:
        out.put(block.precode[symbol], 3)
    codes = codes_of(block.precode)
    for run in block.runs:
        extra, symbol = divmod(run, 256)
        out.put(codes[symbol], block.precode[symbol])
        out.put(extra, RUN_BITS.get(symbol, 0))
