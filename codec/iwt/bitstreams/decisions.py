"""Codes corrections as answers to questions, each foreseen by the votes of some contexts."""

from functools import cache

from iwt.basics import backend
from iwt.basics.logistic import LOGIT_LIMIT, SQUASH

EVEN, LIKELY, SURE = 0, 2304, 5376
"""Logits of a yes before anything is learnt."""
_SLOT_BITS = 15
_MASK = (1 << 32) - 1
_VOTE_LIMIT = 1 << 18


@cache
def _chances() -> list[int]:
    return list(SQUASH.tolist())


class Decisions:
    """Questions take the answer when encoding, and give it in both directions."""

    def __init__(self, data: bytes | None = None) -> None:
        self.decoding = data is not None
        self.native = backend.native.new_decisions(data) if backend.is_native() else None
        self._low, self._high = 0, _MASK
        self._unread = iter(data or b"")
        self._point = int.from_bytes(bytes(next(self._unread, 0) for _ in range(4)))
        self._written = bytearray()
        self._slots: dict[int, tuple[int, int]] = {}
        """A vote and a count of surprises. Contexts that fall on one slot share it."""

    def ask(self, question: int, prior: int, answer: object, *contexts: int) -> bool:
        if self.native:
            return backend.native.ask(self.native, question, prior, bool(answer), *contexts)
        places = [
            ((context + (8 * question + number) * 0x3779B1) * 0x85EBCA6B & _MASK) >> 32 - _SLOT_BITS
            for number, context in enumerate(contexts)
        ]
        logit = prior + (sum(self._slots.get(place, (0, 0))[0] for place in places) >> 4)
        chance = _chances()[min(max(logit, -LOGIT_LIMIT), LOGIT_LIMIT) + LOGIT_LIMIT]
        is_yes = self._code(chance, bool(answer))
        error = (is_yes << 16) - chance
        for place in places if abs(error) > 2 else ():
            vote, surprises = self._slots.get(place, (0, 0))
            vote += (error * (81920 // (surprises + 6) + 512) + (1 << 15)) >> 16
            surprises = min(surprises + (abs(error) > 8192), 255)
            self._slots[place] = min(max(vote, -_VOTE_LIMIT), _VOTE_LIMIT), surprises
        return is_yes

    def number(self, question: int, context: int, value: int) -> int:
        """From 0 to 2**31 - 2."""
        if self.native:
            return backend.native.ask_number(self.native, question, context, value)
        bits, true_bits, node = 0, (value + 1).bit_length() - 1, 1
        while bits < 30 and self.ask(
            question, EVEN, bits < true_bits, 2 * bits, 2 * (bits + 32 * context)
        ):
            bits += 1
        for bit in reversed(range(bits)):
            place = 2 * (32 * node + bits) + 1
            node = 2 * node + self.ask(question, EVEN, (value + 1) >> bit & 1, place)
        return node - 1

    def _code(self, chance: int, is_yes: bool) -> bool:
        middle = self._low + ((self._high - self._low) * chance >> 16)
        if self.decoding:
            is_yes = self._point <= middle
        self._low, self._high = (self._low, middle) if is_yes else (middle + 1, self._high)
        while (self._low ^ self._high) >> 24 == 0:
            self._written.append(self._low >> 24)
            self._point = (self._point << 8 | next(self._unread, 0)) & _MASK
            self._low, self._high = self._low << 8 & _MASK, (self._high << 8 | 255) & _MASK
        return is_yes

    def finish(self) -> bytes:
        """What the answers so far take. A decoder reads zeros past the end."""
        written, low = bytes(self._written), self._low
        if self.native:
            written, low = backend.native.finish_decisions(self.native)
        return (written + bytes([-(-low >> 24)])).rstrip(b"\0")
