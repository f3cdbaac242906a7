"""Filter pairs factored into lifting steps, against PyWavelets."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st

import iwt
from iwt.transforms.catalogue import WAVELETS

NAMES = [
    "haar",
    "db2",
    "db3",
    "db4",
    "db6",
    "sym4",
    "sym5",
    "coif1",
    "coif2",
    "bior1.3",
    "bior2.2",
    "bior3.1",
    "bior4.4",
    "rbio2.4",
]


def factored(name, **options):
    return iwt.factor_filters(*pywt.Wavelet(name).filter_bank[:2], **options)


def assert_filters(wavelet, low, high):
    """Away from the ends, the scaled bands are every other output of the filters."""
    signal = np.random.default_rng(1).integers(-(1 << 20), 1 << 20, 200)
    bands = iwt.forward(signal, wavelet, 1)
    halves = bands.coarse[0], bands.details[0].hl[0]
    for band, scale, taps in zip(halves, wavelet.scales, (low, high), strict=True):
        outputs = np.convolve(signal, taps)
        errors = (np.abs(band[40:60] * scale - outputs[at : at + 40 : 2]) for at in range(50, 130))
        assert min(map(max, errors)) < 1e-4 * np.abs(outputs).max()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("unit_scale", [False, True])
def test_the_steps_give_the_filters_and_travel_in_the_stream(name, unit_scale):
    wavelet = factored(name, unit_scale=unit_scale)
    assert_filters(wavelet, *pywt.Wavelet(name).filter_bank[:2])
    if unit_scale:
        assert np.abs(wavelet.scales) == pytest.approx([1, 1])
    image = np.random.default_rng(2).choice(np.array([0, 65535], np.uint16), (13, 18))
    for variant in ("lifting", "modular"):
        data = iwt.encode(image, wavelet=wavelet, variant=variant, levels=2, verify=False)
        assert np.array_equal(iwt.decode(data), image)


def test_the_nine_seven_pair_gives_the_published_constants():
    wavelet = factored("bior4.4")
    taps = [weight / (1 << step.shift) for step in wavelet.steps for weight in step.weights]
    published = -1.586134342, -0.05298011854, 0.8829110762, 0.4435068522
    assert taps == pytest.approx(np.repeat(published, 2), abs=1e-6)
    assert wavelet.scales[0] == pytest.approx(1.149604398)


def test_the_built_in_six_tap_steps_are_daubechies_filter():
    wavelet = iwt.Wavelet("d6", WAVELETS["d6"].steps, scales=factored("db3").scales)
    assert_filters(wavelet, *pywt.Wavelet("db3").filter_bank[:2])


@given(st.lists(st.integers(-8, 8), min_size=4, max_size=4))
def test_a_pair_made_by_lifting_is_factored(eighths):
    a, b, c, d = np.array(eighths) / 8
    high = np.array([a, 1, b])
    low = np.convolve([c, 0, d], high) + [0, 0, 1, 0, 0]
    assert_filters(iwt.factor_filters(low, high), low, high)


@pytest.mark.parametrize(
    ("low", "high", "cause"),
    [
        ([1, 1], [1, 1], "perfect-reconstruction"),
        ([1, 2, 3, 4], [1, -1, 5], "perfect-reconstruction"),
        ([0, 0], [0, 0], "perfect-reconstruction"),
        ([], [1], "finite numbers"),
        ([[1], [1, 2]], [1, -1], "do not make an array"),
        (["a", "b"], [1, -1], "finite numbers"),
        (1, [1, -1], "finite numbers"),
        ([1, float("nan")], [1, -1], "finite numbers"),
        ([[1, 1]], [1, -1], "finite numbers"),
    ],
)
def test_other_filters_are_refused(low, high, cause):
    with pytest.raises(iwt.IwtError, match=cause):
        iwt.factor_filters(low, high)


@pytest.mark.parametrize(
    "step", [(2, 0, (1,), 0, 0), (0, 0, (), 0, 0), (0, 0, (1,), 25, 0), (0, 0, (1 << 27,), 0, 0)]
)
def test_steps_that_a_stream_cannot_carry_are_refused(step):
    with pytest.raises(iwt.OptionError, match="steps"):
        iwt.encode(np.zeros((4, 4), np.uint8), wavelet=iwt.Wavelet("mine", (iwt.Step(*step),)))
