"""A wavelet as data: the lifting steps that the engine runs in both directions."""

from collections.abc import Sequence
from dataclasses import dataclass

LOW, HIGH = 0, 1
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


def fixed(*taps: float) -> list[int]:
    return [round(tap * (1 << FRACTION_BITS)) for tap in taps]


def low_gain(steps: Sequence[Step]) -> float:
    """What the unrounded steps make of a constant 1 in the low band."""
    bands = [1.0, 1.0]
    for step in steps:
        total = sum(step.weights) * bands[1 - step.target] + step.ahead * bands[step.target]
        bands[step.target] += total / (1 << step.shift)
    return bands[LOW]
