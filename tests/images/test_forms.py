"""Structure that the network does not see is taken out in front of it."""

import io
import lzma
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import draw
import iwt
import scientific
from fuzz.mutations import Opened
from iwt.images.forms import selection
from iwt.images.tiles import encode_tile
from restoring import round_trip
from writing import tiff_of

KINDS = {
    "sky": (scientific.sky(150, 131), 0.88),
    "sky of doubles": (scientific.with_specials(scientific.sky(150, 131, "f8")), 0.95),
    "sky of halves": (scientific.with_specials(scientific.sky(150, 131, "f2")), 0.95),
    "mosaic": (scientific.mosaic(151, 203), 0.97),
    "slices": (scientific.slices(24, 37), 0.97),
    "ultrasound": (scientific.ultrasound(150, 131), 0.98),
    "lattice": (scientific.lattice(150, 131), 0.5),
    "smooth": ((280 + scientific.terrain(150, 131)).astype("f8"), 0.7),
    "symmetric": (scientific.symmetric(150, 131), 0.6),
}


def size_of(array, **options):
    data = iwt.encode(array, verify=False, **options)
    assert iwt.decode(data).tobytes() == array.tobytes()
    return len(data)


def size_without_steps(array, **options):
    def plainly(samples, method, _):
        return encode_tile(samples, replace(method, is_extended=False))

    with mock.patch("iwt.images.coding.encode_formed", plainly):
        return size_of(array, **options)


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_gains(name):
    array, share = KINDS[name]
    assert size_of(array) < share * size_without_steps(array)


@pytest.mark.parametrize("name", KINDS)
def test_previews_and_regions_are_exact_samples(name):
    array = KINDS[name][0]
    data, frames = iwt.encode(array), (slice(None),) * (array.ndim == 4)
    for reduce in range(7):
        wanted = array[(*frames, *(slice(None, None, 1 << reduce),) * 2)]
        assert iwt.decode(data, reduce=reduce).tobytes() == wanted.tobytes()
    wanted = array[(*frames, slice(3, 20), slice(5, 14))]
    assert iwt.decode(data, region=(5, 3, 9, 17)).tobytes() == wanted.tobytes()


@pytest.mark.parametrize("name", KINDS)
def test_salvage_keeps_the_coarse_samples(name):
    array = KINDS[name][0]
    data = bytearray(iwt.encode(array))
    image = Opened(bytes(data)).directory.images[0]
    data[next(p.offset for p in image.pieces[0][::-1] if p.length)] ^= 1
    assert iwt.decode_file(bytes(data), out := io.BytesIO(), salvage=True).damage
    found = np.load(io.BytesIO(out.getvalue()))
    corner = (0,) if array.ndim == 4 else ()
    coarse = (*corner, *(slice(None, None, 2 << image.method.levels),) * 2)
    assert found.shape == array.shape and found[coarse].tobytes() == array[coarse].tobytes()


def test_frames_that_would_not_gain_make_no_montage():
    apart = np.stack([scientific.counts(37, 37, seed) for seed in range(24)])[..., None]
    scaled = scientific.slices(24, 37) * np.linspace(1, 2, 24)[:, None, None, None]
    for array in apart, scaled, np.stack([apart[0] // 9 + n for n in range(24)]):
        assert size_of(array) <= size_without_steps(array)


def test_a_mosaic_gains_at_fast_and_has_smooth_previews():
    array = KINDS["mosaic"][0][:150, :202]
    assert size_of(array, effort="fast") < 0.85 * size_without_steps(array, effort="fast")
    means = array.reshape(75, 2, 101, 2).mean((1, 3))
    assert abs(iwt.decode(iwt.encode(array, effort="fast"), reduce=1) - means).max() <= 0.5


@pytest.mark.parametrize("photometric", [1, 32803])
def test_a_tag_brings_a_trial_that_the_samples_would_not(photometric):
    data = tiff_of(KINDS["mosaic"][0], photometric=photometric)
    with mock.patch.object(selection, "looks_like_mosaic", return_value=False):
        image = Opened(round_trip(data, effort="normal")[1]).directory.images[0]
    assert image.method.is_extended == (photometric == 32803)


@pytest.mark.parametrize("effort", ["fast", "normal"])
def test_a_photograph_needs_nothing_new(effort):
    for array in draw.textured(200, 200), draw.textured(200, 200)[..., 1]:
        assert not Opened(iwt.encode(array, effort=effort)).directory.images[0].method.is_extended


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("gain", [1, 7, 61])
def test_scaled_integers_cost_little_more_than_the_integers(dtype, gain):
    noise = np.random.default_rng(1).integers(gain, size=(400, 400))
    integers = scientific.counts(400, 400).astype("i4") * gain + noise
    floats = (integers * 0.01 - 7.3).astype(dtype)
    floats[:9, :9] = -9999
    assert size_of(floats) < (1.03 if gain == 1 else 1.2) * size_of(integers)


@pytest.mark.parametrize("blank", [np.nan, -9999, 0, 3.4e38])
def test_no_data_is_nearly_free(blank):
    array = np.full((300, 400), blank, "f4")
    array[:, :100] = scientific.sky(300, 100)
    assert size_of(array) < 1.04 * size_of(array[:, :100])


def test_short_mantissas_of_varying_length():
    sums = scientific.sky(150, 150).astype("f8") + scientific.sky(150, 150)[::-1] / np.float32(3)
    assert size_of(sums) < len(lzma.compress(sums.tobytes()))


def test_negative_values_without_their_sign_bits():
    signed = scientific.counts(150, 150).astype("i2") - 2000
    assert size_of(signed & 4095) < 1.02 * size_of(signed)


@pytest.mark.parametrize("shape", [(3, 5, 19), (20, 7, 2, 3), (100, 8, 8, 1)])
def test_small_noisy_planes_get_no_long_tables(shape):
    noise = np.random.default_rng(0).integers(0, 1 << 16, shape, "u2")
    assert size_of(noise, effort="fast") < 1.5 * noise.nbytes


@settings(max_examples=60)
@given(st.sampled_from(["f2", "f4", "f8"]), st.integers(0, 1 << 32), st.integers(0, 3))
def test_any_floats_come_back(dtype, seed, levels):
    rng, info = np.random.default_rng(seed), np.finfo(dtype)
    scale = rng.choice([1, info.smallest_normal, info.smallest_normal * 9, info.max / 3])
    with np.errstate(all="ignore"):
        spread = np.exp(rng.normal(0, rng.choice([0, 1, 30]), (20, 23)))
        smooth = scientific.terrain(20, 23) + rng.choice([0, 1.001, -5])
        values = ((smooth + rng.normal(0, rng.choice([0, 1]), (20, 23))) * spread * scale).astype(
            dtype
        )
    patterns = values.view(f"u{values.itemsize}")
    is_wild = rng.random(values.shape) < rng.choice([0, 0.02, 0.6])
    patterns[is_wild] = np.frombuffer(rng.bytes(values.nbytes), patterns.dtype)[: is_wild.sum()]
    patterns >>= (cut := int(rng.choice([0, 0, 3])))
    patterns <<= cut
    assert size_of(values, levels=levels) < values.nbytes + 500
