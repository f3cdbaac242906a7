"""graphics.md, "Colour model" and "Memories and copies"."""

from array import array
from itertools import accumulate, product
from typing import NamedTuple

from restorer.images.graphics.canvas import Canvas, bucket
from restorer.images.graphics.offers import Around, Guess, Offers

STRETCH = 32
ORDERS = (30, 12, 6, 3, 2)
MAX_STREAK = 255
NEIGHBOURS = sorted(
    ((v, u) for v, u in product(range(-5, 1), range(-5, 6)) if v < 0 or u < 0),
    key=lambda offset: (offset[0] ** 2 + offset[1] ** 2, -offset[0], offset[1]),
)[: max(ORDERS)]
FACTORS = [pow(0x9E3779B97F4A7C15, k + 1, 2**64) for k in range(max(ORDERS))]


class Copy(NamedTuple):
    distance: int
    streak: int


class Memory(NamedTuple):
    check: int
    colour: int
    former: int
    place: int
    streak: int
    changes: int


class ColourModel:
    def __init__(self, canvas: Canvas, widths: list[int]) -> None:
        self.canvas = canvas
        self.offers = Offers(canvas, widths)
        self.above = [Copy(canvas.pitch, 0)] * canvas.width
        self.tables: list[dict[int, Memory]] = [{} for _ in ORDERS]
        self.steps = [v * canvas.pitch + u for v, u in NEIGHBOURS]

    def decode_row(self, start: int) -> None:
        canvas, p, pitch, above = self.canvas, self.canvas.pixels, self.canvas.pitch, self.above
        x = 0
        run = 0
        left = Copy(above[0].distance, 0)
        while x < canvas.width:
            at = start + x
            may_stretch = run > 0 and run % STRETCH == 0 and x + STRETCH <= canvas.width
            if may_stretch and self._is_open(at, x, left):
                if canvas.plain("stretch", 258 + bucket(run // STRETCH)):
                    p[at : at + STRETCH] = array("I", [p[at - 1]]) * STRETCH
                    run += STRETCH
                    x += STRETCH
                    continue
                run = 0

            up = at - pitch
            down = (
                p[at - 2 : at] == p[up - 2 : up]
                and p[up - 1 : up + 3] == p[up - pitch - 1 : up - pitch + 3]
            )
            across = p[at - 3] == p[at - 2] == p[at - 1] and p[up : up + 3] == p[up - 1 : up + 2]
            if down:
                expected = p[up]
            elif across:
                expected = p[at - 1]
            else:
                expected = p[at - left.distance]
            doubted = any(
                copy.streak >= 2 and p[at - copy.distance] != expected for copy in (left, above[x])
            )
            calm = not doubted and (down or across or left.streak >= 64)
            context = 2 + 128 * down + 64 * across + 8 * bucket(run >> 1)
            context += bucket(max(left.streak, above[x].streak))

            if calm and canvas.plain("calm" if down or across else "trusted copy", context):
                p[at] = expected
                run += 1
                if not down and not across:
                    above[x] = left
            else:
                left = self._decode_by_offers(at, left, above[x], expected if calm else None)
                above[x] = left
                run = 0
            x += 1

    def _is_open(self, at: int, x: int, left: Copy) -> bool:
        p, pitch = self.canvas.pixels, self.canvas.pitch
        colour = p[at - 1]
        for i in range(STRETCH):
            if p[at + i - pitch] != colour or p[at + i - 2 * pitch] != colour:
                return False
            for distance, streak in left, self.above[x + i]:
                if streak >= 2 and distance >= STRETCH and p[at + i - distance] != colour:
                    return False
        return True

    def _decode_by_offers(self, at: int, left: Copy, above: Copy, refused: int | None) -> Copy:
        """Decodes P[at], updates the memories, and returns the next copy."""
        p = self.canvas.pixels
        near = [p[at + step] for step in self.steps]
        totals = list(
            accumulate(pixel * factor for pixel, factor in zip(near, FACTORS, strict=True))
        )
        keys = []
        found: list[Memory | None] = []
        for table, order in zip(self.tables, ORDERS, strict=True):
            total = totals[order - 1] % 2**64
            index = total >> (64 - self.canvas.table_bits)
            check = ((total >> 24) % 65536) | 1
            keys.append((index, check))
            memory = table.get(index)
            found.append(memory if memory and memory.check == check else None)

        guesses = [_guess_of(memory) for memory in found]
        for copy in left, above:
            given = p[at - copy.distance]
            guesses.append(Guess(given, given, bucket(copy.streak)))
        p[at] = self.offers.decode_pixel(guesses, Around(*near[:4]), refused)

        for table, (index, check), memory in zip(self.tables, keys, found, strict=True):
            table[index] = _updated(memory, check, p[at], at)
        return self._next_copy(at, left, above, found)

    def _next_copy(self, at: int, left: Copy, above: Copy, found: list[Memory | None]) -> Copy:
        p = self.canvas.pixels
        best = None
        for copy in left, above:
            if p[at - copy.distance] == p[at] and (best is None or copy.streak > best.streak):
                best = copy
        right = next((memory for memory in found[:3] if memory and memory.colour == p[at]), None)
        is_table_0 = right is not None and right is found[0]
        if best is not None and (best.streak >= 8 or not is_table_0):
            return Copy(best.distance, min(best.streak + 1, MAX_STREAK))
        if right is None:
            return Copy(left.distance, 0)
        distance = at - right.place
        if best is not None and best.distance == distance:
            return Copy(distance, best.streak + 1)
        return Copy(distance, 0)


def _guess_of(memory: Memory | None) -> Guess | None:
    if memory is None:
        return None
    return Guess(memory.colour, memory.former, 4 * bucket(memory.streak) + memory.changes)


def _updated(memory: Memory | None, check: int, colour: int, at: int) -> Memory:
    if memory is None:
        return Memory(check, colour, colour, at, streak=0, changes=0)
    if memory.colour == colour:
        streak = min(memory.streak + 1, MAX_STREAK)
        return Memory(check, colour, memory.former, at, streak, memory.changes)
    return Memory(check, colour, memory.colour, at, streak=0, changes=min(memory.changes + 1, 3))
