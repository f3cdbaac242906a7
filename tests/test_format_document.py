"""A decoder that follows docs/format.md reads what iwt writes."""

import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import iwt
import plain_decoder
from iwt.container.records import SAMPLE_TYPES
from iwt.options import COLOURS
from iwt.transforms.catalogue import WAVELETS


def textured(*shape, noise=4):
    ramp = np.indices(shape).sum(0) * 3
    return ramp + np.random.default_rng(1).integers(0, noise, shape)


def decoded_fields(array, **options):
    """Checks the plain decoder's result, and returns the values of the fields that it read."""
    log, values = [], {}
    image = plain_decoder.decode(iwt.encode(array, effort="fast", **options), log)
    assert (image.shape, image.type) == (array.shape, array.dtype.str)
    little = array.byteswap() if array.dtype.str[0] == ">" else array
    assert image.samples == little.tobytes()
    for entry in log:
        if isinstance(entry, plain_decoder.Field):
            values.setdefault(entry.name, []).append(entry.value)
    return values


@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("shape", [(21, 26), (1, 300), (150, 3)])
def test_wavelets(wavelet, shape):
    array = textured(*shape).astype(np.uint16)
    assert decoded_fields(array, wavelet=wavelet, levels=3)["way"] == [1]


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_the_steps_are_the_librarys(wavelet):
    assert plain_decoder.steps_of(wavelet) == [
        (s.target, s.first, *s.weights, s.ahead, s.rounding, s.shift)
        for s in WAVELETS[wavelet].steps
    ]


@pytest.mark.parametrize("colour", COLOURS)
def test_colour_with_alpha_and_frames(colour):
    values = decoded_fields(textured(2, 19, 22, 4).astype(np.uint8), colour=colour)
    assert values["colour"] == [colour]
    assert set(values["way"]) == {1}


def test_channel_maps():
    base = textured(40, 40)
    sparse = (base // 16) ** 3
    array = np.dstack([base * 5 - 300, sparse, sparse, base * 0 + 7, base]).astype(np.int16)
    values = decoded_fields(array)
    assert values["map kind"] == [1, 2, 0, 1, 1]
    assert (values["step"][0], values["maximum"][2]) == (5, 0)


@pytest.mark.parametrize("dtype", SAMPLE_TYPES)
def test_sample_types(dtype):
    decoded_fields((textured(17, 18) - 50).astype(dtype))


def test_wide_codes_and_scaled_contexts():
    values = decoded_fields((textured(32, 32) * 999_983 + textured(32, 32, noise=99)).astype("u4"))
    assert len(values["way"]) == 2
    values = decoded_fields((textured(32, 32) * 300 + textured(32, 32, noise=1500)).astype("u2"))
    assert max(values["band header"]) >= 32


def test_several_tiles():
    assert len(decoded_fields(textured(5, 1100).astype(np.uint16))["map kind"]) == 2


def test_a_band_long_enough_to_halve_its_counts():
    array = (np.random.default_rng(2).random((200, 200)) < 0.02).astype(np.uint8)
    assert decoded_fields(array, levels=0)["stream count"] == [16]


def test_noise_is_plain_and_has_a_spare_copy():
    array = np.random.default_rng(3).integers(0, 1 << 16, (181, 185), np.uint16)
    assert len(iwt.encode(array)) > 1 << 16
    assert decoded_fields(array)["way"] == [0]


@given(
    arrays.arrays(
        st.sampled_from(list(SAMPLE_TYPES)),
        arrays.array_shapes(min_dims=2, max_dims=4, min_side=0, max_side=5),
    ),
    st.integers(0, 3),
)
def test_any_small_array(array, levels):
    decoded_fields(array, levels=levels)


def test_the_example_is_fresh():
    script = runpy.run_path(str(plain_decoder.DOCUMENT.with_name("example.py")))
    text = plain_decoder.DOCUMENT.read_text("utf-8")
    assert "| way | `01` | 1 |" in text
    assert script["refreshed"](text) == text, "run python docs/example.py"
