"""spiht.md: the trees, decisions and passes of a SPIHT part."""

from array import array

import numpy as np

from restorer.images.arrays import Array, band_sizes, grid_sizes, wrap
from restorer.images.parts import Part
from restorer.images.range_decoder import POINTS, RangeDecoder
from restorer.images.transforms import Notes, inverse_transform
from restorer.images.wavelets import Transform
from restorer.notation import Reader, clamp

MAX_PASSES = 56
MAX_BAND_WEIGHT = 368
ALONE, CHILD, DESCENDANTS, GRANDCHILDREN, SIGN, REFINEMENT = range(6)
NO_PARENT = -1


def decode_spiht_part(
    part: Part, blobs: list[Reader], colour: str, transform: Transform
) -> list[Array]:
    levels = len(blobs) - 1
    places = _number_places(part, levels)
    joined = Reader(b"".join(blob.rest() for blob in blobs), blobs[0].log)
    words = joined.number("words")
    passes = joined.number("passes", 0, MAX_PASSES)
    band_count = len(part.planes) * (1 + 3 * levels)
    weights = [joined.number("band weight", 0, MAX_BAND_WEIGHT) for _ in range(band_count)]
    stream = RangeDecoder(joined.raw("stream", 4 * words))
    joined.finish("a SPIHT part")

    trees = Trees(places)
    walk = Walk(trees, weights, stream)
    walk.run(passes)
    values = walk.values()[trees.node_at]
    bands = [[[values[band] for band in layer] for layer in plane] for plane in places]
    return inverse_transform(part, bands, [Notes(levels)] * len(bands), colour, transform)


def _number_places(part: Part, levels: int) -> list[list[list[Array]]]:
    """For each plane, layer and band, its values' *places*: numbers that run on through them."""
    sizes = grid_sizes(part.height, part.width, levels)
    layer_sizes = [[sizes[0]], *(band_sizes(*size) for size in sizes[1:])]
    places: list[list[list[Array]]] = [[[] for _ in layer_sizes] for _ in part.planes]
    count = 0
    for plane in places:
        for layer, own_sizes in zip(plane, layer_sizes, strict=True):
            for height, width in own_sizes:
                band = np.arange(count, count + height * width, dtype=np.int32)
                layer.append(band.reshape(height, width))
                count += band.size
    return places


def _parents(places: list[list[list[Array]]]) -> Array:
    """For each place, that of its parent."""
    parents = []
    for plane in places:
        for layer, bands in enumerate(plane):
            for orientation, band in enumerate(bands):
                if layer < 2 or plane[layer - 1][orientation].size == 0:
                    parents.append(np.full(band.size, NO_PARENT, np.int32))
                    continue
                parent = plane[layer - 1][orientation]
                rows = np.minimum(np.arange(band.shape[0]) >> 1, parent.shape[0] - 1)
                columns = np.minimum(np.arange(band.shape[1]) >> 1, parent.shape[1] - 1)
                parents.append(parent[np.ix_(rows, columns)].ravel())
    return np.concatenate(parents)


def _compact(values: Array) -> "array[int]":
    """A sequence that is as small as a NumPy array, but is quicker to read an item at a time."""
    return array("i", values.astype(np.intc).tobytes())


class Trees:
    """The nodes, numbered breadth first. So a node's children have consecutive numbers."""

    def __init__(self, places: list[list[list[Array]]]) -> None:
        parent = _parents(places)
        self.count = len(parent)
        self.node_at = np.full(self.count, -1, np.int32)  # By place; -1 until it has its number.
        front = np.flatnonzero(parent == NO_PARENT)
        self.root_count = len(front)
        numbered = 0
        while len(front):
            self.node_at[front] = np.arange(numbered, numbered + len(front))
            numbered += len(front)
            front = np.flatnonzero((self.node_at < 0) & (self.node_at[parent] >= 0))
            front = front[np.argsort(self.node_at[parent[front]], kind="stable")]

        place_of = np.argsort(self.node_at)
        parent_nodes = self.node_at[parent[place_of[self.root_count :]]]
        child_count = np.bincount(parent_nodes, minlength=self.count)
        generation = np.minimum(child_count, 1)
        generation[parent_nodes[child_count[self.root_count :] > 0]] = 2
        sizes = [band.size for plane in places for layer in plane for band in layer]

        self.band = _compact(np.repeat(np.arange(len(sizes)), sizes)[place_of])
        self.generation = _compact(generation)
        self.first_child = _compact(self.root_count + np.cumsum(np.append(0, child_count)))

    def children(self, node: int) -> range:
        return range(self.first_child[node], self.first_child[node + 1])


def threshold(weight: int, p: int) -> int:
    """The text's T(p), for a band of this weight."""
    step = ((32 - weight % 16) << 19) >> (weight // 16)
    return clamp((step << p) >> 24, 1, 2**31 + 1)


class Walk:
    """The lists, and what is known so far of each node."""

    def __init__(self, trees: Trees, weights: list[int], stream: RangeDecoder) -> None:
        self.trees = trees
        self.weights = weights
        self.stream = stream
        self.states: dict[tuple[int, int, int], tuple[int, int]] = {}
        self.thresholds: list[tuple[int, int]] = []  # Each band's T(p) and T(p + 1).

        self.significant = bytearray(trees.count)
        self.negative = bytearray(trees.count)
        self.low = array("q", [0]) * trees.count
        self.width = array("q", [0]) * trees.count

        self.waiting = array("i", range(trees.root_count))
        self.found = array("i")
        # The list `sets`, as its nodes and their kinds.
        self.set_nodes = array("i", (root for root in self.waiting if trees.children(root)))
        self.set_kinds = bytearray([DESCENDANTS]) * len(self.set_nodes)

    def run(self, passes: int) -> None:
        for p in reversed(range(passes)):
            self.thresholds = [(threshold(w, p), threshold(w, p + 1)) for w in self.weights]
            older = self.found[:]
            tested, self.waiting = self.waiting, array("i")
            for node in tested:
                self.test(node, ALONE, self.nearby(node))
            self.test_sets()
            self.refine(older)
        while any(self.width[node] > 1 for node in self.found):
            self.refine(self.found)

    def values(self) -> Array:
        """Each node's value."""
        low = np.frombuffer(self.low, np.int64)
        return wrap(np.where(np.frombuffer(self.negative, np.uint8), -low, low)).astype(np.int32)

    def ask(self, kind: int, node: int, detail: int) -> bool:
        context = (kind, self.trees.generation[node], detail)
        chance, count = self.states.get(context, (32768, 2))
        answer = self.stream.decision(POINTS - 256 * chance)
        if answer:
            chance -= chance // count
        else:
            chance += (65536 - chance) // count
        self.states[context] = (chance, min(count + 1, 255))
        return answer

    def nearby(self, node: int) -> int:
        return sum(self.significant[max(node - 2, 0) : node + 3]) - self.significant[node]

    def test(self, node: int, kind: int, detail: int) -> None:
        low, high = self.thresholds[self.trees.band[node]]
        if low < high and self.ask(kind, node, detail):
            self.negative[node] = self.ask(SIGN, node, 0)
            self.low[node] = low
            self.width[node] = high - low
            self.significant[node] = 1
            self.found.append(node)
        elif high > 1:
            self.waiting.append(node)

    def test_sets(self) -> None:
        nodes, kinds = self.set_nodes, self.set_kinds
        self.set_nodes, self.set_kinds = array("i"), bytearray()
        # The loop also meets the sets that it adds to the queue.
        for node, kind in zip(nodes, kinds, strict=True):
            children = self.trees.children(node)
            if kind == DESCENDANTS:
                detail = 2 * self.nearby(node) + self.significant[node]
            else:
                detail = sum(self.significant[children.start : children.stop])
            if not self.ask(kind, node, detail):
                self.set_nodes.append(node)
                self.set_kinds.append(kind)
            elif kind == GRANDCHILDREN:
                nodes.extend(children)
                kinds.extend([DESCENDANTS] * len(children))
            else:
                for child in children:
                    later = children.stop - 1 - child
                    before = sum(self.significant[children.start : child])
                    self.test(child, CHILD, 4 * min(later, 3) + min(before, 3))
                if self.trees.generation[node] == 2:
                    nodes.append(node)
                    kinds.append(GRANDCHILDREN)

    def refine(self, nodes: "array[int]") -> None:
        for node in nodes:
            width = self.width[node]
            if width > 1:
                half = width >> 1
                detail = min(self.low[node] // width, 3) + (4 if width == 3 else 0)
                if self.ask(REFINEMENT, node, detail):
                    self.low[node] += half
                    self.width[node] = width - half
                else:
                    self.width[node] = half
