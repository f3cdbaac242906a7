"""Deflate as a scheme, and how the encoder finds out which program wrote a stream."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from iwt.bitstreams.base import Scheme
from iwt.bitstreams.decisions import Decisions
from iwt.bitstreams.deflate.blocks import (
    BLOCK_BYTES,
    IS_OPEN,
    IS_RESUMED,
    LONGEST,
    SIZE,
    TOKENS,
    WINDOW,
)
from iwt.bitstreams.deflate.coding import code_segment
from iwt.bitstreams.deflate.models import (
    CHEAPEST_PATH,
    CORRECTED,
    COUNTING,
    EXACT,
    LONGER,
    PRESETS,
    ZLIB_LOOKAHEAD,
    Model,
    code_exactness,
    code_model,
)
from iwt.bitstreams.deflate.reading import read_segment
from iwt.bitstreams.segments import Kernel, Outcome, Reading, Request, Segment
from iwt.bitstreams.streams import Wrapping

_KERNEL = Kernel("deflate", read_segment, code_segment)
_ALL = (1 << 31) - 1
_ROUNDS = (500, 64), (4000, 16), (24000, 3)
"""How many tokens each round of the search tries, and how many models it keeps."""
_EARLY_MISSES = 64
"""Some encoders start a stream unlike they go on."""
_SAMPLE_BYTES = 1 << 16
_BYTES_TRIED, _SAMPLE_TOKENS = 1 << 20, 2000
_WORTH_A_PATH = 0.01
"""The share of a stream that corrections must reach before a cheapest path is tried."""


class Deflate(Scheme):
    high_first = False

    def __init__(self, effort: str) -> None:
        self._is_fast = effort == "fast"
        self._model: Model | None = None
        self._was_exact = False
        self._tokens_judged = self._searches = 0

    def history(self, wrapping: Wrapping) -> int:
        return WINDOW

    def read(self, wrapping: Wrapping, request: Request, before: Reading | None) -> Reading:
        last_block = before.blocks[-BLOCK_BYTES:] if before else b""
        return _KERNEL.read((), request._replace(carried=last_block))

    def code(
        self, wrapping: Wrapping, decisions: Decisions, segment: Segment, offset: int
    ) -> Outcome:
        model, is_exact = (Model(), False) if decisions.decoding else self._choose(segment)
        self._model = model = code_model(decisions, model, self._model)
        mode = EXACT if code_exactness(decisions, model, is_exact) else CORRECTED
        return _KERNEL.code((*model, mode, _ALL, _ALL), decisions, segment)

    def _choose(self, segment: Segment) -> tuple[Model, bool]:
        """The model, and whether it predicts every token."""
        tokens = len(segment.tokens) // 4
        if self._model:
            if self._model.rule != CHEAPEST_PATH and not _count(self._model, segment, 0).misses:
                self._was_exact = True
                return self._model, True
            has_changed = self._was_exact and self._searches < 4
            if not has_changed and 4 * self._tokens_judged >= min(tokens, _ROUNDS[-1][0] // 2):
                return self._model, False
        self._tokens_judged, self._searches = tokens, self._searches + 1
        model, self._was_exact = self._search(segment)
        return model, self._was_exact

    def _search(self, segment: Segment) -> tuple[Model, bool]:
        models = list(dict.fromkeys(_candidates(segment)))
        # Most streams are zlib's, and a wrong model soon misses.
        reaches = {}
        for model in models:
            outcome = _count(model, segment, 0)
            if not outcome.misses:
                return _with_best_builder(model, segment), True
            reaches[model] = outcome.reached
        models.sort(key=lambda model: -reaches[model])
        affordable = max(_BYTES_TRIED * (len(segment.tokens) // 4) // len(segment.plain), 500)
        for tokens, kept in _ROUNDS:
            models = _survivors(models, segment, min(tokens, affordable), kept)
        tokens = min(_ROUNDS[-1][0], affordable)
        best = min(models, key=lambda model: _cost(model, segment, CORRECTED, tokens))
        if not self._is_fast and len(segment.tokens) > 4 * _ROUNDS[0][0]:
            best = _or_cheapest_path(best, segment)
        return _with_best_builder(best, segment), False


def _count(model: Model, segment: Segment, most_misses: int, tokens: int = _ALL) -> Outcome:
    return _KERNEL.code((*model, COUNTING, tokens, most_misses), Decisions(), segment)


def _cost(model: Model, segment: Segment, mode: int = CORRECTED, tokens: int = _ALL) -> int:
    decisions = Decisions()
    _KERNEL.code((*model, mode, tokens, _ALL), decisions, segment)
    return len(decisions.finish())


def _survivors(models: list[Model], segment: Segment, tokens: int, kept: int) -> list[Model]:
    """Those that miss least in the first `tokens`. One that falls far behind is stopped."""
    if len(models) <= 2:
        return models
    misses: dict[Model, int] = {}
    most = _ALL
    for model in models:
        misses[model] = _count(model, segment, most, tokens).misses
        most = min(most, 2 * misses[model] + _EARLY_MISSES)
    if min(misses.values()) > tokens // 16:  # none of them wrote it
        kept = max(kept // 8, 2)
    return sorted((each for each in models if misses[each] <= most), key=misses.__getitem__)[:kept]


def _or_cheapest_path(model: Model, segment: Segment) -> Model:
    samples = list(_samples(segment))
    trees = sum(_cost(model, sample, EXACT) for sample in samples)
    costs = {model: sum(_cost(model, sample) for sample in samples)}
    share = sum(len(sample.tokens) for sample in samples) / len(segment.tokens)
    if costs[model] - trees > _WORTH_A_PATH * share * len(segment.packed):
        for path in (each for each in PRESETS.values() if each.rule == CHEAPEST_PATH):
            # It has more to learn, which weighs on a small sample.
            costs[path] = sum(_cost(path, sample) for sample in samples) * 7 // 8
            if costs[path] > 2 * costs[model]:
                break
    return min(costs, key=costs.__getitem__)


def _samples(segment: Segment) -> Iterator[Segment]:
    """Parts of blocks from all over it, each as a segment of its own."""
    tokens, blocks = np.frombuffer(segment.tokens, np.uint32), _blocks_of(segment)
    ends = np.cumsum(blocks[:, TOKENS])
    for first in range(len(tokens) // 6, len(tokens), len(tokens) // 3)[:3]:
        number = int(np.searchsorted(ends, first, "right"))
        block = blocks[number].copy()
        sizes = np.clip(tokens[ends[number] - block[TOKENS] : ends[number]] >> 16, 1, LONGEST)
        skipped = len(sizes) - (ends[number] - first)
        start = segment.start + int(blocks[:number, SIZE].sum() + sizes[:skipped].sum())
        edges = np.cumsum(sizes[skipped:][:_SAMPLE_TOKENS])
        count = int(np.searchsorted(edges, _SAMPLE_BYTES, "right"))
        block[[TOKENS, SIZE, IS_RESUMED, IS_OPEN]] = count, edges[count - 1], 1, 1
        history = min(start, WINDOW)
        plain = segment.plain[start - history : start + block[SIZE]]
        own_tokens = tokens[first : first + count].tobytes()
        yield Segment(plain, history, 0, tokens=own_tokens, blocks=block.tobytes())


def _blocks_of(segment: Segment) -> NDArray[np.int32]:
    return np.frombuffer(segment.blocks, np.int32).reshape(-1, BLOCK_BYTES // 4)


def _with_best_builder(model: Model, segment: Segment) -> Model:
    """Trees do not depend on the prediction of tokens, so they are tried without it."""
    if model.rule == CHEAPEST_PATH:
        return model
    few = segment._replace(blocks=segment.blocks[: 4 * BLOCK_BYTES])
    others = (model._replace(builder=builder) for builder in range(3) if builder != model.builder)
    return min(model, *others, key=lambda each: _cost(each, few, EXACT) + 2 * (each != model))


def _candidates(segment: Segment) -> Iterator[Model]:
    """The presets, fitted to what the tokens and blocks give away."""
    tokens = np.frombuffer(segment.tokens, np.uint32)
    matches = tokens[tokens != 0]
    if not len(matches):
        yield PRESETS["literals"]
        return
    farthest, shortest = int((matches & 0xFFFF).max()), int(matches.min() >> 16)
    if farthest == 1:
        yield PRESETS["runs"]
        yield PRESETS["runs"]._replace(shortest=min(shortest, 10))
    far_triples = int((matches[matches < 4 << 16] & 0xFFFF).max(initial=0))
    # zlib ends a block at a count of tokens that follows from the size of its hash table.
    counts = _blocks_of(segment)[:, TOKENS]
    bits = int(counts.max()).bit_length() + 1
    sizes = [min(max(bits, 8), 16)] if len(counts) > 1 else [15, 16] if bits <= 15 else [16]
    for hash_bits in dict.fromkeys([*sizes, 15]):
        for name, model in PRESETS.items():
            if name.startswith("zlib "):
                model = model._replace(hash_bits=hash_bits)
                if model.lazy and shortest > 5:  # the strategy for filtered data
                    yield model._replace(shortest=6, window=_window(segment, farthest, model))
                if model.lazy and far_triples > model.nearby:
                    model = model._replace(nearby=WINDOW)
                yield model._replace(window=_window(segment, farthest, model))
    for name, model in PRESETS.items():
        if not name.startswith("zlib ") and model.rule != CHEAPEST_PATH:
            yield model
            if model.rule == LONGER and model.lazy and 5 < shortest < LONGEST:
                yield model._replace(shortest=6)


def _window(segment: Segment, farthest: int, model: Model) -> int:
    """zlib's is a power of two less a margin, and matters only if the data is longer."""
    narrow = (1 << max((farthest + ZLIB_LOOKAHEAD - 1).bit_length(), 9)) - ZLIB_LOOKAHEAD
    is_narrow = narrow < min(model.window, len(segment.plain) // 2) and farthest > narrow * 0.9
    return narrow if is_narrow else model.window
