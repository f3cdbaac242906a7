"""The weights file, and the network that starts from it."""

import hashlib
from collections import namedtuple
from functools import cache
from itertools import pairwise

import numpy as np

from plain_decoder.notation import ROOT, Reader, require

WEIGHTS = ROOT / "codec" / "iwt" / "weights"
Design = namedtuple(
    "Design",
    "own_taps reference_taps own_errors own_values reference_errors reference_values "
    "components stride batch rate",
)


@cache
def read_weights(name):
    """The design, and for each kind its taps and matrices."""
    stem, digest = name.rsplit(".", 1)
    data = {path.stem: path for path in WEIGHTS.glob("*.bin")}[stem].read_bytes()
    require(hashlib.sha256(data).hexdigest()[:8] == digest, "other weights")
    file = Reader(data, [])
    d = Design(*map(file.number, Design._fields))
    hidden = [file.number("width") for _ in range(file.number("depth"))]

    def shorts(count):
        return np.frombuffer(file.take(2 * count), "<i2").astype(np.int64)

    kinds = []
    for kind in range(9):
        n = kind // 3
        inputs = 8 + d.own_errors + d.own_values + n * (2 + d.reference_errors + d.reference_values)
        taps = shorts(d.own_taps + n * d.reference_taps).tolist()
        shapes = pairwise([inputs, *hidden, 16])
        kinds.append((taps, [shorts(a * b).reshape(a, b) for a, b in shapes]))
    require(not file.data, "weights too long")
    return d, kinds


class Network:
    def __init__(self, matrices, rate):
        self.weights, self.rate, self.updates = list(matrices), rate, 0
        self.masters = [matrix << 8 for matrix in matrices]
        self.sizes = [0] * len(matrices)

    def run(self, inputs):
        """The signal into each matrix, and the outputs."""
        signals = [np.array(inputs, np.int64)]
        for weight in self.weights[:-1]:
            signals.append(np.clip((signals[-1] @ weight + 1024) >> 11, 0, 2047))
        return signals, (signals[-1] @ self.weights[-1] >> 10).tolist()

    def learn(self, lessons):
        inputs, gradients = zip(*lessons, strict=True)
        signals, _ = self.run(inputs)
        blame = np.clip([[*g, *[0] * (16 - len(g))] for g in gradients], -2047, 2047)
        self.updates += 1
        memory = min(self.updates.bit_length() - 1, 4)
        for m, signal in reversed(list(enumerate(signals))):
            g = np.clip((signal.T @ blame + 32) >> 6, -65535, 65535)
            blame = np.clip((blame @ self.weights[m].T + 1024) >> 11, -2047, 2047) * (signal > 0)
            self.sizes[m] += (16 * abs(g) - self.sizes[m]) >> memory
            quotient = np.sign(g) * (64 * abs(g) // ((self.sizes[m] >> 4) + 8))
            step = (quotient * self.rate + 32) >> 6
            self.masters[m] = np.clip(self.masters[m] - step, -8191 * 256, 8191 * 256)
            self.weights[m] = self.masters[m] >> 8
