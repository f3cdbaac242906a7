"""The lengths of Huffman codes: their prediction and its correction (deflate.md, Trees)."""

from collections import deque
from typing import NamedTuple

from restorer.bitstreams.decisions import EVEN, LIKELY, Decisions
from restorer.bitstreams.deflate.model import HEAP_BUILDER

# The sources of expected lengths.
FROM_COUNTS, FROM_LAST_BLOCK, FROM_HEADER_COUNTS = 0, 1, 2


class Node(NamedTuple):
    """A leaf or a joined node, with the symbols of the leaves under it."""

    weight: int
    height: int
    symbols: list[int]


def join(first: Node, second: Node) -> Node:
    height = max(first.height, second.height) + 1
    return Node(first.weight + second.weight, height, first.symbols + second.symbols)


def build_tree(counts: list[int], limit: int, builder: int) -> list[int]:
    """Give the length of each symbol's code."""
    leaves = [Node(count, 0, [symbol]) for symbol, count in enumerate(counts) if count]
    while len(leaves) < 2:
        highest = leaves[-1].symbols[0] if leaves else -1
        leaves.append(Node(1, 0, [highest + 1 if highest < 2 else 0]))
    taken = take_from_heap(leaves) if builder == HEAP_BUILDER else take_from_queues(leaves)

    # Every node but the root is taken once, so a leaf's depth is the count of taken nodes with it.
    lengths = [0] * len(counts)
    for node in taken:
        for symbol in node.symbols:
            lengths[symbol] += 1
    if max(lengths) > limit:
        symbols = [node.symbols[0] for node in taken if node.height == 0]
        limited = limit_lengths([lengths[symbol] for symbol in symbols], limit)
        for symbol, length in zip(symbols, limited, strict=True):
            lengths[symbol] = length
    return lengths


def take_from_queues(leaves: list[Node]) -> list[Node]:
    """List the nodes in the order in which builders 1 and 2 take them."""
    waiting = deque(sorted(leaves))
    joined: deque[Node] = deque()
    taken = []
    for _ in range(len(leaves) - 1):
        for _ in range(2):
            if waiting and (not joined or waiting[0].weight <= joined[0].weight):
                taken.append(waiting.popleft())
            else:
                taken.append(joined.popleft())
        joined.append(join(taken[-2], taken[-1]))
    return taken


def take_from_heap(leaves: list[Node]) -> list[Node]:
    """List the nodes in the order in which builder 0 takes them. This heap starts at index 0."""
    heap = list(leaves)
    for index in reversed(range(len(heap) // 2)):
        sift(heap, index)
    taken = []
    while len(heap) > 1:
        taken.append(heap[0])
        heap[0] = heap.pop()
        sift(heap, 0)
        taken.append(heap[0])
        heap[0] = join(taken[-2], taken[-1])
        sift(heap, 0)
    return taken


def sift(heap: list[Node], index: int) -> None:
    while (child := 2 * index + 1) < len(heap):
        if child + 1 < len(heap) and is_no_heavier(heap[child + 1], heap[child]):
            child += 1
        if is_no_heavier(heap[index], heap[child]):
            return
        heap[index], heap[child] = heap[child], heap[index]
        index = child


def is_no_heavier(node: Node, other: Node) -> bool:
    return (node.weight, node.height) <= (other.weight, other.height)


def limit_lengths(depths: list[int], limit: int) -> list[int]:
    """Give the lengths of a code for as many leaves with none over `limit`, longest first."""
    lengths = [min(depth, limit) for depth in depths]
    excess = sum(2 ** (limit - length) for length in lengths) - 2**limit
    for _ in range(excess):
        split = max(length for length in lengths if length < limit)
        lengths.remove(split)
        lengths.remove(limit)
        lengths += [split + 1, split + 1]
    return sorted(lengths, reverse=True)


def read_lengths(source: int, expected: list[int], decisions: Decisions) -> list[int]:
    if decisions.ask(26, LIKELY, source):
        return expected
    lengths = []
    before = 0
    same = True
    for symbol, length in enumerate(expected):
        u = 3 * length + source
        same = decisions.ask(27, EVEN, 2 * source + same, u, 16 * u + before)
        if not same:
            contexts = u, 3 * before + source, 3 * (symbol >> 4) + source
            node = 1
            for _ in range(4):
                node = 2 * node + decisions.ask(28, EVEN, *(16 * c + node for c in contexts))
            length = node - 16
        lengths.append(length)
        before = length
    return lengths
