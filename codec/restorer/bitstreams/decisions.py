"""The decoder of a bundle's corrections (bitstreams.md, Decisions)."""

from typing import NamedTuple

from restorer.notation import clamp
from restorer.squash import squash

EVEN = 0
LIKELY = 2304
SURE = 5376
MAX_LOGIT = 8191

SLOT_BITS = 15
MAX_VOTE = 2**18
MAX_SURPRISES = 255
NEGLIGIBLE_ERROR = 2
SURPRISING_ERROR = 8192
MAX_NUMBER_BITS = 30
MASK = 2**32 - 1


class Decision(NamedTuple):
    """One `ask` in a log. `chance` is that of yes, in 65536ths."""

    question: int
    prior: int
    contexts: tuple[int, ...]
    chance: int
    answer: bool


class Number(NamedTuple):
    """One `number` in a log. It follows the decisions that spell it."""

    question: int
    context: int
    answer: int


class Decisions:
    """A binary arithmetic decoder, in which each context of a question votes on its answer."""

    def __init__(self, piece: bytes, log: list[object] | None = None) -> None:
        self.log = log
        self.unread = iter(piece[4:])
        self.low = 0
        self.high = MASK
        self.point = int.from_bytes(bytes(piece[:4]).ljust(4, b"\0"), "big")
        self.votes = [0] * 2**SLOT_BITS
        self.surprises = [0] * 2**SLOT_BITS

    def ask(self, question: int, prior: int, *contexts: int) -> bool:
        """Decode the answer to a question, and learn from it."""
        slots = []
        total = 0
        for i, context in enumerate(contexts):
            mixed = (context + (8 * question + i) * 0x3779B1) * 0x85EBCA6B & MASK
            slot = mixed >> (32 - SLOT_BITS)
            slots.append(slot)
            total += self.votes[slot]
        chance = squash(clamp(prior + (total >> 4), MAX_LOGIT))
        yes = self.narrow(chance)
        error = (yes << 16) - chance
        if abs(error) > NEGLIGIBLE_ERROR:
            self.learn(slots, error)
        if self.log is not None:
            self.log.append(Decision(question, prior, contexts, chance, yes))
        return yes

    def number(self, question: int, context: int) -> int:
        """Decode a number: how many bits follow its successor's top one, and then those bits."""
        bits = 0
        while bits < MAX_NUMBER_BITS and self.ask(
            question, EVEN, 2 * bits, 2 * (bits + 32 * context)
        ):
            bits += 1
        node = 1
        for _ in range(bits):
            node = 2 * node + self.ask(question, EVEN, 2 * (32 * node + bits) + 1)
        if self.log is not None:
            self.log.append(Number(question, context, node - 1))
        return node - 1

    def narrow(self, chance: int) -> bool:
        """Split the interval by the chance of yes, and keep the part that holds the point."""
        middle = self.low + ((self.high - self.low) * chance >> 16)
        yes = self.point <= middle
        if yes:
            self.high = middle
        else:
            self.low = middle + 1
        while self.low >> 24 == self.high >> 24:
            self.low = self.low << 8 & MASK
            self.high = (self.high << 8 | 255) & MASK
            self.point = (self.point << 8 | next(self.unread, 0)) & MASK
        return yes

    def learn(self, slots: list[int], error: int) -> None:
        """Move each slot's vote toward the answer, by less the more often it was surprised."""
        for slot in slots:
            step = 81920 // (self.surprises[slot] + 6) + 512
            self.votes[slot] = clamp(self.votes[slot] + ((error * step + 2**15) >> 16), MAX_VOTE)
            if abs(error) > SURPRISING_ERROR and self.surprises[slot] < MAX_SURPRISES:
                self.surprises[slot] += 1
