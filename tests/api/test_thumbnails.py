import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image, ImageOps

import iwt

Y, X = np.mgrid[:96, :128]
COLOURS = np.dstack((2 * X, 2 * Y, 255 - X - Y)).astype(np.uint8)


def coded(data):
    out = io.BytesIO()
    iwt.encode_file(data, out, effort="fast", store_any=True)
    return out.getvalue()


def saved(image, format, **options):
    out = io.BytesIO()
    image.save(out, format, **options)
    return out.getvalue()


def assert_close(pixels, expected, tolerance):
    assert pixels.dtype == np.uint8 and pixels.shape == np.shape(expected)
    assert np.abs(pixels.astype(int) - np.asarray(expected)).max() <= tolerance


@pytest.mark.parametrize("how", [{"effort": "fast"}, {}, {"coder": "spiht"}])
def test_it_is_what_pillow_makes_of_the_whole_picture(how):
    expected = Image.fromarray(COLOURS).resize((16, 12), Image.Resampling.LANCZOS)
    assert_close(iwt.thumbnail(iwt.encode(COLOURS, **how), 16), expected, 7)


@pytest.mark.parametrize(
    ("format", "mode"),
    [("PNG", "P"), ("PNG", "1"), ("TIFF", "CMYK"), ("BMP", "P"), ("JPEG", "RGB")]
    + [("JPEG", "CMYK"), ("GIF", "P"), ("WEBP", "RGB")],
)
def test_colour_models_and_stored_files_look_as_in_pillow(format, mode):
    data = saved(Image.fromarray(COLOURS).convert(mode), format)
    whole = Image.open(io.BytesIO(data)).convert("L" if mode == "1" else "RGB")
    assert_close(iwt.thumbnail(coded(data), 32), whole.resize((32, 24), Image.LANCZOS), 6)


@pytest.mark.parametrize("effort", ["fast", "normal"])
@pytest.mark.parametrize("period", [2, 4, 7])
def test_fine_stripes_become_grey(effort, period):
    stripes = np.tile(255 * (np.arange(512) % period == 0), (64, 1)).astype(np.uint8)
    inner = iwt.thumbnail(iwt.encode(stripes, effort=effort), 32)[:, 2:-2]
    assert np.abs(inner - 255 / period).max() < 12


def test_a_halftone_too_large_to_decode_whole_by_default_becomes_grey():
    stripes = np.tile(np.array([0, 255], np.uint8), (2048, 1024))
    assert_close(iwt.thumbnail(iwt.encode(stripes, verify=False), 8), np.full((8, 8), 128), 1)


def test_maxval_and_inverted_grey():
    assert iwt.thumbnail(coded(b"P5 3 1 100\n\0\x14\x64"), 9).tolist() == [[0, 51, 255]]
    file = io.BytesIO()
    tifffile.imwrite(file, X.astype(np.uint8), photometric="miniswhite")
    assert_close(iwt.thumbnail(coded(file.getvalue()), 128), 255 - X, 0)


def test_hidden_colour_does_not_bleed():
    picture = np.where((X % 2 == 0)[..., None], (255, 0, 0, 255), (0, 255, 0, 0)).astype(np.uint8)
    assert_close(iwt.thumbnail(iwt.encode(picture), 16)[6, 8], (255, 0, 0, 128), 1)


@pytest.mark.parametrize(
    "ramp", [X.astype("i2") - 900, X.astype(">u2"), X * 1e-30, X * 1e200, X + (1 << 40)]
)
def test_data_without_a_white_is_windowed(ramp):
    assert_close(iwt.thumbnail(iwt.encode(ramp, effort="fast"), 128), X * 255 / 127, 1)


def test_nan_is_black_and_spares_its_neighbours():
    ramp = np.where(Y < 48, X, np.nan).astype(np.float32)
    ramp[::5, ::7] = np.inf
    pixels = iwt.thumbnail(iwt.encode(ramp, effort="fast"), 32)
    assert_close(pixels[4], np.linspace(3, 252, 32), 3)
    assert not pixels[16:].any()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    arrays.arrays(
        st.sampled_from(["?", "u1", "i1", ">u2", "i4", "u8", "f2", "f4", "f8"]),
        st.tuples(st.integers(1, 20), st.integers(1, 20), st.integers(1, 5)),
    ),
    st.tuples(st.integers(1, 24), st.integers(1, 24)),
)
@pytest.mark.filterwarnings("error")
def test_it_fits_and_never_enlarges(array, size):
    height, width = iwt.thumbnail(iwt.encode(array, effort="fast"), size).shape[:2]
    widest, highest = min(size[0], array.shape[1]), min(size[1], array.shape[0])
    assert width <= widest and height <= highest and (width == widest or height == highest)


def test_pages():
    frames = [Image.new("L", (8, 8), grey) for grey in (10, 200)]
    gif = coded(saved(frames[0], "GIF", save_all=True, append_images=frames[1:]))
    for data in gif, iwt.encode(np.stack(frames)[..., None]):
        assert [iwt.thumbnail(data, 4, page=page).max() for page in (0, 1)] == [10, 200]
        with pytest.raises(iwt.OptionError, match="no page 2"):
            iwt.thumbnail(data, 4, page=2)


def test_a_stored_jpeg_is_turned_upright():
    exif = Image.Exif()
    exif[274] = 6
    data = saved(Image.fromarray(COLOURS), "JPEG", exif=exif)
    expected = ImageOps.exif_transpose(Image.open(io.BytesIO(data))).resize((24, 32))
    assert_close(iwt.thumbnail(coded(data), (24, 99)), expected, 6)


def test_files(tmp_path):
    source = Path(tmp_path, "a.iwt")
    source.write_bytes(iwt.encode(np.zeros((8, 8, 4), np.uint8)))
    result = iwt.thumbnail_file(source, size=4)
    assert (result.target, result.verified) == (str(tmp_path / "a.thumb.png"), False)
    iwt.thumbnail_file(source, tmp_path / "a.jpg", size=4)
    with Image.open(tmp_path / "a.jpg") as image:
        assert (image.format, image.getpixel((0, 0))) == ("JPEG", (255, 255, 255))
    with pytest.raises(iwt.OptionError, match="png or jpeg"):
        iwt.thumbnail_file(source, tmp_path / "a.tif", size=4)


def test_refusals():
    for size in 0, 1.5, "9", (1, 2, 3), None:
        with pytest.raises(iwt.OptionError, match="side"):
            iwt.thumbnail(iwt.encode(COLOURS[:2]), size)
    with pytest.raises(iwt.UnsupportedError, match="empty"):
        iwt.thumbnail(iwt.encode(COLOURS[:0]), 9)
    with pytest.raises(iwt.DamagedError, match="jpeg file that it holds"):
        iwt.thumbnail(coded(saved(Image.fromarray(COLOURS), "JPEG")[:300]), 9)
