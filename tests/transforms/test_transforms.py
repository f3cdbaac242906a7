"""What holds for every transform that `iwt.wavelets` lists."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import iwt

LISTED = {wavelet.name: wavelet for wavelet in iwt.wavelets()}
VALID = [
    (name, variant, expansion)
    for name, wavelet in LISTED.items()
    for variant in wavelet.variants
    for expansion in (wavelet.expansions if variant == "expansion" else [None])
]
every_transform = pytest.mark.parametrize(("name", "variant", "expansion"), VALID)


def extremes(size, dtype):
    ends = np.array([np.iinfo(dtype).min, np.iinfo(dtype).max], dtype)
    checkers = np.indices(size).sum(0) % 2
    return ends[checkers], ends[checkers | 1], np.random.default_rng(1).choice(ends, size)


def assert_inverts(samples, levels, name, variant, expansion):
    restored = iwt.inverse(iwt.forward(samples, name, levels, variant=variant, expansion=expansion))
    assert restored.dtype == samples.dtype
    assert np.array_equal(restored, samples), samples.shape


@every_transform
def test_small_sizes_invert(name, variant, expansion):
    rng = np.random.default_rng(1)
    for size in (*product(range(1, 5), repeat=2), *range(5, 10), (9, 1), (7, 10)):
        assert_inverts(rng.integers(0, 65536, size, np.uint16), 2, name, variant, expansion)


@every_transform
def test_extreme_samples_invert(name, variant, expansion):
    for samples in extremes((17, 12), np.int16):
        assert_inverts(samples, 5, name, variant, expansion)


@every_transform
def test_streams_decode(name, variant, expansion):
    options = {"wavelet": name, "variant": variant, "expansion": expansion, "verify": False}
    colour = np.stack(extremes((9, 14), np.uint16), -1)
    for samples, levels in (colour, 4), (colour[:1, :1, 1], 1), (colour[:3, :2, 2], 0):
        assert np.array_equal(iwt.decode(iwt.encode(samples, levels=levels, **options)), samples)


@given(
    st.sampled_from(VALID),
    arrays(st.sampled_from(["?", "u1", "i1", "u2", "i2"]), array_shapes(max_dims=2, max_side=20)),
    st.integers(0, iwt.MAX_LEVELS),
)
def test_any_samples_invert(transform, samples, levels):
    assert_inverts(samples, levels, *transform)


@pytest.mark.parametrize("transform", [each for each in VALID if each[1] != "lifting"], ids=str)
def test_24_bits_invert_though_the_coefficients_would_outgrow_32(transform):
    samples = np.random.default_rng(1).choice([-(1 << 24), 1 << 24], (20, 17), p=[0.1, 0.9])
    assert_inverts(samples, 5, *transform)


def test_every_other_combination_is_refused_with_the_valid_ones():
    samples = np.zeros((2, 2), np.uint8)
    for name, wavelet in LISTED.items():
        cases = [("variant", each, wavelet.variants) for each in iwt.VARIANTS]
        cases += [("expansion", e, wavelet.expansions or wavelet.variants) for e in iwt.EXPANSIONS]
        for (option, value, valid), function in product(cases, (iwt.forward, iwt.encode)):
            if value not in valid:
                with pytest.raises(iwt.OptionError, match=".*".join(valid)):
                    function(samples, wavelet=name, **{option: value})


@pytest.mark.parametrize(
    "options",
    [
        {"wavelet": "spline-5-1"},
        {"variant": "nope"},
        {"expansion": "nope"},
        {"variant": "modular", "expansion": "uniform"},
        {"levels": -1},
    ],
)
def test_unknown_options_are_refused(options):
    with pytest.raises(iwt.OptionError):
        iwt.forward([1, 2], **options)


@pytest.mark.parametrize("samples", [[], [0.5], 3, [[[1]]], [1 << 25], [[1], [1, 2]]], ids=str)
def test_other_samples_are_refused(samples):
    with pytest.raises(iwt.UnsupportedError):
        iwt.forward(samples)


def vanishing_moments(taps, frequencies):
    """The order of the zero at frequency 0, as the slope of the response on logarithmic axes."""
    gains = np.abs(np.exp(1j * np.outer(frequencies, np.arange(len(taps)))) @ taps)
    return round(np.polyfit(np.log(np.tan(frequencies / 2)), np.log(gains), 1)[0])


@pytest.mark.parametrize("name", LISTED)
def test_the_listed_vanishing_moments(name):
    levels = 3 if name == "dct-8" else 1
    period, place = 1 << levels, 48 >> levels
    analysis = np.zeros(96)
    for phase in range(period):
        bands = iwt.forward(np.eye(96, dtype=int)[48 + phase] << 24, name, levels)
        analysis[period - 1 - phase :: period] = bands.details[0].hl[0]
    bands = iwt.forward(np.zeros(96, int), name, levels)
    bands.details[0].hl[0, place] = 1 << 24
    # Nearer to 0, a zero of order 8 sinks below the error of the fixed-point taps.
    frequencies = np.array([0.55, 0.7] if name.startswith("spline") else [0.2, 0.3])
    found = (vanishing_moments(taps, frequencies) for taps in (analysis, iwt.inverse(bands)))
    assert tuple(found) == LISTED[name].moments


@pytest.mark.parametrize("name", [name for name, variant, _ in VALID if variant == "modular"])
@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.uint16])
def test_modular_coefficients_take_no_more_bits_than_the_samples(name, dtype):
    half = 1 << np.iinfo(dtype).bits - 1
    for samples in extremes((11, 16), dtype):
        mosaic = iwt.forward(samples, name, 3, variant="modular").mosaic()
        assert -half <= mosaic.min() <= mosaic.max() < half


def test_modular_lifting_is_plain_lifting_where_nothing_wraps():
    samples = np.random.default_rng(1).integers(-99, 99, (9, 12), np.int16)
    plain, modular = (iwt.forward(samples, variant=each) for each in ("lifting", "modular"))
    assert np.array_equal(plain.mosaic(), modular.mosaic())
