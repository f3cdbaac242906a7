"""The network in NumPy: rectified layers without biases, which go on learning.

Each weight steps by its gradient over that gradient's recent mean size. Momentum codes worse.
"""

import numpy as np

from iwt.basics.planes import Plane
from iwt.coders.mixture.fixed import divide
from iwt.coders.mixture.model import KINDS, OUTPUTS, Model

WEIGHT_BITS = 11
WEIGHT_LIMIT = 8191
MASTER_BITS = 8
"""Bits that a weight keeps below those that are used, so that small steps add up."""
SIGNAL_LIMIT = 2047
"""Of activations and of gradients."""
GRADIENT_LIMIT = 65535
MEMORY_BITS = 4


class Network:
    def __init__(self, model: Model, kind: int) -> None:
        self.design = model.design
        self.widths = model.design.widths(KINDS[kind][0])
        self._master = model.weights[kind].astype(np.int32) << MASTER_BITS
        self._sizes = np.zeros_like(self._master)
        """The typical size of each weight's gradient."""
        self._updates = 0

    def _layers(self) -> list[Plane]:
        shapes = list(zip(self.widths, self.widths[1:], strict=False))
        ends = np.cumsum([a * b for a, b in shapes])
        parts = np.split(self._master.astype(np.int64) >> MASTER_BITS, ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def run(self, inputs: Plane) -> list[Plane]:
        """The inputs, each hidden layer's activations, and the outputs in 256ths."""
        *hidden, last = self._layers()
        signals = [inputs]
        for weights in hidden:
            signals.append(np.clip(_rounded(signals[-1] @ weights), 0, SIGNAL_LIMIT))
        return [*signals, (signals[-1] @ last) >> (WEIGHT_BITS - 1)]

    def learn(self, inputs: Plane, output_gradients: Plane) -> None:
        padding = (0, 0), (0, OUTPUTS - output_gradients.shape[1])
        blame = np.clip(np.pad(output_gradients, padding), -SIGNAL_LIMIT, SIGNAL_LIMIT)
        sums: list[Plane] = []
        for signal, weights in zip(self.run(inputs)[-2::-1], self._layers()[::-1], strict=True):
            sums.insert(0, (signal.T @ blame).ravel())
            blame = np.clip(_rounded(blame @ weights.T), -SIGNAL_LIMIT, SIGNAL_LIMIT) * (signal > 0)
        gradients = np.clip((np.concatenate(sums) + 32) >> 6, -GRADIENT_LIMIT, GRADIENT_LIMIT)
        self._updates += 1
        memory = min(self._updates.bit_length() - 1, MEMORY_BITS)
        self._sizes += ((np.abs(gradients) << 4) - self._sizes) >> memory
        steps = (divide(gradients << 6, (self._sizes >> 4) + 8) * self.design.rate + 32) >> 6
        limit = WEIGHT_LIMIT << MASTER_BITS
        self._master[:] = np.clip(self._master - steps, -limit, limit)


def _rounded(sums: Plane) -> Plane:
    rounded: Plane = (sums + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS
    return rounded
