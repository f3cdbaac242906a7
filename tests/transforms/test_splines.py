"""The spline wavelets against the transfer function (1.22) of Averbuch and Zheludev."""

from itertools import product
from math import sqrt

import numpy as np
import pytest

import iwt
from iwt.transforms.splines import GUARD_BITS, cascade, filter_in_cascade, filter_in_parallel

ORDERS = (1, 2, 3, 4)


def midpoints(signal, order):
    """(1.22) on a periodic signal: item i is the value between samples i and i + 1."""
    z = np.exp(1j * np.pi * np.arange(len(signal)) / len(signal))
    plus, minus = (1 + z) ** (2 * order), (-1) ** order * (z - 1) ** (2 * order)
    return np.fft.ifft(np.fft.fft(signal) * z * (plus - minus) / (plus + minus)).real


def padded_noise():
    return np.pad(np.random.default_rng(1).integers(-65535, 65536, 40), 50)


@pytest.mark.parametrize("order", ORDERS)
def test_the_parallel_form_has_the_transfer_function(order):
    signal = padded_noise()
    expected = midpoints(signal, order)[:-1]
    assert filter_in_parallel(signal, order) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("order", ORDERS)
def test_the_fixed_point_cascade_has_the_transfer_function(order):
    signal = padded_noise()
    filtered = filter_in_cascade(signal[:, None], order)[:, 0] / (1 << GUARD_BITS)
    assert filtered == pytest.approx(midpoints(signal, order)[:-1], abs=0.25)


def test_the_poles_are_the_published_ones():
    """The paper prints a minus under the last root, which does not give (1.22)."""
    root = sqrt(2)
    assert cascade(2).poles == pytest.approx([3 - 2 * root])
    assert cascade(3).poles == pytest.approx([1 / 3])
    assert cascade(4).poles == pytest.approx(
        [7 - 4 * root - 2 * sqrt(20 - 14 * root), 7 + 4 * root - 2 * sqrt(20 + 14 * root)]
    )


@pytest.mark.parametrize(("predict", "update"), list(product(ORDERS, ORDERS)))
def test_the_bands_are_the_rounded_filters_with_mirrored_ends(predict, update):
    def mirrored(signal):
        return np.concatenate([signal, signal[-2:0:-1]])

    for length in (2, 3, 4, 5, 8, 13, 64):
        signal = np.random.default_rng(length).integers(0, 4096, length)
        bands = iwt.forward(signal, f"spline-{predict}-{update}", 1)
        low, high = bands.coarse[0], bands.details[0].hl[0]
        predicted = midpoints(mirrored(signal)[::2], predict)[: len(high)]
        assert high == pytest.approx(signal[1::2] - predicted, abs=0.52)
        signal[1::2] = high
        updates = np.resize(np.roll(midpoints(mirrored(signal)[1::2], update), 1), len(low))
        assert low == pytest.approx(signal[::2] + updates / 2, abs=0.52)
