"""The tokens of optimising compressors, under rule 4 (deflate.md, Cheapest paths)."""

from itertools import pairwise
from operator import add
from typing import NamedTuple

from restorer.bitstreams.decisions import EVEN, SURE, Decisions
from restorer.bitstreams.deflate.corrections import read_match
from restorer.bitstreams.deflate.model import Model
from restorer.bitstreams.deflate.places import NOWHERE, TRIPLE_BITS, Places, nowhere
from restorer.bitstreams.deflate.symbols import (
    LITERAL,
    MAX_DISTANCE,
    MAX_LENGTH,
    MIN_LENGTH,
    Symbol,
    Token,
    distance_symbol,
    length_symbol,
)

MAX_SURVEY = 2**17
MAX_STEPS = 12
UNUSED_SYMBOL_COST = 15
# Runs of pixels of 1, 2, 3, 4, 6 or 12 bytes all repeat after 12. Long ones get trees of their own.
PERIOD = 12
LONG_REPEAT = 24


class Option(NamedTuple):
    length: int
    distance: int
    loss: int


class SearchTrees:
    """Binary trees of the visited places, which are ordered by the bytes that start at them."""

    def __init__(self, model: Model, places: Places) -> None:
        self.model = model
        self.places = places
        self.latest = nowhere(2**TRIPLE_BITS)
        self.roots = nowhere(2**TRIPLE_BITS)
        # Place p's children 0 and 1 are at 2 * p and 2 * p + 1.
        self.children = nowhere(2 * places.end)

    def visit(self, p: int) -> list[Token]:
        """Make `p` the root of its tree, and give its steps: matches of rising length."""
        places, plain, children = self.places, self.places.plain, self.children
        most = min(MAX_LENGTH, places.end - p)
        if most < MIN_LENGTH:
            return []
        enough = min(self.model.nice, most)
        steps = []
        best = 2

        triple = places.triples[p]
        q, self.latest[triple] = self.latest[triple], p
        if is_in_reach(p, q) and (length := places.agree(p, q, most)) > best:
            best = length
            steps.append(Token(length, p - q))

        repeat = places.agree(p, p + PERIOD, max(enough - PERIOD, 0))
        tree = places.triple(p, repeat) if repeat >= LONG_REPEAT else triple
        q, self.roots[tree] = self.roots[tree], p
        ends = [2 * p, 2 * p + 1]
        agreed = [0, 0]
        for _ in range(self.model.chain):
            if not is_in_reach(p, q):
                break
            length = places.agree(p, q, most, min(agreed))
            if length > best:
                best = length
                if len(steps) == MAX_STEPS:
                    steps.pop()
                steps.append(Token(length, p - q))
            if length >= enough:
                children[ends[0]], children[ends[1]] = children[2 * q], children[2 * q + 1]
                return steps
            side = int(plain[q + length] > plain[p + length])
            children[ends[side]] = q
            agreed[side] = length
            ends[side] = 2 * q + 1 - side
            q = children[ends[side]]
        children[ends[0]] = children[ends[1]] = NOWHERE
        return steps


def is_in_reach(p: int, q: int) -> bool:
    return q != NOWHERE and p - q <= MAX_DISTANCE


class Survey:
    """The steps of the places from `start` on, and the least cost in bits from each to the stop."""

    def __init__(
        self, plain: bytes, start: int, steps: list[list[Token]], lengths: list[int]
    ) -> None:
        self.plain = plain
        self.start = start
        self.stop = start + len(steps)
        self.steps = steps
        self.symbol_costs = [length or UNUSED_SYMBOL_COST for length in lengths]
        self.length_costs = [0] * MIN_LENGTH
        for length in range(MIN_LENGTH, MAX_LENGTH + 1):
            self.length_costs.append(self.cost_of(length_symbol(length)))
        self.costs = [0] * (len(steps) + MAX_LENGTH)
        for i in reversed(range(len(steps))):
            self.costs[i] = self.least_cost(i)

    def cost_of(self, symbol: Symbol) -> int:
        return self.symbol_costs[symbol.number] + symbol.extra_bits

    def literal_sum(self, i: int) -> int:
        return self.symbol_costs[self.plain[self.start + i]] + self.costs[i + 1]

    def least_cost(self, i: int) -> int:
        """Give the least sum among the options of the survey's place `i`, without listing them."""
        least = self.literal_sum(i)
        low = MIN_LENGTH
        for step in self.steps[i]:
            high = step.length + 1
            sums = map(add, self.length_costs[low:high], self.costs[i + low : i + high])
            least = min(least, min(sums) + self.cost_of(distance_symbol(step.distance)))
            low = high
        return least

    def options(self, at: int) -> list[Option]:
        """List the options of a place by rising length."""
        i = at - self.start
        options = [Option(1, 0, self.literal_sum(i) - self.costs[i])]
        low = MIN_LENGTH
        for step in self.steps[i]:
            distance_cost = self.cost_of(distance_symbol(step.distance))
            for length in range(low, step.length + 1):
                total = self.length_costs[length] + distance_cost + self.costs[i + length]
                options.append(Option(length, step.distance, total - self.costs[i]))
            low = step.length + 1
        return options


def within(steps: list[Token], room: int) -> list[Token]:
    """Cut steps short, so that no option is longer than `room`."""
    if room < MIN_LENGTH:
        return []
    for i, step in enumerate(steps):
        if step.length >= room:
            return [*steps[:i], Token(room, step.distance)]
    return steps


class CheapestPaths:
    """Gives a segment's tokens under rule 4. `history` has a one for each recent miss."""

    def __init__(self, model: Model, places: Places, decisions: Decisions) -> None:
        self.model = model
        self.places = places
        self.decisions = decisions
        self.trees = SearchTrees(model, places)
        self.next_place = 0
        self.quiet = 0
        self.history = 0
        self.survey: Survey | None = None

    def next_token(self, at: int, block_stop: int, lengths: list[int]) -> Token:
        # A survey never passes its block's stop, so each block starts a new one.
        if self.survey is None or at >= self.survey.stop:
            self.survey = Survey(self.places.plain, at, self.find_steps(at, block_stop), lengths)
        options = self.survey.options(at)
        greatest = max(options[-1].length, 2)
        if not self.decisions.ask(43, SURE, greatest.bit_length(), self.history & 1):
            self.note_miss(True)
            length = greatest + 1 + self.decisions.number(38, 64) % 258
            return read_match(self.places, at, length, 0, 6, self.decisions)
        option = self.choose(options, greatest)
        if option.length == 1:
            return LITERAL
        return read_match(self.places, at, option.length, option.distance, 7, self.decisions)

    def note_miss(self, missed: bool) -> None:
        self.history = (self.history << 1 | missed) % 2**32

    def find_steps(self, at: int, block_stop: int) -> list[list[Token]]:
        """Visit the places that a survey from `at` needs, and give the steps of its own."""
        for p in range(max(self.next_place, at - MAX_DISTANCE), at):
            self.trees.visit(p)
        self.next_place = min(at + MAX_SURVEY, block_stop)
        all_steps = []
        for p in range(at, self.next_place):
            steps = self.trees.visit(p)
            if p < self.quiet:
                steps = []
            elif steps and steps[-1].length > self.model.inserted:
                self.quiet = min(p + steps[-1].length, block_stop)
            all_steps.append(within(steps, block_stop - p))
        return all_steps

    def choose(self, options: list[Option], greatest: int) -> Option:
        """Offer the options from the cheapest on, until one is taken."""
        distances = {option.length: option.distance for option in options}
        direction = -1 if self.model.keeps_last else 1
        ranked = sorted(options, key=lambda option: (option.loss, direction * option.length))
        for rank, (option, rival) in enumerate(pairwise(ranked)):
            length = option.length
            lead = min(rival.loss - option.loss, 7)
            turn = min(rank, 3)
            if length == 1:
                kind = 0
            elif length == greatest:
                kind = 1
            else:
                kind = 2 + (distances[length + 1] != option.distance)
            if rival.length == 1:
                other = 0
            elif rival.length == greatest:
                other = 1
            else:
                other = 2 + (rival.length > length)
            contexts = (
                4 * (8 * lead + min(option.loss, 7)) + turn,
                4 * (4 * lead + kind) + other,
                2 * (4 * min(length, 24 + length.bit_length()) + kind) + (lead == 0),
                4 * (4 * greatest.bit_length() + kind) + turn,
                4 * (self.history & 7) + min(lead, 3),
            )
            if self.decisions.ask(44, EVEN, *contexts):
                self.note_miss(rank > 0)
                return option
        self.note_miss(len(ranked) > 1)
        return ranked[-1]
