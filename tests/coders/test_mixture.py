"""`normal` and `max`: the integer model against its real-valued equations, and whole streams."""

import math
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import draw
import iwt
from iwt.coders.mixture import distribution, fixed, model, network
from iwt.coders.mixture.features import Surroundings
from iwt.coders.mixture.taps import TAP_SUM_LIMIT
from iwt.coders.weights import WEIGHTS_FOLDER, full_name

EFFORTS = ["normal", "max"]
NATIVE = [name for name in iwt.available_backends() if name != "reference"]
needs_kernels = pytest.mark.skipif(not NATIVE, reason="too large for the reference back end")


def size(samples, effort="normal"):
    return len(iwt.encode(samples, effort=effort))


def streams_of(samples, backends, **options):
    streams = set()
    for name in backends:
        iwt.select_backend(name)
        streams.add(data := iwt.encode(samples, verify=False, **options))
        assert np.array_equal(iwt.decode(data), samples), name
    return streams


def hostile(shape, seed):
    """A ramp, so that no table makes it narrow, under spikes and patches of both extremes."""
    rng = np.random.default_rng(seed)
    ramp = np.arange(math.prod(shape)).reshape(shape) * 37 % 65536
    spikes = rng.choice([0, 65535], shape)
    patches = np.arange(shape[-2])[:, None] // 9 % 2 == 0
    return np.where(patches & (rng.random(shape) < 0.7), spikes, ramp).astype(np.uint16)


def test_normal_is_the_default():
    image = iwt.info(iwt.encode(draw.textured(16, 16))).images[0]
    assert (image.coder, image.weights.split(".")[0]) == ("mixture", "normal-1")


@pytest.mark.parametrize("option", [{"wavelet": "4-2"}, {"colour": "rct"}])
def test_naming_a_classic_transform_selects_sp25(option):
    assert iwt.info(iwt.encode(draw.textured(16, 16), **option)).images[0].coder == "sp25"


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize(
    "samples",
    [draw.textured(21, 26), draw.grey(70, 13), hostile((3, 9, 20, 1), 1), draw.smooth(1, 40)],
    ids=["colour", "two stripes", "frames", "one row"],
)
def test_every_back_end_writes_the_same_bytes(samples, effort):
    assert len(streams_of(samples, iwt.available_backends(), effort=effort)) == 1


@needs_kernels
@pytest.mark.parametrize("effort", EFFORTS)
def test_kernels_agree_with_fitted_taps_and_many_streams(effort):
    for samples in (draw.textured(200, 190), hostile((1, 180, 190, 3), 2)):
        assert len(streams_of(samples, NATIVE, effort=effort)) == 1


@needs_kernels
def test_the_reference_writes_fitted_taps_as_the_kernels_do():
    samples = draw.textured(170, 170)[..., 1]
    expected = iwt.encode(samples, levels=1)
    iwt.select_backend("reference")
    assert iwt.encode(samples, levels=1, verify=False) == expected


@needs_kernels
def test_threads_do_not_change_the_bytes():
    samples = draw.grey(40, 2300)
    assert len({iwt.encode(samples, threads=threads) for threads in (1, 2, 5)}) == 1


@needs_kernels
@settings(max_examples=40)
@given(
    shape=st.tuples(st.integers(1, 3), st.integers(1, 70), st.integers(1, 70), st.integers(1, 8)),
    dtype=st.sampled_from(["?", "u1", "i1", "u2", "i2", "u4", "f4"]),
    levels=st.integers(0, 7),
    noise=st.sampled_from([0, 1, 30]),
)
def test_any_shape_and_type_comes_back(shape, dtype, levels, noise):
    rng = np.random.default_rng(0)
    values = np.indices(shape).sum(0) * 1.3 - 20 + rng.normal(0, noise, shape)
    samples = values.astype(np.int64).astype(dtype)
    decoded = iwt.decode(iwt.encode(samples, levels=levels, verify=False))
    assert (decoded.dtype, decoded.tobytes()) == (samples.dtype, samples.tobytes())


@needs_kernels
def test_each_effort_is_smaller_than_the_one_before():
    samples = draw.textured(256, 256)
    assert size(samples, "max") < size(samples, "normal") < size(samples, "fast")


@needs_kernels
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_noise_grows_by_under_one_percent(dtype):
    samples = np.random.default_rng(0).integers(0, np.iinfo(dtype).max + 1, (128, 128, 3), dtype)
    assert size(samples) < 1.01 * samples.nbytes


@needs_kernels
@pytest.mark.parametrize("drawing", [draw.textured, draw.deep])
def test_a_flat_area_costs_almost_nothing(drawing):
    picture = drawing(128, 128)
    small, large = (
        np.pad(picture, ((0, n), (0, n), (0, 0)), constant_values=40) for n in (64, 384)
    )
    assert 8 * (size(large) - size(small)) / (large.size - small.size) < 0.03


@needs_kernels
def test_a_frame_is_predicted_from_the_one_before():
    rng = np.random.default_rng(0)
    scene = draw.textured(192, 192)[..., 1:2].astype(np.int16) * 8 + rng.integers(
        0, 64, (192, 192, 1)
    )
    stack = (scene + rng.integers(0, 3, (4, *scene.shape))).astype(np.int16)
    assert size(stack) < 0.7 * sum(size(frame) for frame in stack)


def test_unknown_weights_are_named(monkeypatch):
    data = iwt.encode(draw.textured(24, 24))
    monkeypatch.setattr(os, "listdir", lambda _: [])
    model.load_model.cache_clear()
    with pytest.raises(iwt.UnsupportedError, match="needs the weights 'normal-1"):
        iwt.decode(data)


def test_the_weights_are_small_and_cannot_overflow():
    names = os.listdir(WEIGHTS_FOLDER)
    assert sum(os.path.getsize(os.path.join(WEIGHTS_FOLDER, n)) for n in names) < 10**6
    for name in map(full_name, ("normal-1", "max-1")):
        shipped = model.load_model(name)
        assert max(np.abs(taps).sum() for taps in shipped.taps) <= TAP_SUM_LIMIT
        assert max(np.abs(w).max() for w in shipped.weights) <= network.WEIGHT_LIMIT
        largest_input = (8192 + 3 * 256) >> 2
        assert max(shipped.design.widths(2)) * largest_input * network.WEIGHT_LIMIT < 2**31
        assert (shipped.design.batch + 32) * largest_input * network.SIGNAL_LIMIT < 2**31


def test_fixed_point_logarithms():
    values = np.arange(512, 1 << 20, 97)
    assert np.abs(fixed.log2(values) / 256 - np.log2(values)).max() < 0.02
    logarithms = np.arange(10 * 256, 29 * 256)
    assert np.abs(np.log2(fixed.exp2(logarithms)) - logarithms / 256).max() < 0.015


def mixture_of(outputs, maximum, scale, codes):
    ones = np.ones(len(codes), np.int64)
    seen = Surroundings(0 * ones, ones * (maximum // 2 << 11), ones * int(scale * 2048), None)
    return distribution.Mixture(np.outer(ones, outputs), seen, maximum, len(outputs) // 3)


def real_masses(outputs, maximum, scale):
    means, widths, logits = np.reshape(outputs, (3, -1, 1)) / 256
    edges = (np.arange(maximum) + 0.5 - maximum // 2 - means * scale) / (0.75 * scale * 2**widths)
    below = (2**logits / (1 + np.exp(-edges))).sum(0) / (2**logits).sum()
    return np.diff([0, *below, 1])


@pytest.mark.parametrize(("maximum", "scale"), [(1, 0.5), (255, 3), (65535, 900)])
def test_intervals_follow_a_mixture_of_logistics(maximum, scale):
    outputs, codes = [40, -300, -200, 250, 100, -100], np.arange(maximum + 2)
    masses = np.diff(mixture_of(outputs, maximum, scale, codes).start(codes)) / 2**24
    expected = real_masses(outputs, maximum, scale)
    assert (expected * np.log2((expected + 1e-30) / masses)).sum() < 0.02


@given(
    outputs=st.lists(st.integers(-(2**20), 2**20), min_size=9, max_size=9),
    maximum=st.sampled_from([1, 2, 255, 4093, 4094, 65535]),
    scale=st.sampled_from([0.25, 1.7, 300, 69000]),
)
@settings(max_examples=25)
def test_every_code_has_an_interval_whatever_the_network_says(outputs, maximum, scale):
    codes = np.arange(maximum + 2)
    starts = mixture_of(outputs, maximum, scale, codes).start(codes)
    assert (starts[0], starts[-1]) == (0, 2**24)
    assert np.diff(starts).min() >= 1
    assert starts[1] >= 2 and starts[-2] <= 2**24 - 2


def test_gradients_follow_the_cost():
    outputs, codes = np.array([40, -300, -200, 250, 100, -100]), np.arange(118, 136)
    gradients = mixture_of(outputs, 255, 3, codes).gradients(codes) / 512
    for index, nudge in enumerate(np.eye(6)):
        costs = [-np.log2(real_masses(outputs + s * nudge, 255, 3)[codes]) for s in (0.5, -0.5)]
        assert np.abs(gradients[:, index] - 256 * (costs[0] - costs[1])).max() < 0.15
