"""What a greedy or lazy encoder would write next.

This walks every chain place by place. The kernel finds the same matches by a shorter way.
"""

from iwt.bitstreams.deflate.blocks import LONGEST, Match, agreeing, triple_hash
from iwt.bitstreams.deflate.models import BACKWARD, CHEAPER, CHEAPER_TWICE, LONGER, Model

_NOWHERE = -(1 << 30)


class Matcher:
    def __init__(self, plain: bytes, model: Model) -> None:
        self._plain, self._model = plain, model
        self.has_triples = model.rule in (CHEAPER, CHEAPER_TWICE)
        self.floor, self.shortest = model.skips_first, model.shortest
        self.first = self.second = Match()
        """What the last prediction weighed."""
        self._hashed = 4 if model.multiplier else 3
        self._heads: dict[int, int] = {}
        self._triple_heads: dict[int, int] = {}
        self._earlier: list[tuple[int, int]] = []
        """For each place so far, the last with its hash, and with that of its first three bytes."""
        self._pending, self._pending_at, self._owes_literal = Match(), -1, False

    def forget_pending(self) -> None:
        self._pending_at = -1

    def pass_over(self, at: int, size: int) -> None:
        """Encoders that hurry do not hash the inside of a long match."""
        if size > self._model.inserted:
            self._insert_up_to(at + 1)
            skipped = at + size - self._model.keeps_last - len(self._earlier)
            self._earlier += [(_NOWHERE, _NOWHERE)] * skipped

    def _insert_up_to(self, stop: int) -> None:
        plain, multiplier, bits = self._plain, self._model.multiplier, self._model.hash_bits
        for at in range(len(self._earlier), stop):
            if at + self._hashed > len(plain):
                self._earlier.append((_NOWHERE, _NOWHERE))
                continue
            if multiplier:
                word = int.from_bytes(plain[at : at + 4], "little")
                key = word * multiplier % (1 << 32) >> 32 - bits
            else:
                shift = (bits + 2) // 3
                key = plain[at] << 2 * shift ^ plain[at + 1] << shift ^ plain[at + 2]
                key %= 1 << bits
            triple = triple_hash(plain, at) if self.has_triples else 0
            heads = self._heads.get(key, _NOWHERE), self._triple_heads.get(triple, _NOWHERE)
            self._earlier.append(heads)
            self._heads[key] = self._triple_heads[triple] = at

    def _search(self, at: int, beaten: int, chain: int) -> Match:
        """The best match that is longer than `beaten`."""
        plain, probes, most = self._plain, self._model.probes, min(LONGEST, len(self._plain) - at)
        if most <= beaten:
            return Match()
        self._insert_up_to(at + 1)
        lowest = max(at - self._model.window, self.floor)
        nice = min(max(self._model.nice, beaten + 1), most)
        best, distance, place, left = beaten, 0, at, chain * probes
        while left > 0 and best < nice and (place := self._earlier[place][0]) >= lowest:
            left -= 1
            if plain[place + best - 1 : place + best + 1] == plain[at + best - 1 : at + best + 1]:
                left -= left % probes
                if (length := agreeing(plain, at, place, most)) > max(best, self._hashed - 1):
                    best, distance = length, at - place
        place = self._earlier[at][1]
        tries_triple = best == 2 and self.has_triples and place >= lowest
        if tries_triple and agreeing(plain, at, place, 3) == 3:
            return Match(3, at - place)
        return Match(best, distance) if distance else Match()

    def _is_usable(self, match: Match) -> bool:
        must_be_longer = match.distance > self._model.nearby and self.shortest <= 4
        return match.length >= self.shortest + must_be_longer

    def predict(self, at: int) -> int:
        model = self._model
        owed, self._owes_literal = self._owes_literal, False
        if owed and self._pending_at == at + 1:
            return 0
        beaten = self.shortest - 1 if model.rule == LONGER and self.shortest > 4 else 2
        match = self._pending if self._pending_at == at else self._search(at, beaten, model.chain)
        self.first, self.second = match, Match()
        if not self._is_usable(match):
            return 0
        if model.rule == BACKWARD:
            return self._predict_backward(at, match)
        if match.length >= model.lazy:
            return match.token
        chain = model.lazy_chain if match.length >= model.good else model.chain
        later = self.second = self._search(at + 1, match.length - (model.rule != LONGER), chain)
        if later.length and (
            self._is_usable(later) if model.rule == LONGER else _gain(later, match) > 2
        ):
            self._pending, self._pending_at = later, at + 1
            return 0
        if model.rule == CHEAPER_TWICE:
            later = self._search(at + 2, match.length - 1, chain >> 1)
            if later.length and _gain(later, match) > 6:
                self._pending, self._pending_at, self._owes_literal = later, at + 2, True
                return 0
        return match.token

    def _predict_backward(self, at: int, match: Match) -> int:
        """Moves the next match's start back over `match`, if that leaves at most one byte of it."""
        while True:
            after, back, plain = at + match.length, 0, self._plain
            self.pass_over(at, match.length)
            length, distance = self.second = self._search(after, 3, self._model.chain)
            most = min(match.length, 256 - length, after - distance - self.floor) if length else 0
            while back < most and plain[after - 1 - back] == plain[after - 1 - back - distance]:
                back += 1
            if back < match.length - 1:
                back = 0
            self._pending, self._pending_at = Match(length + back, distance), after - back
            if back < match.length:
                return 0 if back else match.token
            match = self.first = self._pending


def _gain(later: Match, match: Match) -> int:
    """As libdeflate weighs them: a byte of length is worth four bits of distance."""
    nearer = match.distance.bit_length() - later.distance.bit_length()
    return 4 * (later.length - match.length) + nearer
