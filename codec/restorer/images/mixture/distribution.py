"""mixture.md, "Distribution", and the gradients of "Learning".

Arrays have a row for each sample. Those of the components have a column for each.
"""

import numpy as np

from restorer.images.arrays import Array, bit_length, clamp
from restorer.images.mixture.features import Features, exp2, row_sums
from restorer.images.mixture.network import OUTPUTS
from restorer.images.range_decoder import POINTS, RangeDecoder
from restorer.squash import TAIL

WHOLE_MASS = 1 << 20
DIGIT_BITS = 4

_TAIL = np.array(TAIL, np.int64)
_DIGITS = np.arange(2**DIGIT_BITS + 1, dtype=np.int64)


class Distribution:
    """The distributions of a wavefront's samples."""

    def __init__(self, features: Features, out: Array, n: int, maximum: int) -> None:
        self.lowest = features.lowest
        self.maximum = maximum
        offset = (clamp(out[:, :n], 8191) * features.mantissa * 128) >> (20 - features.shift)
        self.mean = (features.prediction >> 5) + offset
        self.width = clamp(out[:, n : 2 * n], 2047)
        sharpness = 6400 - clamp(features.log_scale + self.width - 1792, 0, 4864)
        self.reach = 1 << (30 - (sharpness >> 8))
        self.steepness = exp2(sharpness)

        logit = clamp(out[:, 2 * n : 3 * n], 4095)
        a = logit - logit.max(axis=1, keepdims=True) + 2816
        share = np.where(a >= 0, exp2(np.maximum(a, 0)), 0)
        budget = 4096 - ((maximum + 4098) >> 12)
        self.portion = share * budget // row_sums(share)
        self.portion[:, :1] = budget - row_sums(self.portion[:, 1:])

    def edge(self, samples: slice, codes: Array) -> tuple[Array, Array]:
        """Each component's place and mass. `codes` ends with a column for `samples`."""
        distance = 64 * (self.lowest[samples] + codes) - 32 - self.mean[samples]
        within_reach = np.minimum(np.abs(distance), self.reach[samples])
        place = np.minimum((within_reach * self.steepness[samples]) >> 10, 2**20 - 1)
        i = place >> 15
        tail = (32768 * _TAIL[i] - (_TAIL[i] - _TAIL[i + 1]) * (place & 32767)) >> 11
        is_below = distance < 0
        return np.where(is_below, -place, place), np.where(is_below, tail, WHOLE_MASS - tail)

    def start(self, samples: slice, codes: Array) -> Array:
        """`start[code]` for several codes of each sample. `codes` has a column for each sample."""
        _, mass = self.edge(samples, codes[:, :, np.newaxis])
        start: Array = ((self.portion[samples] * mass).sum(axis=2) >> 8) + codes + 1
        start[codes == 0] = 0
        start[codes > self.maximum] = POINTS
        return start

    def read_codes(self, streams: list[RangeDecoder]) -> Array:
        """A column with each sample's code."""
        count = len(self.mean)
        codes = []
        for first in range(0, count, len(streams)):
            codes.append(self._read_one_from_each(first, streams[: count - first]))
        return np.concatenate(codes)[:, np.newaxis]

    def _read_one_from_each(self, first: int, streams: list[RangeDecoder]) -> Array:
        """The codes of the samples from `first` on, one for each stream.

        All of `start` could be 65537 numbers, so a code is found a digit at a time, from the top.
        """
        samples = slice(first, first + len(streams))
        points = np.array([stream.point() for stream in streams], np.int64)
        codes = np.zeros(len(streams), np.int64)
        for shift in reversed(range(0, self.maximum.bit_length(), DIGIT_BITS)):
            start = self.start(samples, codes + (_DIGITS[:, np.newaxis] << shift))
            digits = (start <= points).sum(axis=0, dtype=np.int64) - 1
            codes += digits << shift
        for stream, digit, own_start in zip(
            streams, digits.tolist(), start.T.tolist(), strict=True
        ):
            stream.narrow(own_start[digit], own_start[digit + 1])
        return codes

    def gradients(self, codes: Array) -> Array:
        """Each sample's gradients, from the column of their codes."""
        p, low = self.edge(slice(None), codes)
        q, high = self.edge(slice(None), codes + 1)
        p, q = p >> 9, q >> 9
        t = np.maximum(512 - (((q - p) * 85) >> 8), 0)
        t = np.where((codes == 0) | (codes == self.maximum), 0, t)
        low = np.where(codes == 0, 0, low)
        high = np.where(codes == self.maximum, WHOLE_MASS, high)
        below = low >> 11
        above = (WHOLE_MASS - high) >> 11
        mass = ((self.portion * (high - low)) >> 9) + 1
        pull = above - below
        spread = (((q * above - p * below) * 85) >> 14) + (((t * t) >> 9) ** 2 >> 9)
        s = np.maximum(bit_length(row_sums(mass)) - 13, 0)
        part = 512 * (mass >> s) // (row_sums(mass) >> s)

        n = self.mean.shape[1]
        gradient = np.zeros((len(codes), OUTPUTS), np.int64)
        gradient[:, :n] = (((part * pull) >> 9) * exp2(1536 + clamp(-self.width, -768, 512))) >> 5
        gradient[:, n : 2 * n] = (part * spread) >> 9
        gradient[:, 2 * n : 3 * n] = (self.portion >> 3) - part
        return gradient
