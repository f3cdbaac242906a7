"""A wavelet as data: the lifting steps that the engine runs in both directions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from iwt.errors import OptionError

LOW, HIGH = 0, 1
DETAIL_BANDS = (LOW, HIGH), (HIGH, LOW), (HIGH, HIGH)
"""The vertical and the horizontal filter of HL, LH and HH."""
MAX_STEPS = 64
MAX_SHIFT = 24
MAX_WEIGHT = 1 << 26
MAX_TAPS = 32
MAX_REACH = 64
FRACTION_BITS = 16
"""Irrational taps are rounded to this many bits after the point."""


@dataclass(frozen=True)
class Step:
    """Adds to each sample `i` of the `target` band, from the other band and its own next sample,

    (sum of weights[k] * other[i + first + k] + ahead * target[i + 1] + rounding) >> shift
    """

    target: int
    first: int
    weights: tuple[int, ...]
    shift: int
    rounding: int
    ahead: int = 0


@dataclass(frozen=True)
class Wavelet:
    name: str
    steps: tuple[Step, ...]
    description: str = ""
    moments: tuple[int, int] = (0, 0)
    """The vanishing moments of the analysis and of the synthesis wavelet, where they are known."""
    scales: tuple[float, float] = (1.0, 1.0)
    """Of a factored wavelet: its filters give its bands times these."""


def check_steps(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Within these limits every sum fits 64 bits."""
    if len(steps) > MAX_STEPS or not all(
        step.target in (LOW, HIGH)
        and 0 < len(step.weights) <= MAX_TAPS
        and -MAX_REACH <= step.first <= MAX_REACH - len(step.weights)
        and 0 <= step.shift <= MAX_SHIFT
        and 0 <= step.rounding < 1 << step.shift
        and max(map(abs, (*step.weights, step.ahead))) <= MAX_WEIGHT
        for step in steps
    ):
        raise OptionError("the wavelet's steps are too many, too long or too large")
    return tuple(replace(step, weights=tuple(step.weights)) for step in steps)


def add(target: int, first: int, weights: Sequence[int], shift: int, ahead: int = 0) -> Step:
    """The step `target += floor(sum / 2**shift + 1/2)`."""
    return Step(target, first, tuple(weights), shift, 1 << shift >> 1, ahead)


def negated(step: Step) -> Step:
    """The step that subtracts exactly what `step` adds."""
    rounding = (1 << step.shift) - 1 - step.rounding
    weights = tuple(-weight for weight in step.weights)
    return Step(step.target, step.first, weights, step.shift, rounding, -step.ahead)


def subtract(target: int, first: int, weights: Sequence[int], shift: int) -> Step:
    """The step `target -= floor(sum / 2**shift + 1/2)`."""
    return negated(add(target, first, weights, shift))


def fixed(*taps: float, bits: int = FRACTION_BITS) -> list[int]:
    return [round(tap * (1 << bits)) for tap in taps]


def low_gain(steps: Sequence[Step]) -> float:
    """What the unrounded steps make of a constant 1 in the low band."""
    bands = [1.0, 1.0]
    for step in steps:
        total = sum(step.weights) * bands[1 - step.target] + step.ahead * bands[step.target]
        bands[step.target] += total / (1 << step.shift)
    return bands[LOW]
