"""The precoders against Calderbank et al., section 2.1."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import iwt
from iwt.transforms.precoder import haar_shifts

HAAR = np.array([[1, 1], [-1, 1]])
signals = st.lists(st.integers(-65535, 65535), max_size=30)
first_taps = st.floats(1, 9) | st.floats(-9, -1)


def test_the_shifts_solve_the_precoders_equation():
    remainders = np.random.default_rng(1).integers(0, 64, (200, 2)) / 64
    shifts = haar_shifts(remainders)
    assert np.array_equal(shifts, (shifts @ (np.eye(2) - HAAR).T + remainders) % 1)


def test_the_haar_precoder_gives_sums_and_differences():
    plane = np.random.default_rng(2).integers(0, 65536, (6, 8))
    down, across = (np.kron(np.eye(n // 2), HAAR) for n in plane.shape)
    whole = down @ plane @ across.T
    bands = iwt.forward(plane, "s", 1, variant="precoder")
    expected = whole[::2, ::2], whole[::2, 1::2], whole[1::2, ::2], whole[1::2, 1::2]
    assert all(map(np.array_equal, (bands.coarse, *bands.details[0]), expected))


@given(signals, first_taps, st.lists(st.floats(-9, 9), max_size=4))
def test_any_causal_filter_is_undone(samples, first, rest):
    assert iwt.unprecode(iwt.precode(samples, [first, *rest]), [first, *rest]) == samples


@pytest.mark.parametrize("taps", [[1, 0.3], [1.5, 0.25, -0.4], [-2.7, 1.1], [1.25]])
def test_outputs_are_the_filters_for_inputs_lowered_by_less_than_one(taps):
    samples = np.random.default_rng(3).integers(-999, 999, 40)
    matrix = sum(tap * np.eye(40, k=-delay) for delay, tap in enumerate(taps))
    lowered_by = samples - np.linalg.solve(matrix, iwt.precode(samples, taps))
    assert lowered_by.min() > -1e-9
    assert lowered_by.max() < 1 / abs(taps[0])


@given(signals)
def test_a_filter_of_integers_is_a_plain_convolution(samples):
    expected = np.convolve([*samples, 0], [2, -3, 1])[: len(samples)]
    assert iwt.precode(samples, [2, -3, 1]) == expected.tolist()


def test_samples_beyond_double_precision_stay_exact():
    sample = 3**60
    assert iwt.precode([sample], [1.5]) == [int(Fraction(3, 2) * sample)]
    assert iwt.unprecode(iwt.precode([sample, -sample], [1.5, 3.1]), [1.5, 3.1])[1] == -sample


@pytest.mark.parametrize("taps", [[], [0.99, 1], [0], [1, float("nan")], [float("inf")]])
@pytest.mark.parametrize("function", [iwt.precode, iwt.unprecode])
def test_filters_without_a_precoder_are_refused(function, taps):
    with pytest.raises(iwt.OptionError, match="at least 1 in magnitude"):
        function([1, 2], taps)


def test_a_longer_wavelet_gets_the_reason_and_an_alternative():
    with pytest.raises(iwt.OptionError, match="singular.*use the wavelet s.*lifting or expansion"):
        iwt.forward([1, 2], "d4", variant="precoder")
