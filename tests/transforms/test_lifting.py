"""The wavelets against the equations of Calderbank et al., sections 3 and 4."""

from functools import cache
from math import floor, sqrt

import numpy as np
import pytest

from iwt.transforms.catalogue import WAVELETS
from iwt.transforms.lifting import lift
from iwt.transforms.ranges import growth, plan_lanes
from iwt.transforms.separable import LiftingTransform


def near(value):
    return floor(value + 1 / 2)


def tap(value):
    """The format keeps 16 bits of an irrational tap."""
    return round(value * 65536) / 65536


def pair(band, first, last):
    return band(first) + band(last)


# A step is the band that it changes and what it adds, given s(k) and d(k) at offset k.
S = [("d", lambda s, d: -s(0)), ("s", lambda s, d: floor(d(0) / 2))]
P2 = ("d", lambda s, d: -near(pair(s, 0, 1) / 2))
P4 = ("d", lambda s, d: -near(9 / 16 * pair(s, 0, 1) - pair(s, -1, 2) / 16))
P6 = (
    "d",
    lambda s, d: -near((150 * pair(s, 0, 1) - 25 * pair(s, -1, 2) + 3 * pair(s, -2, 3)) / 256),
)
U2 = ("s", lambda s, d: near(pair(d, -1, 0) / 4))
EQUATIONS = {
    "s": S,
    "ts": [*S, ("d", lambda s, d: near(s(-1) / 4 - s(1) / 4))],
    # Rounded to nearest, as Said and Pearlman do; (3.9) prints no half.
    "s+p": [*S, ("d", lambda s, d: near((2 * (s(-1) - s(0)) + 3 * (s(0) - s(1)) + 2 * d(1)) / 8))],
    "2-2": [P2, U2],
    "4-2": [P4, U2],
    "2-4": [P2, ("s", lambda s, d: near(19 / 64 * pair(d, -1, 0) - 3 / 64 * pair(d, -2, 1)))],
    "6-2": [P6, U2],
    "4-4": [P4, ("s", lambda s, d: near(9 / 32 * pair(d, -1, 0) - pair(d, -2, 1) / 32))],
    "2+2-2": [
        P2,
        U2,
        ("d", lambda s, d: -near((s(0) - pair(s, -1, 1) / 2 + s(1) - pair(s, 0, 2) / 2) / 8)),
    ],
    # The printed index shifts are mirrored: only these give two vanishing moments.
    "d4": [
        ("d", lambda s, d: -near(tap(sqrt(3)) * s(0))),
        ("s", lambda s, d: near(tap(sqrt(3) / 4) * d(0) + tap((sqrt(3) - 2) / 4) * d(1))),
        ("d", lambda s, d: s(-1)),
    ],
    "9-7": [
        ("d", lambda s, d: near(tap(-1.586134342) * pair(s, 0, 1))),
        ("s", lambda s, d: near(tap(-0.05298011854) * pair(d, -1, 0))),
        ("d", lambda s, d: near(tap(0.8829110762) * pair(s, 0, 1))),
        ("s", lambda s, d: near(tap(0.4435068522) * pair(d, -1, 0))),
    ],
}
MOMENTS = dict(zip(EQUATIONS, [1, 3, 2, 2, 4, 2, 6, 4, 4, 2, 4], strict=True))
every_wavelet = pytest.mark.parametrize("name", EQUATIONS)


def by_equations(name, signal):
    """One level, interleaved. Ends are mirrored; a band's own next sample is zero past its end."""
    x = list(signal)
    last = len(x) - 1

    def band(centre, own):
        def at(offset):
            i = centre + 2 * offset
            if own and i > last:
                return 0
            while not 0 <= i <= last:
                i = -i if i < 0 else 2 * last - i
            return x[i]

        return at

    for target, change in EQUATIONS[name] if last else []:
        odd = int(target == "d")
        for i in range(odd, len(x), 2):
            x[i] += change(band(i - odd, False), band(i - odd + 1, odd))
    return x


def assert_transforms(name, plane, levels, magnitude, one_level):
    transform = LiftingTransform(WAVELETS[name].steps, levels, magnitude)
    pyramid = transform.forward(plane)
    low = plane
    for details in reversed(pyramid.details):
        whole = one_level(name, low)
        low, *high = whole[::2, ::2], whole[::2, 1::2], whole[1::2, ::2], whole[1::2, 1::2]
        assert all(map(np.array_equal, details, high)), (plane.shape, magnitude)
    assert np.array_equal(pyramid.coarse, low)
    assert np.array_equal(transform.inverse(pyramid), plane)


def level_by_equations(name, plane):
    columns = [by_equations(name, column) for column in plane.T.tolist()]
    return np.array([by_equations(name, row) for row in zip(*columns, strict=True)])


def level_in_int64(name, plane):
    whole = plane.astype(np.int64)
    lift(whole, WAVELETS[name].steps, bits=62)
    lift(whole.T, WAVELETS[name].steps, bits=62)
    return whole


def filters(name, length, levels=1):
    """Each coefficient's response to each sample, with rounding made negligible."""
    rows = np.eye(length, dtype=np.int64) << 30
    for level in range(levels):
        lift(rows[:: 1 << level], WAVELETS[name].steps, bits=62)
    return rows / (1 << 30)


@every_wavelet
@pytest.mark.parametrize("magnitude", [255, 65535])
def test_every_short_length_follows_the_equations(backend, name, magnitude):
    rng = np.random.default_rng(1)
    lines = [size for n in (*range(1, 20), 31, 32, 33, 65, 67) for size in ((1, n), (n, 1))]
    for size in (*lines, (2, 2), (3, 3), (2, 5), (7, 4), (9, 35)):
        plane = rng.integers(-magnitude, magnitude + 1, size)
        assert_transforms(name, plane, 2, magnitude, level_by_equations)


@every_wavelet
def test_vanishing_moments(name):
    high = filters(name, 40)[21]
    moments = [abs(high @ (np.arange(40.0) - 21) ** k) for k in range(MOMENTS[name] + 1)]
    assert max(moments[:-1]) < 2e-3
    assert moments[-1] > 0.1


@every_wavelet
def test_the_proven_low_gain_is_the_filters_own(name):
    worst = max(np.abs(filters(name, n)[::2]).sum(1).max() for n in range(2, 50))
    assert growth(WAVELETS[name].steps).low.gain == pytest.approx(worst)


@cache
def lane_edges(name, levels):
    """For each kind of lanes, the largest magnitude up to 16 bits that is still given them."""
    steps, edges, low = WAVELETS[name].steps, [], 1
    while low <= 65535:
        plan, high = plan_lanes(steps, low, levels), 65535
        while low < high:
            middle = (low + high + 1) // 2
            same = plan_lanes(steps, middle, levels) == plan
            low, high = (middle, high) if same else (low, middle - 1)
        edges.append(low)
        low += 1
    return edges


@every_wavelet
@pytest.mark.parametrize("levels", [1, 3])
def test_worst_inputs_overflow_no_lanes(backend, name, levels):
    stride = 1 << levels - 1
    for length in (16 * levels + 16, 16 * levels + 3):
        responses = filters(name, length, levels)
        for band in (responses[:: 2 * stride], responses[stride :: 2 * stride]):
            signs = np.where(band[np.abs(band).sum(1).argmax()] < 0, -1, 1)
            for magnitude in lane_edges(name, levels):
                for extreme in (magnitude, -magnitude):
                    plane = extreme * np.outer(signs, signs)
                    assert_transforms(name, plane, levels, magnitude, level_in_int64)
