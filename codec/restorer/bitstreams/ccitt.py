"""The fax codes of ITU-T T.4 and T.6 (bitstreams.md, CCITT)."""

from bisect import bisect_right

import numpy as np

from restorer.bitstreams.bits import BitWriter
from restorer.bitstreams.ccitt_codes import (
    HORIZONTAL,
    MAKE_UP,
    MAX_MAKE_UP,
    PASS,
    TERMINATING,
    VERTICAL,
)
from restorer.bitstreams.decisions import EVEN, LIKELY, SURE, Decisions
from restorer.notation import require

# The manners of coding a row.
STANDARD, CORRECTED, VERBATIM = 0, 1, 2

PASS_MODE = 7
END_OF_LINE_ZEROS = 11
MAX_ZEROS = 65536
END_OF_BLOCK = 0x001001


def row_size(width: int) -> int:
    return (width + 7) // 8


def write_ccitt(
    scheme: str, width: int, history: bytes, plain: bytes, decisions: Decisions, bits: BitWriter
) -> None:
    """Write a segment's rows. `history` is the row above them, and empty at a stream's start."""
    size = row_size(width)
    require(len(plain) % size == 0, "a CCITT segment is not whole rows")
    above = find_changes(history, width)
    since = 0
    manner = STANDARD
    for start in range(0, len(plain), size):
        changes = find_changes(plain[start : start + size], width)
        if scheme in ("group3", "group3-2d"):
            write_end_of_line(decisions, bits)
        is_flat = scheme in ("ccitt-rle", "group3")
        if scheme == "group3-2d":
            is_flat = decisions.ask(66, EVEN, min(since, 32))
            bits.write(is_flat, 1)
            since = 1 if is_flat else since + 1
        manner = STANDARD if decisions.ask(67, SURE, manner) else 1 + decisions.ask(67, EVEN, 3)

        if manner == VERBATIM:
            for _ in range(min(decisions.number(69, 0), 32 * width + 256)):
                bits.write(decisions.ask(70, EVEN, 0), 1)
        elif is_flat:
            write_flat_row(changes, width, bits)
            if scheme == "ccitt-rle":
                bits.fill_byte()
        else:
            write_modes(changes, above, width, decisions if manner == CORRECTED else None, bits)
        above = changes
    if decisions.ask(71, EVEN, 0):
        bits.write(END_OF_BLOCK, 24)


def find_changes(row: bytes, width: int) -> list[int]:
    """List the row's changing pixels. Those at even indices are black, and the others white."""
    pixels = np.unpackbits(np.frombuffer(row, np.uint8))[:width]
    changes: list[int] = np.flatnonzero(np.diff(pixels, prepend=0)).tolist()
    return changes


def write_end_of_line(decisions: Decisions, bits: BitWriter) -> None:
    aligned = END_OF_LINE_ZEROS + (4 - bits.used) % 8
    if decisions.ask(64, EVEN, aligned == END_OF_LINE_ZEROS):
        zeros = aligned
    else:
        zeros = min(decisions.number(65, bits.used), MAX_ZEROS)
    if zeros:
        bits.write(1, zeros + 1)


def write_flat_row(changes: list[int], width: int, bits: BitWriter) -> None:
    start = 0
    for index, end in enumerate([*changes, width]):
        write_run(end - start, index % 2, bits)
        start = end


def write_modes(
    changes: list[int], above: list[int], width: int, corrections: Decisions | None, bits: BitWriter
) -> None:
    """Code a row in two dimensions. With `corrections`, any mode may become horizontal."""
    a0 = -1
    colour = 0
    while a0 < width:
        a1, a2 = next_changes(changes, a0, colour, width)
        b1, b2 = next_changes(above, a0, colour, width)
        run = a1 - max(a0, 0)
        mode = None
        if b2 < a1:
            mode = PASS_MODE
        elif abs(a1 - b1) <= 3:
            mode = a1 - b1 + 3
        if mode is not None and corrections is not None:
            contexts = mode, 16 * mode + run.bit_length() % 16, 2 * mode + (a1 == width)
            if not corrections.ask(68, LIKELY, *contexts):
                mode = None

        if mode is None:
            write_code(HORIZONTAL, bits)
            write_run(run, colour, bits)
            write_run(a2 - a1, 1 - colour, bits)
            a0 = a2
        elif mode == PASS_MODE:
            write_code(PASS, bits)
            a0 = b2
        else:
            write_code(VERTICAL[mode], bits)
            a0 = a1
            colour = 1 - colour


def next_changes(changes: list[int], a0: int, colour: int, width: int) -> tuple[int, int]:
    """Give the first change right of `a0` that leaves `colour`, and the next; or else `width`."""
    index = bisect_right(changes, a0)
    if index % 2 != colour:
        index += 1
    first, second, *_ = *changes[index : index + 2], width, width
    return first, second


def write_run(length: int, colour: int, bits: BitWriter) -> None:
    while length >= 64:
        part = min(length - length % 64, MAX_MAKE_UP)
        write_code(MAKE_UP[colour][part // 64 - 1], bits)
        length -= part
    write_code(TERMINATING[colour][length], bits)


def write_code(code: str, bits: BitWriter) -> None:
    bits.write(int(code, 2), len(code))
