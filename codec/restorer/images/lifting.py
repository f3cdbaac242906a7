"""The inverses in integers: transforms.md, "Lifting", "Splines" and "Precoder".

Each changes `s` in place. Its columns are the signals, so `s[p]` is value `p` of them all.
"""

import numpy as np

from restorer.images.arrays import Array, wrap
from restorer.images.wavelets import HIGH, LOW, Step

# For each order, its gain and the pole and zero of each section, all with 20 bits of fraction.
SPLINES: dict[int, tuple[int, list[tuple[int, int]]]] = {
    1: (524288, []),
    2: (719629, [(179907, 0)]),
    3: (811377, [(349525, 75284)]),
    4: (863674, [(468150, 179907), (41488, 0)]),
}
SPLINE_MARGIN = 24


def mirror(q: int, n: int) -> int:
    q %= 2 * n - 2
    return q if q < n else 2 * n - 2 - q


def neighbours(s: Array, p: int, target: int, first: int, count: int) -> Array:
    """The `count` values that a step's weights multiply for position `p`."""
    centre = p + 1 if target == LOW else p - 1
    return s[[mirror(centre + 2 * (first + k), len(s)) for k in range(count)]]


def undo_steps(steps: list[Step], bits: int, s: Array) -> None:
    """Each changed value wraps to `bits` bits."""
    n = len(s)
    for step in reversed(steps):
        weights = np.array(step.weights, np.int64)
        for p in reversed(range(step.target, n, 2)):
            total = step.rounding + weights @ neighbours(
                s, p, step.target, step.first, len(weights)
            )
            if p + 2 < n:
                total += step.ahead * s[p + 2]
            s[p] = wrap(s[p] - (total >> step.shift), bits)


def undo_spline(wavelet: str, s: Array) -> None:
    _, r, p = wavelet.split("-")
    s[0::2] = wrap(s[0::2] - _rounded(_spline_filter(s, int(p), LOW), 9))
    s[1::2] = wrap(s[1::2] + _rounded(_spline_filter(s, int(r), HIGH), 8))


def _rounded(v: Array, bits: int) -> Array:
    rounded: Array = (v + (1 << (bits - 1))) >> bits
    return rounded


def _spline_filter(s: Array, order: int, target: int) -> Array:
    """The text's F."""
    n = len(s)
    gain, sections = SPLINES[order]
    count = (n + 1 - target) // 2
    places = [2 * i + target for i in range(-SPLINE_MARGIN, count + SPLINE_MARGIN)]
    v = 256 * (s[[mirror(p - 1, n) for p in places]] + s[[mirror(p + 1, n) for p in places]])
    for pole, zero in sections:
        for _ in range(2):
            u = v.copy()
            for i in range(1, len(v)):
                v[i] += _rounded(zero * u[i - 1], 20) - _rounded(pole * v[i - 1], 20)
            v = v[::-1]
    return _rounded(gain * v[SPLINE_MARGIN:-SPLINE_MARGIN], 20)


def undo_precoder(s: Array) -> None:
    paired = len(s) // 2 * 2
    a, b = s[0:paired:2], s[1:paired:2]
    s[0:paired:2], s[1:paired:2] = wrap((a - b + 1) >> 1), wrap((a + b + 1) >> 1)
    if len(s) % 2:
        s[-1] = (s[-1] + 1) >> 1
