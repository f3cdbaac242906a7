"""Factors a pair of finite filters into lifting steps: Calderbank et al., Theorem 3.1."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from math import log2
from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane, as_array
from iwt.errors import OptionError
from iwt.transforms.catalogue import CUSTOM
from iwt.transforms.laurent import Laurent
from iwt.transforms.steps import HIGH, LOW, MAX_STEPS, Step, Wavelet, add, check_steps

_TAP_BITS = 20
_BEAM_WIDTH = 48
_TOLERANCE = 1e-6
Row = tuple[Laurent, Laurent]
"""A filter's taps on the even samples, and on the odd ones."""


class _Partial(NamedTuple):
    """The filters equal `low` and `high` applied after `steps`."""

    steps: tuple[tuple[int, Laurent], ...]
    low: Row
    high: Row

    def after(self, target: int, taps: Laurent) -> "_Partial":
        """Take out the step that adds `taps` of the other band to `target`."""
        low, high = (
            (even - odd * taps, odd) if target == HIGH else (even, odd - even * taps)
            for even, odd in (self.low, self.high)
        )
        steps = self.steps
        if steps and steps[-1][0] == target:
            steps, taps = steps[:-1], steps[-1][1] + taps
        return _Partial((*steps, (target, taps)) if taps else steps, low, high)

    def cost(self) -> float:
        """Large taps amplify rounding, and far ones move the bands off their samples."""
        return sum(1 + t.size() + 0.1 * abs(t.centre() - target + 0.5) for target, t in self.steps)


def factor_filters(
    low: Sequence[float], high: Sequence[float], *, unit_scale: bool = False
) -> Wavelet:
    """Lifting steps for a pair of analysis filters, as a wavelet for `encode` or `forward`.

    The filters are in the order of a convolution, as PyWavelets' `dec_lo` and `dec_hi` are. The
    steps' bands, times the result's `scales`, are the filters' outputs, apart from whole-sample
    delays. With `unit_scale`, up to four more steps make the low band's scale 1.

    >>> wavelet = factor_filters([-1 / 8, 1 / 4, 3 / 4, 1 / 4, -1 / 8], [-1 / 2, 1, -1 / 2])
    >>> [(step.weights, step.shift) for step in wavelet.steps]
    [((-1, -1), 1), ((1, 1), 2)]
    """
    found = [done for start in _alignments(low, high) for done in _euclid(start)]
    if not found:
        raise OptionError("the filters are not a perfect-reconstruction pair that can be factored")
    best = min(found, key=lambda done: done.cost() + 2 * abs(log2(_low_gain(done, low))))
    scale = best.low[0].taps[0]
    if unit_scale and abs(scale - 1) > _TOLERANCE:
        best = _without_scale(best, scale)
    steps = tuple(_fixed(target, taps) for target, taps in best.steps)
    scales = float(best.low[0].taps[0]), float(best.high[1].taps[0])
    return Wavelet(CUSTOM, check_steps(steps), "factored from filters", scales=scales)


def _low_gain(done: _Partial, low: Sequence[float]) -> float:
    return abs(float(np.sum(low)) / float(done.low[0].taps[0])) or 1.0


def _checked(taps: Sequence[float]) -> Plane:
    values = as_array(taps)
    with suppress(TypeError, ValueError):
        values = values.astype(np.float64)
        if values.ndim == 1 and 0 < len(values) <= MAX_STEPS and np.isfinite(values).all():
            return values
    raise OptionError(f"each filter must be 1 to {MAX_STEPS} finite numbers")


def _alignments(low: Sequence[float], high: Sequence[float]) -> Iterator[_Partial]:
    """The ways to centre the filters that leave their polyphase matrix invertible."""
    filters = [_checked(taps)[::-1] for taps in (low, high)]
    for phases in product((0, 1), repeat=2):
        rows = []
        for taps, phase in zip(filters, phases, strict=True):
            padded = np.append(np.zeros(phase), taps)
            first = -int(np.abs(padded).argmax() // 2)
            rows.append((Laurent.of(first, padded[0::2]), Laurent.of(first, padded[1::2])))
        if len(rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]) == 1:
            yield _Partial((), *rows)


def _euclid(start: _Partial) -> Iterator[_Partial]:
    """Laurent polynomials divide in several ways, so the cheapest few are all followed."""
    beam = [start]
    for _ in range(MAX_STEPS):
        following: list[_Partial] = []
        for partial in beam:
            even, odd = partial.low
            if odd:
                following += _divisions(partial)
            elif len(even) == len(partial.high[1]) == 1:
                yield partial.after(HIGH, partial.high[0] * partial.high[1].reciprocal())
        beam = sorted(following, key=_Partial.cost)[:_BEAM_WIDTH]


def _divisions(partial: _Partial) -> Iterator[_Partial]:
    even, odd = partial.low
    if len(odd) == 1 and len(even) != 1:
        # Dividing out would leave the common divisor with the odd samples. Leave a remainder.
        kept = Laurent.of(0, [even.at(0) or odd.taps[0]])
        yield partial.after(HIGH, (even - kept) * odd.reciprocal())
        return
    if len(even) >= len(odd) > 1:
        yield from (partial.after(HIGH, quotient) for quotient in even.quotients(odd))
    if len(odd) >= len(even) > 0:
        yield from (partial.after(LOW, quotient) for quotient in odd.quotients(even))


def _without_scale(done: _Partial, scale: float) -> _Partial:
    """Four steps that make diag(K, 1/K). The first joins a last step on the high band."""
    for target, tap in (HIGH, 1), (LOW, scale - 1), (HIGH, -1 / scale), (LOW, scale - scale**2):
        done = done.after(target, Laurent.of(0, [tap]))
    return done


def _fixed(target: int, taps: Laurent) -> Step:
    weights, shift = [round(tap * (1 << _TAP_BITS)) for tap in taps.taps], _TAP_BITS
    while shift and not any(weight & 1 for weight in weights):
        weights, shift = [weight >> 1 for weight in weights], shift - 1
    return add(target, taps.first, weights, shift)
