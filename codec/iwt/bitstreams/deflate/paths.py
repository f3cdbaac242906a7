"""What an optimal parser would write next: the cheapest way on, under a block's code lengths."""

from operator import add

from iwt.bitstreams.deflate.blocks import (
    DISTANCES,
    LONGEST,
    WINDOW,
    Match,
    agreeing,
    distance_bits,
    distance_symbol,
    length_bits,
    length_symbol,
    triple_hash,
)
from iwt.bitstreams.deflate.models import Model

_SURVEY_SIZE, _MAX_STEPS, _UNUSED_COST = 1 << 17, 12, 15
_PERIOD, _LONG_RUN = 12, 24
"""A run of pixels of 1, 2, 3, 4 or 6 bytes repeats after 12."""
_NOWHERE = -(1 << 30)


class Paths:
    """A place's steps are its matches, each longer than the one before."""

    def __init__(self, plain: bytes, model: Model) -> None:
        self._plain, self._model = plain, model
        self._next = self._quiet_until = self._start = self._stop = self._block_end = 0
        self._latest: dict[int, int] = {}
        self._roots: dict[int, int] = {}
        self._children: dict[int, list[int]] = {}
        self._steps: list[list[Match]] = []
        self._costs: list[int] = []
        self._symbol_costs: list[int] = []
        self._length_costs: list[int] = []

    def price(self, lengths: list[int], block_end: int) -> None:
        self._block_end, self._stop = block_end, 0
        self._symbol_costs = [length or _UNUSED_COST for length in lengths]
        symbols = map(length_symbol, range(3, LONGEST + 1))
        self._length_costs = [0, 0, 0, *(self._symbol_costs[s] + length_bits(s) for s in symbols)]

    def options(self, at: int) -> dict[int, tuple[int, int]]:
        """For each size of token: how much dearer it makes the rest, and its distance."""
        if at >= self._stop:
            self._survey(at)
        after, size = self._costs[at - self._start :][: LONGEST + 1], 3
        options = {1: (self._symbol_costs[self._plain[at]] + after[1] - after[0], 0)}
        for length, distance in self._steps[at - self._start]:
            cost = self._distance_cost(distance) - after[0]
            while size <= min(length, self._block_end - at):
                options[size] = cost + self._length_costs[size] + after[size], distance
                size += 1
        return options

    def _distance_cost(self, distance: int) -> int:
        symbol = distance_symbol(distance)
        return self._symbol_costs[DISTANCES + symbol] + distance_bits(symbol)

    def _survey(self, start: int) -> None:
        """The cost from each place of the next stretch to the stretch's end."""
        for at in range(max(self._next, start - WINDOW), start):
            self._find_steps(at)
        self._start, self._stop, self._steps = start, min(start + _SURVEY_SIZE, self._block_end), []
        for at in range(start, self._stop):
            steps = self._find_steps(at) if at >= self._next else []
            if at < self._quiet_until:
                steps = []
            self._steps.append(steps)
            if steps and steps[-1].length > self._model.inserted:
                self._quiet_until = min(at + steps[-1].length, self._block_end)
        costs = self._costs = [0] * (len(self._steps) + LONGEST + 1)
        for i in reversed(range(len(self._steps))):
            best, first = self._symbol_costs[self._plain[start + i]] + costs[i + 1], 3
            for length, distance in self._steps[i]:
                if (end := min(length, self._block_end - start - i) + 1) > first:
                    least = min(map(add, self._length_costs[first:end], costs[i + first : i + end]))
                    best, first = min(best, least + self._distance_cost(distance)), end
            costs[i] = best

    def _find_steps(self, at: int) -> list[Match]:
        """Makes `at` the root of its tree of earlier places, sorted by what follows them."""
        self._next = at + 1
        plain, most = self._plain, min(LONGEST, len(self._plain) - at)
        if most < 3:
            return []
        nice, key = min(self._model.nice, most), triple_hash(plain, at)
        place, self._latest[key] = self._latest.get(key, _NOWHERE), at
        best = max(agreeing(plain, at, place, most), 2) if at - place <= WINDOW else 2
        steps = [Match(best, at - place)] if best > 2 else []
        # Places in runs would make one tree as deep as they are long, so each length has its own.
        repeating = agreeing(plain, at, at + _PERIOD, max(nice - _PERIOD, 0))
        key = triple_hash(plain, at, repeating if repeating >= _LONG_RUN else 0)
        place, self._roots[key] = self._roots.get(key, _NOWHERE), at
        self._children.pop(at - 2 * WINDOW, None)
        own = self._children[at] = [_NOWHERE, _NOWHERE]
        ends, agreed, rest = [(own, 0), (own, 1)], [0, 0], [_NOWHERE, _NOWHERE]
        for _ in range(self._model.chain):
            if at - place > WINDOW:
                break
            length, children = agreeing(plain, at, place, most, min(agreed)), self._children[place]
            if length > best:
                best = length
                steps[_MAX_STEPS - 1 :] = [Match(length, at - place)]
            if length >= nice:
                rest = list(children)
                break
            side = int(plain[place + length] > plain[at + length])
            holder, slot = ends[side]
            holder[slot], agreed[side] = place, length
            ends[side], place = (children, 1 - side), children[1 - side]
        for (holder, side), child in zip(ends, rest, strict=True):
            holder[side] = child
        return steps
