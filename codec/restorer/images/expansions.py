"""The inverses in real numbers: transforms.md, from "Floating-point margin" to "DCT".

As in `lifting`, the columns of `s` are the signals, and they are changed in place.
"""

from math import cos, pi, sqrt
from typing import NamedTuple

import numpy as np

from restorer.images.arrays import Array
from restorer.images.lifting import neighbours
from restorer.images.wavelets import HIGH, LOW, Transform
from restorer.notation import require

MARGIN = 1 + 2**-14
DCT_PLACES = (0, 4, 2, 6, 1, 3, 5, 7)
DCT_FACTOR = 7


class Filters(NamedTuple):
    h: tuple[float, ...]
    dual: tuple[float, ...]
    delay: int
    region: tuple[float, float, float, float]  # The text's a, b, c and d.


_S = (0.7071067811865476, 0.7071067811865476)
_D4 = (0.4829629131445341, 0.8365163037378077, 0.2241438680420134, -0.12940952255126034)
_D6 = (
    0.33267055295008263,
    0.8068915093110927,
    0.4598775021184915,
    -0.1350110200102546,
    -0.08544127388202666,
    0.035226291885709554,
)
FILTERS = {
    "s": Filters(_S, _S, 0, (2, 0, 0, 2)),
    "d4": Filters(_D4, _D4, 0, (2, -1.1547005383792517, 1.154700538379252, 2.0000000000000004)),
    "d6": Filters(_D6, _D6, 0, (2, -0.8245731901036111, 0.8245731901036111, 2)),
    "2-2": Filters((-0.125, 0.25, 0.75, 0.25, -0.125, 0), (0, 0.5, 1, 0.5, 0, 0), 1, (2, 0, -1, 2)),
}
# The text's `low` and `high`, by wavelet and expansion.
FACTORS = {
    ("s", "uniform"): (1.4142135623730951, 1.4142135623730951),
    ("d4", "uniform"): (1.4142135623730951, 1.4142135623730951),
    ("d4", "split"): (1.1153550716504106, 1.523603362114274),
    ("d6", "uniform"): (1.6141427660128687, 1.6141427660128687),
    ("d6", "split"): (1.459587854713874, 1.6324466875553658),
    ("2-2", "uniform"): (1.4999999999999998, 1.4999999999999998),
    ("2-2", "split"): (1.2000000000000002, 1.4999999999999998),
}
# The target, first and exact weights of the steps D1, D2 and D3.
EXACT_D4 = [
    (HIGH, 0, [-sqrt(3)]),
    (LOW, 0, [sqrt(3) / 4, (sqrt(3) - 2) / 4]),
    (HIGH, -1, [1.0]),
]


def nearest(v: Array) -> Array:
    require(np.abs(v).max() < 2**31, "an expansion's values are too large")
    rounded: Array = np.floor(v + 0.5).astype(np.int64)
    return rounded


def undo_block_expansion(transform: Transform, s: Array) -> None:
    h, dual, delay, (a, b, c, d) = FILTERS[transform.wavelet]
    low, high = FACTORS[transform.wavelet, transform.expansion]
    m = len(s) // 2
    v = np.zeros((2, m, s.shape[1]))
    for j in 0, 1:
        for k in range(len(h) // 2):
            t = 2 * k + j
            q = (np.arange(m) - k + delay) % m
            v[j] += dual[t] * s[2 * q] / (MARGIN * low)
            v[j] += (-1) ** j * h[len(h) - 1 - t] * s[2 * q + 1] / (MARGIN * high)

    least = np.full(v[0].shape, np.inf)
    for x in np.floor(v[0]), np.floor(v[0]) + 1:
        for y in np.floor(v[1]), np.floor(v[1]) + 1:
            dx, dy = v[0] - x, v[1] - y
            distance = np.maximum(np.abs(a * dx + b * dy), np.abs(c * dx + d * dy))
            is_nearer = distance < least
            least[is_nearer] = distance[is_nearer]
            s[0 : 2 * m : 2][is_nearer] = x[is_nearer]
            s[1 : 2 * m : 2][is_nearer] = y[is_nearer]
    if len(s) % 2:
        s[-1] = nearest(s[-1] / max(MARGIN * low * sum(h), 1))


def scale_of(transform: Transform, length: int, level: int) -> tuple[float, float]:
    """A global expansion's scale at a level, for the even and odd places of an axis."""
    k = sqrt(3) - 1 if transform.wavelet == "d4" else 1
    scale = (1.0, 1.0)
    for each_level in range(level + 1):
        so_far = scale[0]
        if length == 1:
            scale = (so_far, so_far)
        else:
            e0, e1 = _expansion_factors(transform.expansion, each_level)
            scale = (so_far * e0 * sqrt(2) / k, so_far * e1 * k / sqrt(2))
        length = (length + 1) // 2
    return scale


def _expansion_factors(expansion: str, level: int) -> tuple[float, float]:
    if expansion == "downward":
        return 1 / sqrt(2), sqrt(2)
    if expansion == "alternating":
        e0 = 1 / sqrt(2) if level % 2 else sqrt(2)
        return e0, e0
    if expansion == "upward":
        e0 = (sqrt(3) + 1) / sqrt(2)
        return e0, 1 / e0
    return 1, 1


def undo_real_steps(transform: Transform, s: Array) -> None:
    """Lifting without rounding or wrapping. No step of these wavelets looks `ahead`."""
    steps = EXACT_D4
    if transform.wavelet != "d4":
        steps = [
            (step.target, step.first, [weight / 2**step.shift for weight in step.weights])
            for step in transform.steps
        ]
    for target, first, weights in reversed(steps):
        for p in range(target, len(s), 2):
            s[p] -= np.array(weights) @ neighbours(s, p, target, first, len(weights))


def undo_dct(signals: Array) -> None:
    for start in range(0, len(signals), 8):
        s = signals[start : start + 8]
        n = len(s)
        place = [p for p in DCT_PLACES if p < n]
        basis = [
            [sqrt((2 if f > 0 else 1) / n) * cos(pi * f * (2 * j + 1) / (2 * n)) for f in range(n)]
            for j in range(n)
        ]
        s[:] = np.array(basis) @ s[place]
