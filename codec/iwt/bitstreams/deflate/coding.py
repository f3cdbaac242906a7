"""Codes a segment of deflate data, block by block, given its plain bytes."""

from iwt.bitstreams.bit_io import BitSink, as_words
from iwt.bitstreams.decisions import EVEN, LIKELY, SURE, Decisions
from iwt.bitstreams.deflate import questions as q
from iwt.bitstreams.deflate.blocks import (
    DISTANCES,
    DYNAMIC,
    END_OF_BLOCK,
    FIXED,
    FIXED_LENGTHS,
    LONGEST_CODE,
    MAX_BLOCKS,
    STORED,
    SYMBOLS,
    WINDOW,
    Block,
    distance_symbol,
    length_symbol,
    token_size,
    unpack_blocks,
)
from iwt.bitstreams.deflate.headers import BLOCK_BEFORE, OWN_COUNTS, code_header, code_lengths
from iwt.bitstreams.deflate.matching import Matcher
from iwt.bitstreams.deflate.models import CHEAPEST_PATH, CORRECTED, EXACT, Model
from iwt.bitstreams.deflate.paths import Paths
from iwt.bitstreams.deflate.tokens import Tokens
from iwt.bitstreams.deflate.trees import SHORT_QUEUES, build_lengths
from iwt.bitstreams.deflate.writing import write_block
from iwt.bitstreams.segments import Outcome, Segment, Settings

_TO_THE_END, _SAME_TOKENS, _SAME_BYTES, _BY_TOKENS, _BY_BYTES = range(5)
_USUAL_TOKENS, _ANY = 16383, (1 << 31) - 1
"""By default zlib ends a block after so many tokens."""


class _TrialOver(Exception):
    """A model that is only tried has had its tokens, or its misses."""


def code_segment(settings: Settings, decisions: Decisions, segment: Segment) -> Outcome:
    """The settings are a model, a mode, and the tokens and the misses after which a trial stops."""
    coder, out = _Coder(settings, decisions, segment), BitSink(segment.bit, high_first=False)
    try:
        for number in range(MAX_BLOCKS if decisions.decoding else len(coder.given)):
            if not coder.code_block(number, out):
                break
    except _TrialOver:
        pass
    return out.outcome(coder.at, coder.tokens.misses)


class _Coder:
    def __init__(self, settings: Settings, decisions: Decisions, segment: Segment) -> None:
        self._model = model = Model(*settings[:-3])
        self._mode, self._trial_tokens, self._trial_misses = settings[-3:]
        self._decisions, self._plain, self.at = decisions, segment.plain, segment.start
        self.given, self._given_tokens = unpack_blocks(segment.blocks), as_words(segment.tokens)
        self._tokens_done = 0
        self.tokens = Tokens(decisions, segment.plain)
        self._matcher = Matcher(segment.plain, model)
        self._paths = Paths(segment.plain, model) if model.rule == CHEAPEST_PATH else None
        self._last_kind, self._last_extent = DYNAMIC, _TO_THE_END
        self._last_tokens, self._last_size = _USUAL_TOKENS, 0
        self._last_lengths = [0] * SYMBOLS

    def code_block(self, number: int, out: BitSink) -> bool:
        """Returns whether another follows."""
        ask, start, following = self._decisions.ask, self.at, self.given[number + 1 : number + 2]
        block = self.given[number] if self.given else Block()
        block.is_resumed = not number and ask(q.RESUMED, -SURE, block.is_resumed, 0)
        if ask(q.KIND, LIKELY, block.kind == DYNAMIC, self._last_kind):
            block.kind = DYNAMIC
        else:
            is_fixed = ask(q.KIND, EVEN, block.kind == FIXED, 3 + self._last_kind)
            block.kind = FIXED if is_fixed else STORED
        self._last_kind = block.kind
        stop, most = self._code_extent(block, following)
        if block.kind == STORED:
            tokens = self._code_stored(block, stop, number + 1)
        else:
            tokens = self._code_packed(block, stop, most)
        block.size, is_at_end = self.at - start, self.at == len(self._plain)
        self._last_size = block.size or self._last_size
        self._tokens_done += len(tokens)
        may_be_final = is_at_end and not block.is_resumed
        block.is_final = may_be_final and ask(q.FINAL, LIKELY, block.is_final, not block.size)
        if self._decisions.decoding:
            write_block(out, block, self._plain[start : self.at], tokens)
        if block.is_final or block.is_open:
            return False
        return not is_at_end or ask(q.MORE, EVEN, following, not block.size)

    def _code_extent(self, block: Block, following: list[Block]) -> tuple[int, int]:
        """Where the block ends at the latest, and how many tokens it has at most."""
        number, left = self._decisions.number, len(self._plain) - self.at
        counts = block.kind != STORED and not self._paths
        fits = (
            block.size == left,
            counts and block.tokens == self._last_tokens,
            block.size == self._last_size,
            counts and any(each.tokens == block.tokens for each in following),
            True,
        )
        context = 2 * self._last_extent + (left <= self._last_size)
        extent = self._last_extent = number(q.EXTENT, context, fits.index(True)) % 5
        if extent == _BY_TOKENS:
            self._last_tokens = number(q.AMOUNT, 0, block.tokens)
        size = number(q.AMOUNT, 1, block.size) if extent == _BY_BYTES else _ANY
        size = self._last_size if extent == _SAME_BYTES else size
        by_tokens = counts and extent in (_SAME_TOKENS, _BY_TOKENS)
        return self.at + min(size, left), self._last_tokens if by_tokens else _ANY

    def _code_stored(self, block: Block, stop: int, following: int) -> list[int]:
        ask = self._decisions.ask
        if not ask(q.PADDING, SURE, not block.padding, 0):
            block.padding = self._decisions.number(q.PADDING, 1, block.padding)
        may_forget = stop == self.at and not self._paths  # a full flush ends in an empty block
        if may_forget and ask(q.FORGETS, EVEN, self._forgets(following), 0):
            self._matcher.floor = stop + self._model.skips_first
            self._matcher.forget_pending()
        self.at = stop
        return []

    def _forgets(self, first: int) -> bool:
        """Whether no match from here on reaches back before here."""
        ahead, done = 0, self._tokens_done
        for block in self.given[first:]:
            if ahead >= WINDOW:
                break
            ahead += block.size if block.kind == STORED else 0
            for token in self._given_tokens[done : done + block.tokens]:
                if token & 0xFFFF > ahead:
                    return False
                ahead += token_size(token)
            done += block.tokens
        return ahead > 0

    def _code_packed(self, block: Block, stop: int, most: int) -> list[int]:
        decisions, start = self._decisions, self.at
        tokens = self._given_tokens[self._tokens_done : self._tokens_done + block.tokens]
        is_matchless = decisions.ask(q.MATCHLESS, -SURE, block.size == block.tokens, 0)
        has_lengths = block.kind == FIXED or block.is_resumed or (self._paths and not is_matchless)
        if block.kind == FIXED:
            block.lengths = FIXED_LENGTHS
        elif has_lengths:
            block.lengths = code_lengths(decisions, BLOCK_BEFORE, self._last_lengths, block.lengths)
        if self._paths:
            self._paths.price(block.lengths, stop)
        if is_matchless:
            tokens = [0] * min(most, stop - start)
            self.at += len(tokens)
        else:
            if self._matcher.has_triples:
                shortest = min([10, *(token_size(token) for token in tokens if token)])
                excess = decisions.number(q.SHORTEST, self._matcher.shortest, shortest - 3)
                self._matcher.shortest = 3 + excess % 8
            tokens = self._code_tokens(tokens, stop, most)
        if not has_lengths:
            expected = self._trees(start, tokens)
            block.lengths = code_lengths(decisions, OWN_COUNTS, expected, block.lengths)
        if block.kind == DYNAMIC and not block.is_resumed:
            code_header(decisions, block, self._model.builder)
        self._last_lengths = block.lengths
        is_at_end = self.at == len(self._plain)
        block.is_open = is_at_end and decisions.ask(q.OPEN, -SURE, block.is_open, 0)
        return tokens

    def _code_tokens(self, given: list[int], stop: int, most: int) -> list[int]:
        if self._mode == EXACT and not self._decisions.decoding:
            self.at += sum(map(token_size, given))
            return given
        tokens: list[int] = []
        while len(tokens) < most and self.at < stop:
            is_enough = self._tokens_done + len(tokens) >= self._trial_tokens
            if is_enough or self.tokens.misses > self._trial_misses:
                raise _TrialOver
            token = self._code_token(given[len(tokens)] if given else 0)
            tokens.append(token)
            if token and not self._paths:
                self._matcher.pass_over(self.at, token_size(token))
            self.at += token_size(token)
        return tokens

    def _code_token(self, token: int) -> int:
        if self._paths:
            return self.tokens.on_path(self._paths, self._model.keeps_last, self.at, token)
        if self._mode == CORRECTED:
            return self.tokens.guessed(self._matcher, self.at, token)
        guess = self._matcher.predict(self.at)
        if self._mode != EXACT and guess != token:
            self.tokens.misses += 1
            self._matcher.forget_pending()
        return guess if self._mode == EXACT else token

    def _trees(self, at: int, tokens: list[int]) -> list[int]:
        counts, builder = [0] * SYMBOLS, self._model.builder
        counts[END_OF_BLOCK] = 1
        for token in tokens:
            counts[length_symbol(token >> 16) if token else self._plain[at]] += 1
            if token:
                counts[DISTANCES + distance_symbol(token & 0xFFFF)] += 1
            at += token_size(token)
        limit = LONGEST_CODE - 1 if builder == SHORT_QUEUES else LONGEST_CODE
        literals = build_lengths(counts[:DISTANCES], limit, builder)
        return literals + build_lengths(counts[DISTANCES:], LONGEST_CODE, builder)
