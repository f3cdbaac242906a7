"""Code lengths from counts, with ties broken as the known encoders break them."""

from collections import Counter, deque

HEAP, QUEUES, SHORT_QUEUES = range(3)
"""The builders. The last, libdeflate's, limits the codes of literals and lengths to 14 bits."""


def build_lengths(counts: list[int], limit: int, builder: int) -> list[int]:
    weights, leaves = list(counts), [symbol for symbol, count in enumerate(counts) if count]
    highest = max(leaves, default=-1)
    while len(leaves) < 2:
        highest, leaf = (highest + 1, highest + 1) if highest < 2 else (highest, 0)
        weights[leaf] = 1
        leaves.append(leaf)
    join = _join_by_heap if builder == HEAP else _join_by_queues
    taken = join(weights, leaves)
    depths = {len(weights) - 1: 0}
    for place in reversed(range(len(taken))):
        depths[taken[place]] = depths[len(counts) + place // 2] + 1
    order = [node for node in taken if node < len(counts)]
    fitted = [min(depths[leaf], limit) for leaf in order]
    if excess := sum(1 << limit - length for length in fitted) - (1 << limit):
        tally = Counter(fitted)
        for _ in range(excess):
            bits = max(length for length in range(limit) if tally[length])
            tally.update({bits: -1, bits + 1: 2})
            tally[limit] -= 1
        fitted = sorted(tally.elements(), reverse=True)
    lengths = dict(zip(order, fitted, strict=True))
    return [lengths.get(symbol, 0) for symbol in range(len(counts))]


def _join_by_heap(weights: list[int], leaves: list[int]) -> list[int]:
    """Both list the nodes as they are joined, and add each pair's parent to `weights`."""
    heap, heights = [-1, *leaves], [0] * len(weights)
    taken: list[int] = []

    def is_lighter(a: int, b: int) -> bool:
        return (weights[a], heights[a]) <= (weights[b], heights[b])

    def sift(place: int) -> None:
        node = heap[place]
        while (child := 2 * place) < len(heap):
            if child + 1 < len(heap) and is_lighter(heap[child + 1], heap[child]):
                child += 1
            if is_lighter(node, heap[child]):
                break
            heap[place], place = heap[child], child
        heap[place] = node

    for place in range(len(leaves) // 2, 0, -1):
        sift(place)
    while len(heap) > 2:
        first, heap[1] = heap[1], heap.pop()
        sift(1)
        second = heap[1]
        taken += first, second
        heap[1] = len(weights)
        weights.append(weights[first] + weights[second])
        heights.append(max(heights[first], heights[second]) + 1)
        sift(1)
    return taken


def _join_by_queues(weights: list[int], leaves: list[int]) -> list[int]:
    waiting = deque(sorted(leaves, key=lambda leaf: (weights[leaf], leaf)))
    inner: deque[int] = deque()
    taken = []
    while len(waiting) + len(inner) > 1:
        for _ in range(2):
            is_leaf = waiting and (not inner or weights[waiting[0]] <= weights[inner[0]])
            taken.append((waiting if is_leaf else inner).popleft())
        inner.append(len(weights))
        weights.append(weights[taken[-2]] + weights[taken[-1]])
    return taken
