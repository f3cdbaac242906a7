"""Codes corrections as answers to questions, each foreseen by the votes of some contexts.

Each context hashes to a slot. The slots' votes add up to the logit of a yes, and every vote then
moves against the error. The constants have the same names in the kernels' decisions.h and votes.h,
and the format fixes their values.
"""

from functools import cache

from iwt.basics import backend
from iwt.basics.logistic import LOGIT_LIMIT, SQUASH

EVEN, LIKELY, SURE = 0, 2304, 5376
"""Logits of a yes before anything is learnt, in 768ths: chances of 50%, 95% and 99.9%."""
PROBABILITY_BITS = 16
"""Chances and errors are in 65536ths."""

DECISION_SLOT_BITS = 15
VOTERS_A_QUESTION = 8
"""Each question has this many numbers for its voters, so that no two voters hash alike."""
VOTER_SPACING, HASH_MULTIPLIER = 0x3779B1, 0x85EBCA6B
"""The spacing sets each voter's contexts apart from the others'. The odd multiplier then stirs
every bit into the high ones, which choose the slot."""

VOTE_FRACTION_BITS = 4
"""A vote is finer than a logit, so that small steps add up."""
VOTE_LIMIT = 1 << 18
"""One vote can reach twice the largest logit, and so outweigh another that is sure."""
STEP_SCALE, STEP_DELAY, LEAST_STEP = 81920, 6, 512
"""A slot's step shrinks with its surprises, as a running mean's would. The delay tempers the first
steps, and the floor lets an old slot adapt."""
NEGLIGIBLE = 3
"""No vote moves for an error below this, so that the votes of a sure answer stop growing."""
SURPRISING = 8192
"""An error above an eighth counts as a surprise."""
MOST_SURPRISES = 255
"""The kernels count them in one byte."""

TOP_BYTE_SHIFT = 24
"""The range coder writes the top byte of its 32 bits once no answer can change that."""
MAX_NUMBER_BITS = 30
"""A number plus one has at most this many bits after its leading one."""
BIT_COUNTS = 32
"""More than any such count of bits, so that it can share a context with something else."""
_MASK = (1 << 32) - 1


@cache
def _chances() -> list[int]:
    return list(SQUASH.tolist())


def _place_of(voter: int, context: int) -> int:
    hashed = ((context + voter * VOTER_SPACING) * HASH_MULTIPLIER) & _MASK
    return hashed >> (32 - DECISION_SLOT_BITS)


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
        first_voter = VOTERS_A_QUESTION * question
        places = [_place_of(voter, context) for voter, context in enumerate(contexts, first_voter)]
        total = sum(self._slots.get(place, (0, 0))[0] for place in places)
        logit = prior + (total >> VOTE_FRACTION_BITS)
        chance = _chances()[min(max(logit, -LOGIT_LIMIT), LOGIT_LIMIT) + LOGIT_LIMIT]
        is_yes = self._code(chance, bool(answer))
        error = (is_yes << PROBABILITY_BITS) - chance
        if abs(error) >= NEGLIGIBLE:
            self._learn(places, error)
        return is_yes

    def _learn(self, places: list[int], error: int) -> None:
        half = 1 << (PROBABILITY_BITS - 1)
        for place in places:
            vote, surprises = self._slots.get(place, (0, 0))
            step = STEP_SCALE // (surprises + STEP_DELAY) + LEAST_STEP
            vote += (error * step + half) >> PROBABILITY_BITS
            if abs(error) > SURPRISING and surprises < MOST_SURPRISES:
                surprises += 1
            self._slots[place] = min(max(vote, -VOTE_LIMIT), VOTE_LIMIT), surprises

    def number(self, question: int, context: int, value: int) -> int:
        """From 0 to 2**31 - 2, as an Elias gamma code of `value + 1`.

        That is how many bits follow its leading one, in unary, and then those bits. The first part
        has even contexts, and the second odd ones.
        """
        if self.native:
            return backend.native.ask_number(self.native, question, context, value)
        bits, true_bits = 0, (value + 1).bit_length() - 1
        while bits < MAX_NUMBER_BITS:
            contexts = 2 * bits, 2 * (bits + BIT_COUNTS * context)
            if not self.ask(question, EVEN, bits < true_bits, *contexts):
                break
            bits += 1
        node = 1  # the bits so far
        for bit in reversed(range(bits)):
            place = 2 * (BIT_COUNTS * node + bits) + 1
            node = 2 * node + self.ask(question, EVEN, ((value + 1) >> bit) & 1, place)
        return node - 1

    def _code(self, chance: int, is_yes: bool) -> bool:
        middle = self._low + (((self._high - self._low) * chance) >> PROBABILITY_BITS)
        if self.decoding:
            is_yes = self._point <= middle
        if is_yes:
            self._high = middle
        else:
            self._low = middle + 1
        while self._low >> TOP_BYTE_SHIFT == self._high >> TOP_BYTE_SHIFT:
            self._written.append(self._low >> TOP_BYTE_SHIFT)
            self._point = (self._point << 8 | next(self._unread, 0)) & _MASK
            self._low = (self._low << 8) & _MASK
            self._high = (self._high << 8 | 255) & _MASK
        return is_yes

    def finish(self) -> bytes:
        """What the answers so far take. A decoder reads zeros past the end."""
        written, low = bytes(self._written), self._low
        if self.native:
            written, low = backend.native.finish_decisions(self.native)
        # The top bytes of `low` and `high` differ, so `low` rounded up to one byte lies between.
        last = (low + (1 << TOP_BYTE_SHIFT) - 1) >> TOP_BYTE_SHIFT
        return (written + bytes([last])).rstrip(b"\0")
