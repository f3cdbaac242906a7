"""The prediction of the next token under rules 0 to 3 (deflate.md, Matcher)."""

import numpy as np

from restorer.bitstreams.deflate.model import BACKWARD, CHEAPER, CHEAPER_TWICE, LONGER, Model
from restorer.bitstreams.deflate.places import NOWHERE, TRIPLE_BITS, Places, nowhere
from restorer.bitstreams.deflate.symbols import LITERAL, MAX_LENGTH, NO_MATCH, Token

MAX_BACKWARD_LENGTH = 256


class Chains:
    """The hashed places, each linked to the nearest earlier one with its hash."""

    def __init__(self, model: Model, places: Places) -> None:
        self.model = model
        self.places = places
        self.floor = model.skips_first
        if model.multiplier:
            self.hashed = 4
            self.hashes = places.word_hashes(4, model.multiplier, model.hash_bits).data
        else:
            self.hashed = 3
            b0, b1, b2 = places.byte_columns(3)
            shift = np.uint32((model.hash_bits + 2) // 3)
            mixed = (b0 << shift ^ b1) << shift ^ b2
            self.hashes = (mixed & np.uint32(2**model.hash_bits - 1)).data
        self.next_place = 0
        self.latest = nowhere(2**model.hash_bits)
        # A place that is not hashed keeps `NOWHERE`, so a search from it finds nothing.
        self.earlier = nowhere(places.end)
        self.has_triples = model.rule in (CHEAPER, CHEAPER_TWICE)
        self.latest_triple = nowhere(2**TRIPLE_BITS if self.has_triples else 0)
        self.earlier_triple = nowhere(places.end if self.has_triples else 0)

    def hash_through(self, last: int) -> None:
        """Hash the places up to `last` that are neither hashed yet nor left out."""
        for p in range(self.next_place, min(last + 1, len(self.hashes))):
            key = self.hashes[p]
            self.earlier[p] = self.latest[key]
            self.latest[key] = p
            if self.has_triples:
                key = self.places.triples[p]
                self.earlier_triple[p] = self.latest_triple[key]
                self.latest_triple[key] = p
            self.next_place = p + 1

    def pass_over(self, p: int, length: int) -> None:
        """Leave out the places inside a long match."""
        if length > self.model.inserted:
            self.hash_through(p)
            self.next_place = max(self.next_place, p + length - self.model.keeps_last)

    def search(self, p: int, beaten: int, chain: int) -> Token:
        """Find a match at `p` that is longer than `beaten`, among about `chain` candidates."""
        model, places = self.model, self.places
        plain, earlier = places.plain, self.earlier
        most = min(MAX_LENGTH, places.end - p)
        if most <= beaten:
            return NO_MATCH
        self.hash_through(p)
        lowest = max(p - model.window, self.floor)
        enough = min(max(model.nice, beaten + 1), most)
        match = NO_MATCH
        best = beaten
        left = chain * model.probes
        q = earlier[p]
        while q >= lowest and left > 0 and best < enough:
            left -= 1
            if plain[q + best] == plain[p + best] and plain[q + best - 1] == plain[p + best - 1]:
                left -= left % model.probes
                length = places.agree(p, q, most)
                if length > best and length >= self.hashed:
                    best = length
                    match = Token(length, p - q)
            q = earlier[q]
        if self.has_triples and best == 2:
            q = self.earlier_triple[p]
            if q >= lowest and places.agree(p, q, 3) == 3:
                match = Token(3, p - q)
        return match


class Matcher:
    """Predicts tokens. `first` and `second` are the matches that the last prediction weighed."""

    def __init__(self, model: Model, places: Places) -> None:
        self.model = model
        self.chains = Chains(model, places)
        self.shortest = model.shortest
        self.first = NO_MATCH
        self.second = NO_MATCH
        self.pending = NO_MATCH
        self.pending_at = NOWHERE
        self.owes_literal = False

    def forget_pending(self) -> None:
        self.pending_at = NOWHERE

    def forget_history(self, at: int) -> None:
        """Let no later match reach before `at`, as after a full flush."""
        self.chains.floor = at + self.model.skips_first
        self.forget_pending()

    def is_usable(self, match: Token) -> bool:
        is_far = match.distance > self.model.nearby and self.shortest <= 4
        return match.length >= self.shortest + is_far

    def predict(self, at: int) -> Token:
        rule = self.model.rule
        owed, self.owes_literal = self.owes_literal, False
        if owed and self.pending_at == at + 1:
            return LITERAL
        if self.pending_at == at:
            self.first = self.pending
        else:
            beaten = self.shortest - 1 if rule == LONGER and self.shortest > 4 else 2
            self.first = self.chains.search(at, beaten, self.model.chain)
        self.second = NO_MATCH
        if not self.is_usable(self.first):
            return LITERAL
        if rule == BACKWARD:
            return self.backward(at)
        if self.first.length >= self.model.lazy:
            return self.first
        return self.look_ahead(at)

    def look_ahead(self, at: int) -> Token:
        """Give `first`, or a literal if a better match starts just after it does."""
        model, first = self.model, self.first
        chain = model.lazy_chain if first.length >= model.good else model.chain
        if model.rule == LONGER:
            self.second = self.chains.search(at + 1, first.length, chain)
            is_better = self.is_usable(self.second)
        else:
            self.second = self.chains.search(at + 1, first.length - 1, chain)
            is_better = self.second != NO_MATCH and gain(self.second, first) > 2
        if is_better:
            self.pending, self.pending_at = self.second, at + 1
            return LITERAL
        if model.rule == CHEAPER_TWICE:
            third = self.chains.search(at + 2, first.length - 1, chain >> 1)
            if third != NO_MATCH and gain(third, first) > 6:
                self.pending, self.pending_at = third, at + 2
                self.owes_literal = True
                return LITERAL
        return first

    def backward(self, at: int) -> Token:
        """Give `first`, unless the match after it can be stretched back over nearly all of it."""
        while True:
            first = self.first
            self.chains.pass_over(at, first.length)
            after = at + first.length
            self.second = self.chains.search(after, 3, self.model.chain)
            back = self.count_back(after)
            if back < first.length - 1:
                back = 0
            self.pending = Token(self.second.length + back, self.second.distance)
            self.pending_at = after - back
            if back < first.length:
                return LITERAL if back else first
            self.first = self.pending

    def count_back(self, after: int) -> int:
        """Count the bytes before `after` by which `second` could start earlier."""
        if self.second == NO_MATCH:
            return 0
        plain = self.chains.places.plain
        source = after - self.second.distance
        most = min(
            self.first.length, MAX_BACKWARD_LENGTH - self.second.length, source - self.chains.floor
        )
        back = 0
        while back < most and plain[after - back - 1] == plain[source - back - 1]:
            back += 1
        return back


def gain(later: Token, match: Token) -> int:
    saved_bits = match.distance.bit_length() - later.distance.bit_length()
    return 4 * (later.length - match.length) + saved_bits
