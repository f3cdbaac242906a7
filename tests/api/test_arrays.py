"""Arrays come back exactly, and from the same bytes on every back end."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import draw
import iwt
from iwt.images import coding

DTYPES = ["?", "u1", "i1", *(o + k + s for o in "<>" for k in "uif" for s in "248")]


def encoded(array, **options):
    """Round trips on every back end, without the encoder's own check."""
    results = set()
    for name in iwt.available_backends():
        iwt.select_backend(name)
        data = iwt.encode(array, effort="fast", verify=False, **options)
        back = iwt.decode(data)
        assert (back.shape, back.dtype) == (array.shape, array.dtype)
        assert back.tobytes() == array.tobytes(), name
        results.add(data)
    assert len(results) == 1
    return data


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_dtype(dtype):
    picture = draw.textured(5, 87)[..., :2]
    encoded((picture >> 1 if dtype != "?" else picture > 100).astype(dtype))
    noise = np.random.default_rng(0).bytes(9 * 11 * np.dtype(dtype).itemsize)
    encoded(np.frombuffer(noise, dtype).reshape(9, 11))


@given(arrays.arrays(st.sampled_from(DTYPES), arrays.array_shapes(min_dims=2, max_dims=4)))
def test_any_small_array(array):
    encoded(array)


@pytest.mark.parametrize("channels", [1, 2, 3, 4, 5, 9])
def test_any_channel_count(channels):
    encoded(np.tile(draw.alpha(7, 51), 3)[..., :channels])


@pytest.mark.parametrize("shape", [(0, 0), (0, 4), (4, 0, 3), (3, 3, 0), (0, 2, 2, 1), (1, 1)])
def test_degenerate_shapes(shape):
    encoded(np.ones(shape, np.uint8))


@pytest.mark.parametrize("make", [draw.textured, draw.deep])
def test_strides_change_nothing(make):
    base = make(6, 86)
    repeated = np.broadcast_to(base[:1], base.shape)
    for view in (base[::-1, ::-1, ::-1], base[::2, 1::3], np.asfortranarray(base), repeated):
        assert encoded(view) == iwt.encode(view.copy(), effort="fast")
    assert np.array_equal(base, make(6, 86))


# The splines are slow and differ only in their taps, so one stands for all.
@pytest.mark.parametrize(
    "wavelet", ["spline-2-1", *(w.name for w in iwt.wavelets() if "spline" not in w.name)]
)
def test_every_wavelet_and_colour(wavelet):
    for colour, make in zip(iwt.COLOURS, [draw.textured, draw.deep] * 2, strict=True):
        (image,) = iwt.info(encoded(make(5, 113), wavelet=wavelet, colour=colour)).images
        assert (image.wavelet, image.colour) == (wavelet, colour)


@pytest.mark.parametrize("size", [(17, 2100), (4103, 5)])
def test_tiles_and_threads(size):
    array = draw.textured(*size)[..., 0]
    data = encoded(array, threads=1)
    assert iwt.info(data).images[0].tiles > 1
    for threads in (2, 5):
        assert iwt.encode(array, effort="fast", threads=threads) == data
        assert np.array_equal(iwt.decode(data, threads=threads), array)


def test_a_photograph(corpus):
    from PIL import Image

    photograph = np.asarray(Image.open(min((corpus / "kodak").glob("*.png"))))[:48]
    assert len(encoded(photograph)) < 0.6 * photograph.size


@pytest.mark.parametrize(
    "array", [np.zeros(3), np.zeros((1,) * 5), np.zeros((2, 2), complex), np.ma.zeros((2, 2))]
)
def test_unsupported_arrays_are_refused(array):
    with pytest.raises(iwt.UnsupportedError):
        iwt.encode(array, effort="fast")


def test_verification_catches_a_broken_encoder(monkeypatch, tmp_path):
    sound = coding.encode_formed
    monkeypatch.setattr(coding, "encode_formed", lambda tile, *rest: sound(tile ^ 1, *rest))
    array, source = draw.smooth(64, 64), tmp_path / "a.ppm"
    source.write_bytes(b"P6 64 64 255\n" + array.tobytes())
    with pytest.raises(iwt.VerificationError):
        iwt.encode(array, effort="fast")
    with pytest.raises(iwt.VerificationError):
        iwt.encode_file(source, effort="fast")
    assert list(tmp_path.iterdir()) == [source]
    unchecked = iwt.encode(array, effort="fast", verify=False)
    with pytest.raises(iwt.DamagedError, match="hash"):
        iwt.decode(unchecked)


@pytest.mark.parametrize("wavelet", ["s", "s+p", "d4", "9-7"])
def test_every_level_count_suits_full_range_16_bit(wavelet, backend):
    rng = np.random.default_rng(5)
    samples = rng.choice(np.array([0, 1, 65534, 65535], np.uint16), (3, 1025)).repeat(4, 0)
    samples[0, :500] = np.arange(500) * 131
    data = iwt.encode(samples, wavelet=wavelet, levels=iwt.MAX_LEVELS, verify=False)
    assert np.array_equal(iwt.decode(data), samples)


def test_decoding_without_verify_still_checks_the_checksums():
    samples = draw.textured(40, 40)
    data = bytearray(iwt.encode(samples, effort="fast"))
    assert np.array_equal(iwt.decode(data, verify=False), samples)
    data[-20] ^= 1
    with pytest.raises(iwt.DamagedError, match="bytes have changed"):
        iwt.decode(data, verify=False)
