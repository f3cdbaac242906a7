"""The network that gives each question its chance (coefficients.md, "Weights" and "Network").

Its arrays are of 32-bit integers, so their sums wrap as the page asks.
"""

from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from restorer.images.range_decoder import RangeDecoder
from restorer.jpeg.contexts import GROUP_SIZE, GROUPS
from restorer.notation import Reader, clamp, inflate, require
from restorer.squash import squash
from restorer.weights import read_weights_file

OUTPUT_SETS = 4
NODES = 67
MAX_HIDDEN = 2047
MAX_LOGIT = 1023


class Network:
    """Decodes one piece's stream. Each coefficient is a `start`, some `ask`s and a `finish`."""

    def __init__(self, weights: str, stream: bytes) -> None:
        require(weights.startswith("jpeg-"), f"the weights {weights} are not for JPEG")
        fields = Reader(read_weights_file(weights))
        contexts = fields.number("contexts", 1, len(GROUPS))
        hidden = fields.number("hidden", 1)
        self.row_shift = fields.number("row_shift")
        self.output_shift = fields.number("output_shift")
        self.period = fields.number("period", 1)

        sizes = [GROUP_SIZE * groups for groups in GROUPS[:contexts]]
        *self.first_rows, row_count = accumulate(sizes, initial=0)
        data = inflate(fields.rest(), 2 * hidden * (row_count + OUTPUT_SETS * NODES))
        low, high = np.frombuffer(data, np.uint8).astype(np.int32).reshape(2, -1, hidden)
        folded = low + 256 * high
        vectors = np.where(folded % 2, -(folded + 1) // 2, folded // 2)
        self.rows = vectors[:row_count] << 19
        self.output_sets = (vectors[row_count:] << 21).reshape(OUTPUT_SETS, NODES, hidden)

        self.decoder = RangeDecoder(stream[: len(stream) // 4 * 4])  # Only whole words count.
        self.is_learning = False

    def start(self, contexts: Iterable[tuple[int, int]], output_set: int) -> None:
        """Picks a row for each context's group and value, as far as this network has contexts."""
        pairs = zip(self.first_rows, contexts, strict=False)
        self.picked = np.array([at + GROUP_SIZE * group + value for at, (group, value) in pairs])
        total = self.rows.take(self.picked, axis=0).sum(axis=0, dtype=np.int32)
        self.h = np.minimum(np.maximum(total >> 16, 0), MAX_HIDDEN)
        self.blame = np.zeros(len(total), np.int32)
        self.outputs = self.output_sets[output_set]

    def ask(self, node: int) -> bool:
        weights = self.outputs[node] >> 16
        chance = squash(8 * clamp(int(weights.dot(self.h)) >> 13, MAX_LOGIT))
        yes = self.decoder.decision(256 * chance)
        if self.is_learning:
            error = np.int32(((yes << 16) - chance + 16) >> 5)
            self.blame += weights * error
            self.outputs[node] += (self.h * error) >> self.output_shift
        return yes

    def even_decision(self) -> bool:
        return self.decoder.decision(2**23)

    def finish(self) -> None:
        """Passes the blame for the coefficient's errors on to the rows that were picked."""
        if self.is_learning:
            is_active = (self.h > 0) & (self.h < MAX_HIDDEN)
            self.rows[self.picked] += np.where(is_active, self.blame >> self.row_shift, 0)
