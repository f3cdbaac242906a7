"""The embedded coder."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import draw
import iwt
from iwt.coders import forests, spiht
from iwt.transforms.catalogue import Choice
from iwt.transforms.gains import synthesis_gains


def psnr(picture, original):
    return 10 * np.log10(255**2 / np.mean((picture - original.astype(float)) ** 2))


@pytest.mark.parametrize("wavelet", ["s+p", "9-7", "spline-4-3"])
def test_back_ends_agree_on_the_stream_and_on_its_prefixes(wavelet):
    samples, outcomes = draw.alpha(19, 22), set()
    for name in iwt.available_backends():
        iwt.select_backend(name)
        data = iwt.encode(samples, coder="spiht", wavelet=wavelet, levels=3)
        cuts = (iwt.decode(data[:n], partial=True).tobytes() for n in range(200, len(data), 170))
        outcomes.add((data, *cuts))
    assert len(outcomes) == 1


@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 7), st.integers(1, 3))
def test_the_trees_hold_every_coefficient_once(height, width, levels, planes):
    trees = forests.trees_of((height, width), levels, planes)
    assert sorted(trees.order) == list(range(height * width * planes))
    assert trees.first_child[-1] == len(trees.order)


@settings(max_examples=25)
@given(st.lists(st.integers(-(2**31), 2**31 - 1), min_size=30, max_size=30), st.integers(0, 9))
def test_any_coefficients_and_weights_are_lossless(values, seed):
    trees = forests.trees_of((5, 6), 2, 1)
    steps = np.random.default_rng(seed).integers(2, 1 << spiht.STEP_BITS, 7) >> seed
    forest = spiht.Forest(trees.first_child, trees.bands, trees.roots, steps + 1)
    values, streams = np.array(values, np.int32), set()
    passes = spiht.pass_count(values, forest)
    for name in "reference", "auto":
        iwt.select_backend(name)
        streams.add(data := spiht.encode(values, forest, passes))
        assert np.array_equal(spiht.decode(data, forest, passes, whole=True), values)
    assert len(streams) == 1


def test_every_prefix_after_the_head_decodes():
    samples = draw.alpha(12, 12)
    data = iwt.encode(samples, coder="spiht")
    decoded = 0
    for length in range(len(data)):
        try:
            assert iwt.decode(data[:length], partial=True).shape == samples.shape
            decoded += 1
        except iwt.TruncatedError:
            assert not decoded
    assert decoded > len(data) - 130


def test_gains_are_jpeg_2000s_for_the_5_3_wavelet():
    # The norms of its synthesis filters (1/2, 1, 1/2) and (-1/8, -1/4, 3/4, -1/4, -1/8).
    low, high = 1.5**0.5, (46 / 64) ** 0.5
    expected = [low * low, low * high, high * low, high * high]
    assert synthesis_gains(Choice("2-2"), (64, 64), 1) == pytest.approx(expected)


def test_a_rate_gives_the_picture_that_a_cut_at_that_rate_gives():
    samples = draw.textured(96, 96)
    data = iwt.encode(samples, coder="spiht")
    qualities = []
    for bpp in 0.5, 1, 2:
        at_rate = iwt.decode(data, bpp=bpp)
        assert np.array_equal(at_rate, iwt.decode(data[: int(bpp * 96 * 96 / 8)], partial=True))
        qualities.append(psnr(at_rate, samples))
    assert qualities == sorted(set(qualities))
    assert np.array_equal(iwt.decode(data, bpp=50), samples)


def test_spiht_needs_a_lifting_wavelet():
    with pytest.raises(iwt.OptionError, match="lifting"):
        iwt.encode(np.zeros((4, 4), np.uint8), coder="spiht", variant="precoder")


def test_barbara_at_a_ratio_of_ten(corpus):
    barbara = np.asarray(Image.open(corpus / "classic/barbara.bmp").convert("L"))
    data = iwt.encode(barbara, coder="spiht", wavelet="spline-3-3", levels=6)
    assert psnr(iwt.decode(data[: barbara.size // 10], partial=True), barbara) >= 33.0
