"""The mixture of logistic distributions that the network's outputs stand for."""

import numpy as np

from iwt.basics.logistic import TAIL
from iwt.basics.planes import Plane
from iwt.coders.mixture.features import FINE_BITS, Surroundings
from iwt.coders.mixture.fixed import OCTAVE, exp2, floor_log2, log2
from iwt.coders.streams import POINTS

CERTAIN = 1 << 20
MEAN_LIMIT, WIDTH_LIMIT, LOGIT_LIMIT = 8191, 2047, 4095


class Mixture:
    """Its arrays are (components, samples). Places on the line are in 64ths of a code."""

    def __init__(self, outputs: Plane, seen: Surroundings, maximum: int, components: int) -> None:
        means, widths, logits = np.split(outputs.T[: 3 * components], 3)
        self._maximum = maximum
        self._lowest = seen.lowest
        shift = floor_log2(seen.scale) - 9
        means = np.clip(means, -MEAN_LIMIT, MEAN_LIMIT)
        offsets = ((means * (seen.scale >> shift)) << 7) >> (20 - shift)
        self._means = (seen.prediction >> (FINE_BITS - 6)) + offsets
        self._widths = np.clip(widths, -WIDTH_LIMIT, WIDTH_LIMIT)
        log_width = np.clip(log2(seen.scale) + self._widths - 7 * OCTAVE, 0, 19 * OCTAVE)
        sharpness = 25 * OCTAVE - log_width
        self._slopes = exp2(sharpness)
        self._reach = 1 << (30 - (sharpness >> 8))
        logits = np.clip(logits, -LOGIT_LIMIT, LOGIT_LIMIT)
        logits += 11 * OCTAVE - logits.max(0)
        shares = np.where(logits < 0, 0, exp2(np.maximum(logits, 0)))
        # What is left of 4096 gives every code a point of its own.
        budget = 4096 - ((maximum + 4098) >> 12)
        self._portions = shares * budget // shares.sum(0)
        self._portions[0] += budget - self._portions.sum(0)

    def _below(self, codes: Plane) -> tuple[Plane, Plane]:
        """Each code's lower edge, in 32768ths of a knot from the mean, and the mass below it."""
        distance = ((self._lowest + codes) << 6) - 32 - self._means
        reached = np.minimum(np.abs(distance), self._reach)
        place = np.minimum((reached * self._slopes) >> 10, (1 << 20) - 1)
        knot, fraction = place >> 15, place & 32767
        tail = ((TAIL[knot] << 15) - (TAIL[knot] - TAIL[knot + 1]) * fraction) >> 11
        return np.where(distance < 0, -place, place), np.where(distance < 0, tail, CERTAIN - tail)

    def start(self, codes: Plane) -> Plane:
        """Where each code's interval starts. The end codes take the tails beyond them."""
        inside = ((self._portions * self._below(codes)[1]).sum(0) >> 8) + codes + 1
        return np.where(codes <= 0, 0, np.where(codes > self._maximum, POINTS, inside))

    def find(self, points: Plane) -> Plane:
        """The codes whose intervals hold `points`."""
        codes = np.zeros_like(points)
        for bit in reversed(range(self._maximum.bit_length())):
            codes += (self.start(codes + (1 << bit)) <= points) << bit
        return codes

    def gradients(self, codes: Plane) -> Plane:
        """How the cost of `codes` grows with each output, as (samples, outputs) in 512ths."""
        low_place, low_mass = self._below(codes)
        high_place, high_mass = self._below(codes + 1)
        first, last = codes == 0, codes == self._maximum
        low_mass, high_mass = np.where(first, 0, low_mass), np.where(last, CERTAIN, high_mass)
        masses = ((self._portions * (high_mass - low_mass)) >> 9) + 1
        shift = np.maximum(floor_log2(masses.sum(0)) - 12, 0)
        blame = ((masses >> shift) << 9) // (masses.sum(0) >> shift)

        below, above = low_mass >> 11, (CERTAIN - high_mass) >> 11
        low_place, high_place = low_place >> 9, high_place >> 9
        steepness = exp2(6 * OCTAVE + np.clip(-self._widths, -3 * OCTAVE, 2 * OCTAVE))
        narrow = np.maximum(512 - (((high_place - low_place) * 85) >> 8), 0)
        narrow = np.where(first | last, 0, ((narrow * narrow) >> 9) ** 2 >> 9)
        spread = (((high_place * above - low_place * below) * 85) >> 14) + narrow
        of_means = (((blame * (above - below)) >> 9) * steepness) >> 5
        of_widths = (blame * spread) >> 9
        of_logits = (self._portions >> 3) - blame
        return np.concatenate([of_means, of_widths, of_logits]).T
