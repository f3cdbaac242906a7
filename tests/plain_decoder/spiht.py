"""SPIHT parts: trees, decisions and passes."""

from contextlib import suppress
from itertools import product

from plain_decoder.levels import Levels
from plain_decoder.notation import HL_LH_HH, Reader, clamp, interleave, places, require, wrap, zeros
from plain_decoder.sp25 import Stream, grid_sizes


def spiht_part(blobs, plane_count, size, transform, cut=False):
    """With `cut`, the stream may be shorter than it says."""
    levels = len(blobs) - 1
    sizes = grid_sizes(size, levels)
    joined = Reader(b"".join(blob.data for blob in blobs), blobs[0].log)
    words, passes = joined.number("words"), joined.number("passes")
    bands = {}
    for plane in range(plane_count):
        bands[plane, 0, (0, 0)] = zeros(*sizes[0])
        for (layer, (h, w)), (i, j) in product(enumerate(sizes[1:], 1), HL_LH_HH):
            bands[plane, layer, (i, j)] = zeros((h + 1 - i) // 2, (w + 1 - j) // 2)
    weights = {band: joined.number("band weight") for band in bands}
    require(passes <= 56 and max(weights.values()) <= 368, "passes or weight")
    require(cut or len(joined.data) == 4 * words, "stream length")
    walk = Walk(bands, weights, joined.raw("stream", len(joined.data)), cut)
    with suppress(EOFError):
        walk.run(passes)
    for node in walk.found:
        magnitude = node.low + (7 * node.width >> 4)
        bands[node.band][node.y][node.x] = wrap(-magnitude if node.negative else magnitude)
    inverse = Levels(transform, None, levels, size, 0, 0)
    planes = [bands[plane, 0, (0, 0)] for plane in range(plane_count)]
    for plane, layer in product(range(plane_count), range(1, levels + 1)):
        whole = zeros(*sizes[layer])
        interleave(whole, planes[plane], 0, 0)
        for side in HL_LH_HH:
            interleave(whole, bands[plane, layer, side], *side)
        planes[plane] = inverse.merge(whole, levels - layer)
    return planes


class Node:
    def __init__(self, band, y, x):
        self.band, self.y, self.x = band, y, x
        self.children, self.significant = [], False

    @property
    def generation(self):
        return min(1 + self.children[0].generation, 2) if self.children else 0


def trees(bands):
    """The roots, and all nodes in order."""
    roots, at = [], {}
    for band, values in bands.items():
        plane, layer, side = band
        above = plane, layer - 1, side
        for y, x in places(values):
            node = at[band, y, x] = Node(band, y, x)
            if (above, 0, 0) in at:
                height, width = len(bands[above]), len(bands[above][0])
                at[above, min(y >> 1, height - 1), min(x >> 1, width - 1)].children.append(node)
            else:
                roots.append(node)
    nodes = list(roots)
    for number, node in enumerate(nodes):
        node.number = number
        nodes += node.children
    return roots, nodes


class Walk:
    def __init__(self, bands, weights, data, cut):
        self.weights, self.contexts = weights, {}
        self.stream, self.words = Stream(data), len(data) // 4 if cut else None
        self.waiting, self.nodes = trees(bands)
        self.sets = [(root, "DESCENDANTS") for root in self.waiting if root.children]
        self.found = []

    def threshold(self, node, p):
        weight = self.weights[node.band]
        step = ((32 - weight % 16) << 19) >> (weight // 16)
        return clamp((step << p) >> 24, 1, 2**31 + 1)

    def ask(self, kind, node, detail):
        if self.words is not None and self.stream.words_read >= self.words:
            raise EOFError
        context = kind, node.generation, detail
        chance, count = self.contexts.get(context, (32768, 2))
        answer, _ = self.stream.symbol([0, 256 * chance, 2**24].__getitem__, 2)
        chance += -(chance // count) if answer else (65536 - chance) // count
        self.contexts[context] = chance, min(count + 1, 255)
        return answer

    def nearby(self, node):
        around = self.nodes[max(node.number - 2, 0) : node.number + 3]
        return sum(other.significant for other in around if other is not node)

    def run(self, passes):
        for p in reversed(range(passes)):
            older, tested, self.waiting = list(self.found), self.waiting, []
            for node in tested:
                self.test(node, p, "ALONE", self.nearby(node))
            queue, self.sets = self.sets, []
            while queue:
                queue += self.split(*queue.pop(0), p)
            self.refine(older)
        while any(node.width > 1 for node in self.found):
            self.refine(self.found)

    def test(self, node, p, kind, detail):
        low, high = self.threshold(node, p), self.threshold(node, p + 1)
        if low < high and self.ask(kind, node, detail):
            node.negative = self.ask("SIGN", node, 0)
            node.significant, node.low, node.width = True, low, high - low
            self.found.append(node)
        elif high > 1:
            self.waiting.append(node)

    def split(self, node, kind, p):
        """The sets that join the queue."""
        children = node.children
        if kind == "DESCENDANTS":
            detail = 2 * self.nearby(node) + node.significant
        else:
            detail = sum(child.significant for child in children)
        if not self.ask(kind, node, detail):
            self.sets.append((node, kind))
            return []
        if kind == "GRANDCHILDREN":
            return [(child, "DESCENDANTS") for child in children]
        for i, child in enumerate(children):
            before = sum(other.significant for other in children[:i])
            self.test(child, p, "CHILD", 4 * min(len(children) - 1 - i, 3) + min(before, 3))
        return [(node, "GRANDCHILDREN")] if node.generation == 2 else []

    def refine(self, nodes):
        for node in nodes:
            if half := node.width >> 1:
                detail = min(node.low // node.width, 3) + 4 * (node.width == 3)
                if self.ask("REFINEMENT", node, detail):
                    node.low, node.width = node.low + half, node.width - half
                else:
                    node.width = half
