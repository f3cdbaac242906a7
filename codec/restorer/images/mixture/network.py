"""mixture.md, "Weights file", "Network", and the updates of "Learning"."""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from restorer.images.arrays import Array, clamp
from restorer.notation import Reader, require
from restorer.weights import read_weights_file

KINDS = 9
OUTPUTS = 16
MAX_WIDTH = 112
MAX_WEIGHT = 8191
MAX_SIGNAL = 2047


class Design(NamedTuple):
    own_taps: int
    reference_taps: int
    own_errors: int
    own_values: int
    reference_errors: int
    reference_values: int
    components: int
    stride: int
    batch: int
    rate: int


class Kind(NamedTuple):
    taps: list[int]
    matrices: list[Array]


class Lessons(NamedTuple):
    """The lessons of one wavefront."""

    signals: list[Array]
    gradients: Array


@cache
def read_weights(name: str) -> tuple[Design, list[Kind]]:
    file = Reader(read_weights_file(name))
    design = Design(*(file.number(field) for field in Design._fields))
    # The file's hash vouches for its numbers, but the name could be that of JPEG weights.
    require(
        1 <= design.components <= 4 and design.own_values >= 4 and design.reference_errors >= 2,
        f"the weights {name} are not those of a mixture",
    )
    hidden = [file.number("width", 1, MAX_WIDTH) for _ in range(file.number("hidden layers"))]

    def words(count: int) -> Array:
        return np.frombuffer(file.take(2 * count), "<i2").astype(np.int64)

    kinds = []
    for kind in range(KINDS):
        references = kind // 3
        taps = words(design.own_taps + references * design.reference_taps).tolist()
        inputs = 8 + design.own_errors + design.own_values
        inputs += references * (2 + design.reference_errors + design.reference_values)
        shapes = pairwise([inputs, *hidden, OUTPUTS])
        kinds.append(Kind(taps, [words(i * j).reshape(i, j) for i, j in shapes]))
    file.finish("a weights file")
    return design, kinds


class Network:
    def __init__(self, matrices: list[Array], rate: int) -> None:
        self.rate = rate
        self.updates = 0
        self.weights = list(matrices)
        self.masters = [256 * matrix for matrix in matrices]
        self.sizes = [np.zeros_like(matrix) for matrix in matrices]

    def run(self, inputs: Array) -> tuple[list[Array], Array]:
        """The signal that enters each matrix, and the outputs."""
        signals = [inputs]
        for weight in self.weights[:-1]:
            signals.append(clamp((signals[-1] @ weight + 1024) >> 11, 0, MAX_SIGNAL))
        return signals, (signals[-1] @ self.weights[-1]) >> 10

    def learn(self, batch: list[Lessons]) -> None:
        self.updates += 1
        memory = min(self.updates.bit_length() - 1, 4)
        blame = clamp(np.concatenate([lessons.gradients for lessons in batch]), MAX_SIGNAL)
        for m in reversed(range(len(self.weights))):
            signal = np.concatenate([lessons.signals[m] for lessons in batch])
            g = clamp((32 + signal.T @ blame) >> 6, 65535)
            if m > 0:
                blame = clamp((1024 + blame @ self.weights[m].T) >> 11, MAX_SIGNAL)
                blame[signal <= 0] = 0
            self.sizes[m] += (16 * np.abs(g) - self.sizes[m]) >> memory
            quotient = np.sign(g) * (64 * np.abs(g) // ((self.sizes[m] >> 4) + 8))
            change = (quotient * self.rate + 32) >> 6
            self.masters[m] = clamp(self.masters[m] - change, MAX_WEIGHT * 256)
            self.weights[m] = self.masters[m] >> 8
