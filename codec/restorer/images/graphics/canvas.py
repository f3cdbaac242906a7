"""graphics.md, "Canvas" and "Plain and voted decisions"."""

from array import array
from collections.abc import Callable

import numpy as np

from restorer.images.arrays import Array
from restorer.images.range_decoder import RangeDecoder
from restorer.notation import Reader, clamp, require
from restorer.squash import squash

MARGIN_ROWS = 9
MARGIN_COLUMNS = 8
PLAIN_CONTEXTS = 266
MAX_VOTE = 1 << 18

Voter = tuple[int, int, int]  # Its kind, context and entry.


def bucket(n: int) -> int:
    return min(n.bit_length(), 7)


def join(a: int, b: int) -> int:
    return ((a ^ (a >> 15)) * 0x2C1B3C6D + b * 0x9E3779B1) % 2**32


def flags(a: bool, b: bool, c: bool, d: bool) -> int:
    return a + 2 * b + 4 * c + 8 * d


class Canvas:
    """A sheet's pixels, and the decisions of its stream. Each has a name, which is for the log."""

    def __init__(self, reader: Reader, height: int, width: int) -> None:
        require(reader.left % 4 == 0, "a sheet's stream ends inside a word")
        self.note = reader.note
        self.stream = RangeDecoder(reader.rest())
        self.width = width
        self.pitch = width + MARGIN_COLUMNS
        self.pixels = array("I", [0]) * ((height + MARGIN_ROWS) * self.pitch)  # The text's P.
        self.table_bits = clamp(len(self.pixels).bit_length() - 4, 12, 17)
        self.chances = [2**21] * PLAIN_CONTEXTS
        self.counts = [0] * PLAIN_CONTEXTS
        self.votes = [0] * (16 << self.table_bits)
        self.surprises = bytearray(len(self.votes))

    def decode(self, decode_row: Callable[[int], None]) -> Array:
        """The sheet. `decode_row` fills in the row that starts at an index."""
        pixels, pitch, width = self.pixels, self.pitch, self.width
        repeated = False
        for start in range(MARGIN_ROWS * pitch, len(pixels), pitch):
            repeated = self.plain("repeated row", int(repeated))
            if repeated:
                pixels[start : start + width] = pixels[start - pitch : start - pitch + width]
            else:
                decode_row(start)
        return np.frombuffer(pixels, np.uintc).reshape(-1, pitch)[MARGIN_ROWS:, :width]

    def plain(self, name: str, context: int) -> bool:
        chance, count = self.chances[context], self.counts[context]
        answer = self.stream.decision(4 * chance)
        self.note(name, answer)
        rate = 2**17 // (2 * count + 3)
        if answer:
            self.chances[context] += ((2**22 - chance) * rate) >> 16
        else:
            self.chances[context] -= (chance * rate) >> 16
        self.counts[context] = min(count + 1, 1023)
        return answer

    def voted(self, name: str, voters: list[Voter]) -> bool:
        votes, surprises = self.votes, self.surprises
        slots = []
        for kind, context, entry in voters:
            hashed = ((context + kind * 0x3779B1) * 0x85EBCA6B) % 2**32
            slots.append(16 * (hashed >> (32 - self.table_bits)) + entry)
        chance = squash(clamp(sum(votes[slot] for slot in slots) >> 4, 8191))
        answer = self.stream.decision(256 * chance)
        self.note(name, answer)
        error = 65536 - chance if answer else -chance
        if abs(error) >= 32:
            for slot in slots:
                # A slot moves quickly at first, and more slowly the more often it was surprised.
                rate = 51200 // (surprises[slot] + 6) + 512
                votes[slot] = clamp(votes[slot] + ((error * rate + 32768) >> 16), MAX_VOTE)
                if abs(error) > 8192:
                    surprises[slot] = min(surprises[slot] + 1, 255)
        return answer
