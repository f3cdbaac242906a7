"""Said and Pearlman's set partitioning in hierarchical trees, for a forest of coefficients.

Each pass halves every band's threshold. The bands' thresholds stand in the ratio of their synthesis
gains, so they need not be powers of two: a magnitude is an interval, which refinement halves.
Decisions are range coded with adaptive probabilities, and any prefix of the stream decodes.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from iwt.basics import backend
from iwt.basics.planes import Plane
from iwt.coders.streams import POINTS, PRECISION, Decoders, Encoders

STEP_BITS = 24
MAX_PASSES = 56
PROBABILITY_BITS = 16
MEMORY = 255
ALONE, CHILD, DESCENDANTS, GRANDCHILDREN, SIGN, REFINEMENT = range(6)
"""The kinds of decision."""
GENERATIONS, DETAILS = 3, 16


class Forest(NamedTuple):
    """Nodes in breadth-first order, so that the children of each are adjacent."""

    first_child: Plane
    """The children of node i are from `first_child[i]` to below `first_child[i + 1]`."""
    bands: Plane
    """Each node's."""
    roots: int
    """The first nodes have no parent."""
    steps: Plane
    """Each band's, up to 2**STEP_BITS. They are inverse to the bands' gains."""

    def thresholds(self, passes: int) -> Plane:
        """As [pass, band]. Passes count down, and in pass 0 every threshold is 1."""
        steps = self.steps.tolist()
        rows = [[(step << n) >> STEP_BITS for step in steps] for n in range(passes + 1)]
        return np.array([[min(max(t, 1), (1 << 31) + 1) for t in row] for row in rows], np.uint32)


class _Exhausted(Exception):
    pass


Decide = Callable[[int, bool], bool]
"""Takes a context and, when encoding, the answer. Gives the answer."""


def pass_count(values: Plane, forest: Forest) -> int:
    """The least that leaves every magnitude below its band's first threshold."""
    largest = np.zeros(len(forest.steps), np.int64)
    np.maximum.at(largest, forest.bands, np.abs(values.astype(np.int64)))
    return int((forest.thresholds(MAX_PASSES) <= largest).any(1).sum())


def encode(values: Plane, forest: Forest, passes: int) -> bytes:
    out = Encoders(1)
    if out.native:
        backend.native.spiht_encode(out.native, values[None], *_tables(forest, passes))
    else:
        model, intervals = _Model(), []

        def decide(context: int, answer: bool) -> bool:
            intervals.append(model.interval(context, answer))
            return answer

        _Walk(values, forest, passes, decide).run()
        starts, sizes = np.array(intervals, np.int64).reshape(-1, 2).T
        out.put(np.zeros_like(starts), starts, sizes)
    return out.finish_alone()


def decode(data: bytes, forest: Forest, passes: int, whole: bool) -> Plane:
    """The values. If the stream is not `whole`, the best guess at them from what there is."""
    source = Decoders.alone(data)
    values = np.zeros(len(forest.bands), np.int32)
    if source.native:
        backend.native.spiht_decode(source.native, values[None], *_tables(forest, passes), whole)
        return values
    model, stream = _Model(), source.streams[0]

    def decide(context: int, _: bool) -> bool:
        if not whole and stream.words_left <= 0:
            raise _Exhausted
        answer = stream.peek() >= model.split(context)
        stream.consume(*model.interval(context, answer))
        return answer

    walk = _Walk(values, forest, passes, decide)
    with suppress(_Exhausted):
        walk.run()
    for node, negative, low, width in walk.significant:
        # Small magnitudes are the likelier, so the guess lies below the middle.
        values[node] = np.int64((low + ((width * 7) >> 4)) * (1 - 2 * negative)).astype(np.int32)
    return values


def _tables(forest: Forest, passes: int) -> tuple[Plane, Plane, int, Plane]:
    return forest.first_child, forest.bands, forest.roots, forest.thresholds(passes)


class _Model:
    """For each context, the probability of "no". It learns fast at first, then ever more slowly."""

    def __init__(self) -> None:
        self._chances = [1 << (PROBABILITY_BITS - 1)] * (6 * GENERATIONS * DETAILS)
        self._counts = [2] * len(self._chances)

    def split(self, context: int) -> int:
        return self._chances[context] << (PRECISION - PROBABILITY_BITS)

    def interval(self, context: int, answer: bool) -> tuple[int, int]:
        split, chance, count = self.split(context), self._chances[context], self._counts[context]
        change = -(chance // count) if answer else ((1 << PROBABILITY_BITS) - chance) // count
        self._chances[context] += change
        self._counts[context] = min(count + 1, MEMORY)
        return (split, POINTS - split) if answer else (0, split)


class _Walk:
    """The three lists. The decoder walks with zeros for the values, and reads its answers."""

    def __init__(self, values: Plane, forest: Forest, passes: int, decide: Decide) -> None:
        self._values = values.tolist()
        self._first = forest.first_child.tolist()
        self._bands = forest.bands.tolist()
        self._thresholds = forest.thresholds(passes).tolist()
        self._decide = decide
        self._pass = passes
        self._is_significant = [False] * len(values)
        self._insignificant = list(range(forest.roots))
        self._sets = [(node, DESCENDANTS) for node in range(forest.roots) if self._children(node)]
        self.significant: list[list[int]] = []
        """The node, its sign, and the start and width of its magnitude's interval."""
        # In how many passes each node, and each of its two sets, is significant.
        reached = forest.thresholds(passes)[:, forest.bands] <= np.abs(values.astype(np.int64))
        own = reached.sum(0).tolist()
        self._rank = {kind: [0] * len(values) for kind in (DESCENDANTS, GRANDCHILDREN)}
        for node in reversed(range(len(values))):
            below = max((self._rank[DESCENDANTS][c] for c in self._children(node)), default=0)
            self._rank[GRANDCHILDREN][node] = below
            self._rank[DESCENDANTS][node] = max([below, *(own[c] for c in self._children(node))])

    def _children(self, node: int) -> range:
        return range(self._first[node], self._first[node + 1])

    def _generation(self, node: int) -> int:
        """0 for a leaf, 1 for a parent of leaves, and 2 above."""
        children = self._children(node)
        if not children:
            return 0
        return 2 if self._children(children[0]) else 1

    def _ask(self, kind: int, node: int, detail: int, answer: bool) -> bool:
        context = (kind * GENERATIONS + self._generation(node)) * DETAILS + detail
        return self._decide(context, answer)

    def _nearby(self, node: int) -> int:
        """How many of the four nodes around it in the order are significant."""
        return sum(self._is_significant[max(node - 2, 0) : node + 3]) - self._is_significant[node]

    def run(self) -> None:
        while self._pass > 0:
            self._pass -= 1
            older = len(self.significant)
            waiting, self._insignificant = self._insignificant, []
            for node in waiting:
                self._test(node, ALONE, self._nearby(node))
            self._sort_sets()
            self._refine(older)
        while any(width > 1 for *_, width in self.significant):
            self._refine(len(self.significant))

    def _test(self, node: int, kind: int, detail: int) -> bool:
        low, high = (self._thresholds[self._pass + n][self._bands[node]] for n in (0, 1))
        if high == 1:  # it is below that, so it is zero
            return False
        value = self._values[node]
        if low == high or not self._ask(kind, node, detail, abs(value) >= low):
            self._insignificant.append(node)
            return False
        self.significant.append([node, self._ask(SIGN, node, 0, value < 0), low, high - low])
        self._is_significant[node] = True
        return True

    def _sort_sets(self) -> None:
        waiting, self._sets = self._sets, []
        for node, kind in waiting:  # it grows as sets split
            children = self._children(node)
            if kind == DESCENDANTS:
                detail = 2 * self._nearby(node) + self._is_significant[node]
            else:
                detail = sum(self._is_significant[child] for child in children)
            if not self._ask(kind, node, detail, self._rank[kind][node] > self._pass):
                self._sets.append((node, kind))
            elif kind == GRANDCHILDREN:
                waiting += ((child, DESCENDANTS) for child in children)
            else:
                found = 0
                for child in children:
                    detail = 4 * min(children[-1] - child, 3) + min(found, 3)
                    found += self._test(child, CHILD, detail)
                if self._generation(node) == 2:
                    waiting.append((node, GRANDCHILDREN))

    def _refine(self, count: int) -> None:
        for entry in self.significant[:count]:
            node, _, low, width = entry
            if width > 1:
                half = width >> 1
                detail = min(low // width, 3) + 4 * (width == 3)
                upper = self._ask(REFINEMENT, node, detail, abs(self._values[node]) >= low + half)
                entry[2:] = (low + half, width - half) if upper else (low, half)
