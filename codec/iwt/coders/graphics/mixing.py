"""Codes decisions. Several contexts each vote with a logit, and all learn from the error.

Mixing adaptive probabilities instead, as PAQ does, is 3% smaller and takes a third longer.
"""

from collections.abc import Sequence

from iwt.basics.logistic import LOGIT_LIMIT, SQUASH
from iwt.coders.streams import Answers, Decoders, Encoders

MASK = (1 << 32) - 1
CHANCE_BITS = 22
MEMORY = 1023
SLOT_BITS = 4
"""There are 2**(table_bits + SLOT_BITS) slots for votes."""
VOTE_LIMIT = 1 << 18
"""Votes are in sixteenths of a logit's unit."""
NEGLIGIBLE, SURPRISING = 32, 8192
FADING_RATE, LEAST_RATE = 51200, 512
"""A new slot learns fast. Each surprise slows it, but never to a halt, since pictures change."""


def joined(first: int, second: int) -> int:
    """One context from two."""
    return ((first ^ (first >> 15)) * 0x2C1B3C6D + second * 0x9E3779B1) & MASK


def table_bits(pixels: int) -> int:
    return min(max(pixels.bit_length() - 4, 12), 17)


class Mixer:
    """`plain` and `voted` take the answer when encoding, and give it in both directions."""

    def __init__(self, coders: Encoders | Decoders, pixels: int) -> None:
        self._answers = Answers(coders)
        self._shift = 32 - (table_bits(pixels) + SLOT_BITS)
        self._slots: dict[int, tuple[int, int]] = {}
        """A vote and a count of surprises. Contexts that fall on one slot share it."""
        self._plain: dict[int, tuple[int, int]] = {}
        self._squash = SQUASH.tolist()

    def line_of(self, kind: int, context: int) -> int:
        """The first of 16 adjacent slots, which one cache line holds."""
        return ((((context + kind * 0x3779B1) * 0x85EBCA6B) & MASK) >> self._shift) & ~15

    def plain(self, context: int, answer: bool) -> bool:
        """By one adaptive probability, which is cheaper and can be surer."""
        chance, count = self._plain.get(context, (1 << (CHANCE_BITS - 1), 0))
        answer = self._answers.code(4 * chance, answer)
        rate = (1 << 17) // (2 * count + 3)
        if answer:
            chance += (((1 << CHANCE_BITS) - chance) * rate) >> 16
        else:
            chance -= (chance * rate) >> 16
        self._plain[context] = chance, min(count + 1, MEMORY)
        return answer

    def voted(self, places: Sequence[int], answer: bool) -> bool:
        logit = sum(self._slots.get(place, (0, 0))[0] for place in places) >> 4
        chance = self._squash[min(max(logit, -LOGIT_LIMIT), LOGIT_LIMIT) + LOGIT_LIMIT]
        answer = self._answers.code(256 * chance, answer)
        error = (answer << 16) - chance
        if abs(error) < NEGLIGIBLE:
            return answer
        for place in places:
            vote, surprises = self._slots.get(place, (0, 0))
            vote += (error * (FADING_RATE // (surprises + 6) + LEAST_RATE) + (1 << 15)) >> 16
            surprises = min(surprises + (abs(error) > SURPRISING), 255)
            self._slots[place] = min(max(vote, -VOTE_LIMIT), VOTE_LIMIT), surprises
        return answer

    def finish(self) -> None:
        self._answers.finish()
