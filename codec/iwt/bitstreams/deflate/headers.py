"""Codes a block's code lengths, and the way in which its header spells them."""

from iwt.bitstreams.decisions import EVEN, LIKELY, Decisions
from iwt.bitstreams.deflate import questions as q
from iwt.bitstreams.deflate.blocks import (
    DISTANCES,
    FEW_ZEROS,
    MANY_ZEROS,
    PRECODE_ORDER,
    REPEAT,
    RUN_BASE,
    RUN_BITS,
    Block,
)
from iwt.bitstreams.deflate.trees import HEAP, build_lengths

OWN_COUNTS, BLOCK_BEFORE, _PRECODE = range(3)
"""Where expected lengths come from."""


def code_lengths(
    decisions: Decisions, source: int, expected: list[int], given: list[int]
) -> list[int]:
    if decisions.ask(q.SAME_LENGTHS, LIKELY, given == expected, source):
        return list(expected)
    lengths, before, was_same = [], 0, True
    for symbol, (length, wanted) in enumerate(zip(given, expected, strict=True)):
        usual, place, node = 3 * wanted + source, 3 * (symbol >> 4) + source, 1
        contexts = 2 * source + was_same, usual, 16 * usual + before
        was_same = decisions.ask(q.SAME_LENGTH, EVEN, length == wanted, *contexts)
        if not was_same:
            for bit in 3, 2, 1, 0:
                nodes = (16 * each + node for each in (usual, 3 * before + source, place))
                node = 2 * node + decisions.ask(q.LENGTH_BIT, EVEN, length >> bit & 1, *nodes)
        before = wanted if was_same else node - 16
        lengths.append(before)
    return lengths


def code_header(decisions: Decisions, block: Block, builder: int) -> None:
    literals, distances = block.lengths[:DISTANCES], block.lengths[DISTANCES:]
    split = block.literal_count = _code_count(decisions, 0, literals, 257, block.literal_count)
    block.distance_count = _code_count(decisions, 1, distances, 1, block.distance_count)
    lengths = literals[:split] + distances[: block.distance_count]
    block.runs = _code_runs(decisions, lengths, split if builder == HEAP else 0, block.runs)
    counts = [sum(run % 256 == symbol for run in block.runs) for symbol in sorted(PRECODE_ORDER)]
    precode = code_lengths(decisions, _PRECODE, build_lengths(counts, 7, builder), block.precode)
    block.precode = [length & 7 for length in precode]
    ordered = [block.precode[symbol] for symbol in PRECODE_ORDER]
    block.precode_count = _code_count(decisions, 2, ordered, 4, block.precode_count)


def _code_count(
    decisions: Decisions, which: int, lengths: list[int], least: int, count: int
) -> int:
    usual = max(len(bytes(lengths).rstrip(b"\0")), least)
    if decisions.ask(q.USUAL_COUNT, LIKELY, count == usual, which):
        return usual
    return min(usual + decisions.number(q.COUNT, which, count - usual), len(lengths))


def _run_size(run: int) -> int:
    return RUN_BASE.get(run % 256, 1) + run // 256


def _usual_run(lengths: list[int], at: int, split: int) -> int:
    """The longest from `at` that does not cross `split`."""
    ahead = bytes(lengths[at : split if at < split else None][:138])
    size = len(ahead) - len(ahead.lstrip(ahead[:1]))
    if size < 3 or (lengths[at] and (at in (0, split) or lengths[at - 1] != lengths[at])):
        return lengths[at]
    if lengths[at]:
        return REPEAT + 256 * (min(size, 6) - RUN_BASE[REPEAT])
    symbol = FEW_ZEROS if size < RUN_BASE[MANY_ZEROS] else MANY_ZEROS
    return symbol + 256 * (size - RUN_BASE[symbol])


def _code_runs(decisions: Decisions, lengths: list[int], split: int, given: list[int]) -> list[int]:
    at, are_usual = 0, True
    for run in given:
        are_usual = are_usual and run == _usual_run(lengths, at, split)
        at += _run_size(run)
    at, are_usual = 0, decisions.ask(q.USUAL_RUNS, LIKELY, are_usual, 0)
    runs: list[int] = []
    while at < len(lengths):
        run, usual = given[len(runs)] if given else 0, _usual_run(lengths, at, split)
        kind = max(usual % 256 - 15, 0) + 4 * (not lengths[at])
        if are_usual or decisions.ask(q.USUAL_RUN, LIKELY, run == usual, kind):
            run = usual
        elif (symbol := 15 + decisions.number(q.RUN, kind, max(run % 256 - 15, 0)) % 4) < REPEAT:
            run = lengths[at]
        else:
            extra = decisions.number(q.RUN, symbol, run // 256) % (1 << RUN_BITS[symbol])
            run = symbol + 256 * extra
        runs.append(run)
        at += _run_size(run)
    return runs
