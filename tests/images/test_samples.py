"""Every kind of sample comes back, and what is cheap costs little more than its plain form."""

import io

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import draw
import iwt

RGB = draw.textured(144, 192).astype(np.uint8)
GREY = RGB[..., 1]
WIDE = GREY.astype(np.uint16)


def size_of(array):
    """The coded size of an array that is seen to come back bit for bit."""
    data = iwt.encode(array, effort="fast", verify=False)
    back = iwt.decode(data)
    assert (back.dtype, back.shape, back.tobytes()) == (array.dtype, array.shape, array.tobytes())
    return len(data)


def noise(shape, dtype):
    count = np.prod(shape) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(0).bytes(count), dtype).reshape(shape)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("bits", range(1, 33))
def test_noise_of_any_depth_costs_about_its_depth(bits, signed):
    low = -(1 << bits - 1) if signed else 0
    samples = np.random.default_rng(bits).integers(low, low + (1 << bits), (64, 64))
    samples[0, :2] = low, low + (1 << bits) - 1
    dtype = np.min_scalar_type(low or (1 << bits) - 1)
    assert size_of(samples.astype(dtype)) < (bits + 1.5) * samples.size / 8 + 256


def test_every_float16_value():
    values = np.arange(1 << 16, dtype=np.uint16)
    np.random.default_rng(0).shuffle(values)
    assert size_of(values.view(np.float16).reshape(256, 256)) > values.nbytes


@pytest.mark.parametrize("dtype", ["<f2", "<f4", "<f8", ">f2", ">f4", ">f8"])
def test_nan_payloads_and_negative_zero(dtype):
    plain = (GREY / 255).astype(dtype)
    odd = plain.copy()
    odd[0, :5] = -0.0, 0.0, np.inf, -np.inf, np.finfo(dtype).smallest_subnormal
    patterns = odd.view(dtype.replace("f", "u"))
    patterns[1, :2] = patterns[0, 2:4] + 1  # signalling NaNs of both signs
    patterns[2, :2] = patterns[0, 2:4] + 0x2A5
    assert np.isnan(odd[1:3, :2]).all()
    assert size_of(odd) < 1.1 * size_of(plain)


@given(
    st.sampled_from(["u1", "i1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"]),
    st.sampled_from("<>"),
    arrays.array_shapes(min_dims=2, max_dims=4, max_side=7),
    st.data(),
)
def test_any_strides_and_byte_order(kind, order, shape, data):
    turned = noise(shape, order + kind).transpose(data.draw(st.permutations(range(len(shape)))))
    view = turned[tuple(slice(None, None, data.draw(st.sampled_from([1, -1, 2]))) for _ in shape)]
    assert size_of(view) == size_of(np.ascontiguousarray(view))


CHEAP = {
    "unused low bits": (WIDE << 4, GREY),
    "unused low bits in colour": (RGB.astype(np.uint16) << 6, RGB),
    "unused high bits": (GREY.astype(np.uint32), GREY),
    "8 bits widened to 16": (WIDE * 257, GREY),
    "colour widened to 16": (RGB.astype(np.uint16) * 257, RGB),
    "signed": (GREY.astype(np.int16) - 128, GREY),
    "whole numbers as floats": (GREY.astype(np.float32), GREY),
    "fractions of 255": (GREY / 255, GREY),
    "sparse histogram": (np.rint(65535 * (GREY / 255) ** 1.5).astype(np.uint16), GREY),
    "stretched contrast": (np.rint((GREY >> 2) * 3.7).astype(np.uint8), GREY >> 2),
    "opaque alpha": (np.dstack([RGB, np.full_like(GREY, 255)]), RGB),
    "constant first channel": (np.dstack([np.full_like(GREY, 7), GREY]), GREY),
    "grey as RGB": (np.dstack([GREY] * 3), GREY),
    "grey as RGBA": (np.dstack([GREY] * 3 + [np.full_like(GREY, 255)]), GREY),
}


@pytest.mark.parametrize("kind", CHEAP)
def test_cheap_samples_cost_what_their_plain_form_does(kind):
    disguised, plain = CHEAP[kind]
    # The allowance is for a table of the values in use.
    assert size_of(disguised) <= size_of(plain) + 64 + 2 * len(np.unique(plain))


PALETTE = {"photometric": "palette", "colormap": noise((3, 256), np.uint16)}
TIFFS = {
    "bilevel": (GREY > 128, {}),
    "int16": (GREY.astype(np.int16) * -9, {}),
    "int32": (GREY.astype(np.int32) * -70001, {}),
    "uint32": (GREY.astype(np.uint32) << 24, {}),
    **{f"float{n}": ((GREY / 7).astype(f"float{n}"), {}) for n in (16, 32, 64)},
    "CMYK": (np.dstack([RGB, GREY // 2]), {"photometric": "separated"}),
    "Lab": (RGB, {"photometric": "cielab"}),
    "palette": (GREY, PALETTE),
    "7 channels": (np.dstack([RGB, RGB // 2, GREY]), {"photometric": 1, "planarconfig": "contig"}),
    **{f"packed {n}": (WIDE << n - 8 | 1, {"bitspersample": n}) for n in (10, 12, 14)},
}


@pytest.mark.parametrize("kind", TIFFS)
def test_samples_of_a_tiff_go_through_the_codec(kind):
    samples, options = TIFFS[kind]
    source, coded, back = io.BytesIO(), io.BytesIO(), io.BytesIO()
    tifffile.imwrite(source, samples, **options)
    assert not iwt.encode_file(source.getvalue(), coded, effort="fast").info.stored
    iwt.decode_file(coded.getvalue(), back)
    assert back.getvalue() == source.getvalue()
    assert np.array_equal(iwt.decode(coded.getvalue()), samples)
