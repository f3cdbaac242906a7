"""Pixels of up to 32 bits. Colours that followed the same surroundings before are offered one at a
time, and a new colour is spelled out bit by bit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from iwt.basics.planes import Plane
from iwt.coders.graphics.canvas import MARGIN, code_rows, neighbour_offsets
from iwt.coders.graphics.mixing import Mixer, joined, table_bits
from iwt.coders.graphics.spelling import bucket, spell

ORDERS = (30, 12, 6, 3, 2)
"""How many of the nearest pixels key each table."""
MULTIPLIER = 0x9E3779B97F4A7C15
CALM_CONTEXT, STRETCH_CONTEXT = 2, 258
STRETCH = 32
"""Pixels of a flat run that one decision covers."""
STREAK_LIMIT = 255
DOUBT, TRUST = 2, 64
"""The streaks from which a copy may question a calm pixel, and may alone make one calm."""
OFFER_ORDER = (0, 5, 1, 6, 2, 3, 4)
"""Of the tables' guesses, 0 to 4, and the two copies'."""
UNKNOWN, AGREES, AGREED_FORMERLY, REFUSED, DISAGREES = range(5)
"""A guess's stance on an offer."""


@dataclass
class _Memory:
    """What followed a context."""

    check: int
    colour: int
    former: int
    place: int
    streak: int = 0
    changes: int = 0


@dataclass
class _Copy:
    """A guess that the sheet repeats what lies `distance` places back."""

    distance: int
    streak: int = 0


class _Guess(NamedTuple):
    colour: int
    former: int
    sureness: int


class ColourModel:
    def __init__(self, mixer: Mixer, canvas: Plane, widths: Sequence[int]) -> None:
        """A pixel is channels of `widths` bits, from its lowest bit up."""
        self._mixer, self._canvas, self._widths = mixer, canvas, widths
        self._pixels: list[int] = canvas.ravel().tolist()
        self._pitch = canvas.shape[1]
        self._offsets = neighbour_offsets(canvas)
        self._shift = 64 - table_bits(canvas.size)
        self._tables: list[dict[int, _Memory]] = [{} for _ in ORDERS]
        self._above = [_Copy(self._pitch) for _ in range(self._pitch - MARGIN)]
        self._outcome = 0
        """How the last pixel that was not calm went: 0 at the first offer, 1 later, 2 spelled."""

    def run(self) -> None:
        code_rows(self._mixer, self._canvas, self._pixels, self._code_row)

    def _code_row(self, places: range) -> None:
        pixels, run = self._pixels, 0
        left = _Copy(self._above[0].distance)
        columns = enumerate(places)
        for x, at in columns:
            stretch_is_due = run and run % STRETCH == 0 and at + STRETCH <= places.stop
            if stretch_is_due and self._is_open(at, x, left):
                same = [pixels[at - 1]] * STRETCH
                context = STRETCH_CONTEXT + bucket(run // STRETCH)
                if self._mixer.plain(context, pixels[at : at + STRETCH] == same):
                    pixels[at : at + STRETCH] = same
                    run += STRETCH
                    next(islice(columns, STRETCH - 2, None))  # skips the rest of the stretch
                    continue
                run = 0
            above, refused = self._above[x], []
            down, across = self._regularities(at)
            if down:
                expected = pixels[at - self._pitch]
            elif across:
                expected = pixels[at - 1]
            else:
                expected = pixels[at - left.distance]
            sure = [copy for copy in (left, above) if copy.streak >= DOUBT]
            doubted = any(pixels[at - copy.distance] != expected for copy in sure)
            if not doubted and (down or across or left.streak >= TRUST):
                streak = bucket(max(left.streak, above.streak))
                context = ((2 * down + across) * 8 + bucket(run >> 1)) * 8 + streak
                if self._mixer.plain(CALM_CONTEXT + context, pixels[at] == expected):
                    pixels[at] = expected
                    run += 1
                    self._above[x] = above if down or across else left
                    continue
                refused.append(expected)
            run = 0
            self._above[x] = left = self._code_pixel(at, left, above, refused)

    def _is_open(self, at: int, x: int, left: _Copy) -> bool:
        """Whether nothing speaks against the next `STRETCH` pixels repeating the last one."""
        for i, above in enumerate(self._above[x : x + STRETCH]):
            distances = (copy.distance for copy in (left, above) if copy.streak >= DOUBT)
            copies = (distance for distance in distances if distance >= STRETCH)
            for distance in self._pitch, 2 * self._pitch, *copies:
                if self._pixels[at + i - distance] != self._pixels[at - 1]:
                    return False
        return True

    def _regularities(self, at: int) -> tuple[bool, bool]:
        """Whether the pixels around repeat those above them, and those to their left."""
        pixels, up = self._pixels, at - self._pitch
        places = at - 2, at - 1, up, up + 1, up + 2
        down = all(pixels[p] == pixels[p - self._pitch] for p in (*places, up - 1))
        across = all(pixels[p] == pixels[p - 1] for p in places)
        return down, across

    def _code_pixel(self, at: int, left: _Copy, above: _Copy, refused: list[int]) -> _Copy:
        pixels = self._pixels
        keys = [self._key(at, order) for order in ORDERS]
        memories = []
        for table, (slot, check) in zip(self._tables, keys, strict=True):
            memory = table.get(slot)
            memories.append(memory if memory and memory.check == check else None)
        pixels[at] = colour = self._choose(at, memories, (left, above), refused)

        survivors = [copy for copy in (left, above) if pixels[at - copy.distance] == colour]
        best = max(survivors, key=lambda copy: copy.streak, default=None)
        right = [memory for memory in memories[:3] if memory and memory.colour == colour]
        if best and (best.streak >= 8 or not right or right[0] is not memories[0]):
            copy = _Copy(best.distance, min(best.streak + 1, STREAK_LIMIT))
        elif right:
            distance = at - right[0].place
            copy = _Copy(distance, best.streak + 1 if best and best.distance == distance else 0)
        else:
            copy = _Copy(left.distance)

        for table, (slot, check), memory in zip(self._tables, keys, memories, strict=True):
            if memory is None:
                table[slot] = _Memory(check, colour, colour, at)
            elif memory.colour == colour:
                memory.place, memory.streak = at, min(memory.streak + 1, STREAK_LIMIT)
            else:
                changes = min(memory.changes + 1, 3)
                table[slot] = _Memory(check, colour, memory.colour, at, changes=changes)
        return copy

    def _key(self, at: int, order: int) -> tuple[int, int]:
        total, factor = 0, 1
        for offset in self._offsets[:order]:
            factor = factor * MULTIPLIER % 2**64
            total += self._pixels[at + offset] * factor
        return (total % 2**64) >> self._shift, ((total >> 24) & 0xFFFF) | 1

    def _choose(
        self,
        at: int,
        memories: list[_Memory | None],
        copies: tuple[_Copy, _Copy],
        refused: list[int],
    ) -> int:
        pixels, line_of = self._pixels, self._mixer.line_of
        west, north, north_west, north_east = around = [pixels[at + o] for o in self._offsets[:4]]
        guesses = [
            _Guess(m.colour, m.former, 4 * bucket(m.streak) + m.changes) if m else None
            for m in memories
        ]
        for copy in copies:
            copied = pixels[at - copy.distance]
            guesses.append(_Guess(copied, copied, bucket(copy.streak)))
        known = [guess for index in OFFER_ORDER if (guess := guesses[index])]
        colours, formers = [guess.colour for guess in known], [guess.former for guess in known]
        offers = [*colours, west, north, *formers, north_east, north_west]
        alike = west == north, north == north_east, west == north_west, north == north_west
        shape = _flags(alike)
        after_calm = len(refused)
        for rank, offer in enumerate([o for o in dict.fromkeys(offers) if o not in refused]):
            turn = min(rank, 3) + 4 * after_calm
            places, tally = [], 0
            for kind, guess in enumerate(guesses):
                stance = _stance(guess, offer, refused)
                sureness = guess.sureness if guess else 0
                places.append(line_of(kind, (sureness << 3) | turn) | stance)
                tally = 3 * tally + (stance == AGREES) + 2 * (stance == DISAGREES)
            tag = joined(offer, turn > 0)
            places += [
                line_of(7, tally) | turn,
                line_of(8, (((shape << 2) | self._outcome) << 3) | turn)
                | _flags(offer == n for n in around),
                line_of(9, joined(tag, west)) | (tag >> 28),
                line_of(10, joined(tag, north)) | (tag >> 28),
                line_of(11, joined(joined(west, north), north_east)) | (joined(offer, 0) >> 28),
            ]
            if self._mixer.voted(places, pixels[at] == offer):
                self._outcome = min(rank, 1)
                return offer
            refused.append(offer)
        self._outcome = 2
        return spell(self._mixer, pixels[at], around, self._widths)


def _stance(guess: _Guess | None, offer: int, refused: list[int]) -> int:
    if guess is None:
        return UNKNOWN
    if guess.colour == offer:
        return AGREES
    if guess.former == offer:
        return AGREED_FORMERLY
    return REFUSED if guess.colour in refused else DISAGREES


def _flags(truths: Iterable[bool]) -> int:
    return sum(truth << place for place, truth in enumerate(truths))
