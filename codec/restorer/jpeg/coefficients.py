"""Decodes the planes of a band, block by block (coefficients.md, the opening and "Network")."""

from typing import NamedTuple

import numpy as np

from restorer.jpeg.blocks import ZEROS, Array, Block, Neighbour, reference
from restorer.jpeg.contexts import Outlook
from restorer.jpeg.network import Network
from restorer.notation import wrap

# The nodes of the questions. Each sign has its own for the magnitude, which count from its first.
IS_END, IS_ZERO, IS_NEGATIVE, MAGNITUDE = 0, 1, 2, 3
NODES_OF_A_SIGN = 32
FIRST_BIT, SECOND_BIT = 12, 20
MAX_BITS = 14


class DecodedBlock(NamedTuple):
    """A block in a log: its place, its coded coefficients in zigzag order, and its DC's `base`."""

    plane: int
    row: int
    column: int
    coefficients: list[int]
    base: int


def decode_planes(
    network: Network,
    shapes: list[tuple[int, int]],
    steps: list[list[int]],
    log: list[object] | None = None,
) -> list[Array]:
    """Each component's coefficients, by row of blocks, column of blocks and `k`."""
    planes = []
    earlier: list[Array] = []  # The squares of the two planes before, the later one first.
    for number, (rows, columns) in enumerate(shapes):
        plane = np.zeros((rows, columns, 64), np.int32)
        squares = np.zeros((rows, columns, 8, 8), np.int32)
        trend = ZEROS.copy()
        finished: dict[tuple[int, int], Neighbour] = {}
        for y, x in np.ndindex(rows, columns):
            network.is_learning = y % network.period == 0
            references = [ZEROS, ZEROS]
            for n, other in enumerate(earlier):
                references[n] = reference(other, rows, columns, y, x)
            block = Block(y, x, finished, references, trend)
            base = decode_block(network, block, min(number, 2), steps[number])
            finished[y, x] = block.finish(trend)
            finished.pop((y - 2, x), None)  # No later block looks so far back.
            plane[y, x] = block.coefficients
            squares[y, x] = finished[y, x].square
            if log is not None:
                log.append(DecodedBlock(number, y, x, block.coefficients, base))
        planes.append(plane)
        earlier = [squares, *earlier[:1]]
    return planes


def decode_block(network: Network, block: Block, kind: int, steps: list[int]) -> int:
    """Gives the block its coefficients, and returns the `base` that predicted its DC."""
    output_set = 2 if kind else 0
    for k in range(1, 64):
        outlook = Outlook(block, kind, k, steps[k])
        network.start(outlook.contexts(), output_set)
        if block.zeros == 0 and network.ask(IS_END):
            network.finish()
            break
        value = decode_value(network)
        network.finish()
        block.add_ac(k, wrap(outlook.flip * value, 16), steps[k], outlook.flip)

    outlook = Outlook(block, kind, 0, steps[0])
    network.start(outlook.contexts(), output_set + 1)
    value = decode_value(network)
    network.finish()
    block.add_dc(wrap(outlook.base + outlook.flip * value, 16), value, steps[0])
    return outlook.base


def decode_value(network: Network) -> int:
    """Asks whether the value is 0, then its sign, its count of bits, and the bits from the top."""
    if network.ask(IS_ZERO):
        return 0
    is_negative = network.ask(IS_NEGATIVE)
    at = MAGNITUDE + NODES_OF_A_SIGN if is_negative else MAGNITUDE
    bits = 0
    while bits < MAX_BITS and network.ask(at + min(bits, 11)):
        bits += 1
    value = 1
    for b in reversed(range(bits)):
        if value == 1:
            bit = network.ask(at + FIRST_BIT + min(b, 7))
        elif value < 4:
            bit = network.ask(at + SECOND_BIT + 2 * min(b, 5) + value - 2)
        else:
            bit = network.even_decision()
        value = 2 * value + bit
    return -value if is_negative else value
