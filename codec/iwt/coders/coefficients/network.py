"""The weights, and how they foresee and learn."""

import zlib
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.basics import fields
from iwt.basics.logistic import LOGIT_LIMIT, SQUASH
from iwt.coders.alignment import on_cache_line
from iwt.coders.weights import shipped

GROUP = 40
GROUPS = (
    *(5, 4, 4, 4, 5, 1, 5, 5),
    *(3, 1, 3, 2, 5, 5, 4, 4, 1, 1),
    *(4, 4, 5, 2, 4, 4, 4, 4, 4, 4, 3, 8, 8, 1),
)
"""How many groups of rows each context has."""
STARTS = (0, *accumulate(GROUP * groups for groups in GROUPS))
OUTPUT_SETS, NODES = 4, 67
CHANCES = SQUASH[LOGIT_LIMIT % 8 :: 8].astype(np.uint16)
"""Of every eighth logit: few enough for the processor's nearest cache."""
_CHANCE_LIMIT, _HIDDEN_LIMIT = LOGIT_LIMIT // 8, 2047
_ROW_SHIFT, _OUTPUT_SHIFT = 19, 21
"""The low bits that a file leaves out."""

Weights = NDArray[np.int32]


class Design(NamedTuple):
    contexts: int
    hidden: int
    row_shift: int
    """With `output_shift`, how slowly it learns."""
    output_shift: int
    period: int
    """It learns from one row of blocks in so many."""


@dataclass(frozen=True)
class Network:
    design: Design
    rows: Weights
    outputs: Weights
    """(OUTPUT_SETS * NODES, hidden)."""

    def copy(self) -> "Network":
        return replace(self, rows=_aligned(self.rows), outputs=_aligned(self.outputs))

    def pack(self) -> bytes:
        pairs = (self.rows, _ROW_SHIFT), (self.outputs, _OUTPUT_SHIFT)
        words = np.concatenate([(each >> shift - 1) + 1 >> 1 for each, shift in pairs])
        folded = (2 * words ^ words >> 31).astype("<u2")
        planes = folded.view(np.uint8).reshape(-1, 2).T.tobytes()
        return fields.numbers(*self.design) + zlib.compress(planes, 9, wbits=-zlib.MAX_WBITS)

    @classmethod
    def read(cls, data: bytes) -> "Network":
        reader = fields.FieldReader(data)
        design = Design(*(reader.number(name) for name in Design._fields))
        planes = np.frombuffer(zlib.decompress(reader.rest(), -zlib.MAX_WBITS), np.uint8)
        low, high = planes.reshape(2, -1, design.hidden).astype(np.int32)
        words = (low >> 1 | high << 7) ^ -(low & 1)
        count = STARTS[design.contexts]
        return cls(design, words[:count] << _ROW_SHIFT, words[count:] << _OUTPUT_SHIFT)


def _aligned(weights: Weights) -> Weights:
    copy = on_cache_line(np.empty, weights.size).reshape(weights.shape)
    copy[...] = weights
    return copy


@cache
def load_network(name: str) -> Network:
    return Network.read(shipped(name, is_for_jpeg=True))


class Forecast:
    """Of one coefficient. Sums wrap at 32 bits."""

    def __init__(self, network: Network, contexts: list[int], output_set: int) -> None:
        self._network = network
        self._places = [start + row for start, row in zip(STARTS, contexts, strict=False)]
        sums = network.rows[self._places].sum(0, np.int32) >> 16
        self._hidden = sums.clip(0, _HIDDEN_LIMIT)
        self._outputs = network.outputs[NODES * output_set :]
        self._blame = np.zeros_like(sums)

    def chance(self, node: int) -> int:
        """Of a yes, in 65536ths."""
        logit = int(((self._outputs[node] >> 16) * self._hidden).sum(dtype=np.int32)) >> 13
        return int(CHANCES[min(max(logit, -_CHANCE_LIMIT), _CHANCE_LIMIT) + _CHANCE_LIMIT])

    def learn(self, node: int, error: int) -> None:
        error = error + 16 >> 5
        self._blame += (self._outputs[node] >> 16) * error
        self._outputs[node] += self._hidden * error >> self._network.design.output_shift

    def finish(self) -> None:
        is_live = (self._hidden > 0) & (self._hidden < _HIDDEN_LIMIT)
        self._network.rows[self._places] += (
            self._blame >> self._network.design.row_shift
        ) * is_live
