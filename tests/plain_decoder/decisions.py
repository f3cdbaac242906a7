"""A graphics canvas, and its plain and voted decisions."""

from collections import Counter

from plain_decoder.distribution import TAIL
from plain_decoder.notation import Field, clamp
from plain_decoder.sp25 import Stream


def bucket(n):
    return min(n.bit_length(), 7)


def join(a, b):
    return ((a ^ a >> 15) * 0x2C1B3C6D + b * 0x9E3779B1) % 2**32


def flags(*truths):
    return sum(truth << i for i, truth in enumerate(truths))


class Canvas:
    """Each answer is logged as a field without bytes."""

    def __init__(self, blob, height, width):
        self.log, self.stream = blob.log, Stream(blob.take(len(blob.data) // 4 * 4))
        self.width, self.pitch = width, width + 8
        self.pixels = [0] * ((height + 9) * self.pitch)
        self.bits = clamp(len(self.pixels).bit_length() - 4, 12, 17)
        self.states, self.votes, self.surprises = {}, Counter(), Counter()

    def rows(self, decode_row):
        p, pitch, repeated, rows = self.pixels, self.pitch, 0, []
        for start in range(9 * pitch, len(p), pitch):
            if repeated := self.plain("repeated row", repeated):
                p[start : start + self.width] = p[start - pitch : start - 8]
            else:
                decode_row(start)
            rows.append(p[start : start + self.width])
        return rows

    def read(self, name, points):
        answer, _ = self.stream.symbol([0, 2**24 - points, 2**24].__getitem__, 2)
        self.log.append(Field(name, b"", answer))
        return answer

    def plain(self, name, context):
        chance, count = self.states.get(context, (2**21, 0))
        answer = self.read(name, 4 * chance)
        rate = 2**17 // (2 * count + 3)
        chance += ((2**22 - chance) * rate) >> 16 if answer else -((chance * rate) >> 16)
        self.states[context] = chance, min(count + 1, 1023)
        return answer

    def voted(self, name, voters):
        slots = [
            16 * (((context + kind * 0x3779B1) * 0x85EBCA6B % 2**32) >> (32 - self.bits)) + entry
            for kind, context, entry in voters
        ]
        logit = clamp(sum(self.votes[slot] for slot in slots) >> 4, -8191, 8191)
        i, f = divmod(abs(logit), 256)
        tail = max(TAIL[i] - (((TAIL[i] - TAIL[i + 1]) * f) >> 8), 1)
        chance = tail if logit < 0 else 65536 - tail
        answer = self.read(name, 256 * chance)
        error = 65536 * answer - chance
        if abs(error) >= 32:
            for slot in slots:
                change = (error * (51200 // (self.surprises[slot] + 6) + 512) + 32768) >> 16
                self.votes[slot] = clamp(self.votes[slot] + change, -(2**18), 2**18)
                self.surprises[slot] = min(self.surprises[slot] + (abs(error) > 8192), 255)
        return answer
