"""Conversions, judged by pypng, Pillow, tifffile and NumPy."""

import io
import struct

import numpy as np
import png
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image, PngImagePlugin

import iwt
from fuzz import seeds
from restoring import stored


def ramp(*shape, dtype="u1", top=251):
    return (np.arange(np.prod(shape)).reshape(shape) % top).astype(dtype)


def archive(source, **options):
    if isinstance(source, np.ndarray):
        return iwt.encode(source, effort="fast")
    out = io.BytesIO()
    iwt.encode_file(source, out, effort="fast", **options)
    return out.getvalue()


def converted(data, format, **options):
    out = io.BytesIO()
    result = iwt.decode_file(data, out, format=format, **options)
    return io.BytesIO(out.getvalue()), " ".join(result.warnings)


def as_png(rows, **options):
    out = io.BytesIO()
    png.Writer(rows.shape[1], len(rows), **options).write(out, rows.tolist())
    return out.getvalue()


def pgm(rows, maxval=255):
    return b"P5 %d %d %d\n" % (rows.shape[1], len(rows), maxval) + rows.tobytes()


@settings(max_examples=15, derandomize=True, deadline=None)
@given(arrays(">f4", array_shapes(min_dims=2, max_dims=4, max_side=4)))
def test_an_array_is_written_as_npy(array):
    back = np.load(converted(archive(array), None)[0])
    assert (back.shape, back.dtype, back.tobytes()) == (array.shape, array.dtype, array.tobytes())


@pytest.mark.parametrize("dtype", ["?", "u1", ">u2", "i4", "f2", "f8"])
@pytest.mark.parametrize("shape", [(1100, 9), (5, 7, 2), (5, 7, 4), (5, 7, 6), (2, 5, 7, 3)])
def test_tiff_holds_any_array(shape, dtype):
    array = ramp(*shape, dtype=dtype)
    assert np.array_equal(tifffile.imread(converted(archive(array), "tiff")[0]), array)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_sixteen_bits_go_through_pnm_and_png(channels):
    array = ramp(30, 20, channels, dtype="u2") * 259
    netpbm = converted(archive(array), "pnm")[0].getvalue()
    assert netpbm.endswith(array.astype(">u2").tobytes())
    *_, rows, info = png.Reader(file=converted(archive(netpbm), "png")[0]).read()
    assert info["alpha"] == (channels in (2, 4))
    assert np.array_equal(list(rows), array.reshape(30, -1))


def test_pfm_is_bottom_up():
    array = ramp(1100, 3, dtype="f4")
    assert np.array_equal(Image.open(converted(archive(array), "pnm")[0]), array)


@pytest.mark.parametrize("format", ["tiff", "pnm"])
@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"bitdepth": 1},
        {"bitdepth": 2},
        {"bitdepth": 4},
        {"palette": [(9, 8, 7), (1, 2, 3)]},
        {"palette": [(9, 8, 7, 6), (1, 2, 3)]},
        {"transparent": 1},
    ],
)
def test_a_png_looks_the_same(options, is_stored, format):
    source = as_png(ramp(40, 37, top=2), **options)
    data = stored(source) if is_stored else seeds.coded(source, effort="fast")
    assert np.array_equal(iwt.decode(data), ramp(40, 37, top=2))
    expected = np.asarray(Image.open(io.BytesIO(source)).convert("RGBA"))
    out = converted(data, format)[0]
    if out.getvalue().startswith(b"P7"):  # which Pillow does not read
        channels = [0, 3] if "transparent" in options else [0, 1, 2, 3]
        assert out.getvalue().endswith(b"ENDHDR\n" + expected[..., channels].tobytes())
    else:
        assert np.array_equal(Image.open(out).convert("RGBA"), expected)


@pytest.mark.parametrize("format", ["png", "tiff"])
def test_black_stays_black_in_a_bitmap(format):
    source = b"P4 13 5\n" + bytes(range(0, 80, 8))
    out = Image.open(converted(archive(source), format)[0])
    assert np.array_equal(out, Image.open(io.BytesIO(source)))


def test_maxval_is_kept():
    rows = ramp(60, 60, top=128)
    data = archive(pgm(rows, 127))
    *_, read, info = png.Reader(file=converted(data, "png")[0]).asDirect()
    assert info["bitdepth"] == 7 and np.array_equal(list(read), rows)
    page = tifffile.TiffFile(converted(data, "tiff")[0]).pages[0]
    assert page.tags["MaxSampleValue"].value == 127 and np.array_equal(page.asarray(), rows)


@pytest.mark.parametrize("big", [False, True])
def test_metadata_is_carried_or_warned_of(big, monkeypatch):
    if big:
        monkeypatch.setattr("iwt.viewing.conversions.tiff.CLASSIC_SIZE", 0)
    exif, text, source = Image.Exif(), PngImagePlugin.PngInfo(), io.BytesIO()
    exif.update({271: "Maker", 274: 1, 318: (0.25, 0.5), 34665: {33434: 0.5}, 34853: {1: "N"}})
    text.add_itxt("XML:com.adobe.xmp", "<x/>", zip=True)
    text.add_text("Title", "ramp")
    Image.fromarray(ramp(50, 50, 3)).save(
        source, "png", exif=exif, pnginfo=text, icc_profile=b"profile", dpi=(254, 127)
    )
    data = archive(source.getvalue())
    for format, page in ("tiff", None), ("png", 0):
        out, warnings = converted(data, format, page=page)
        assert warnings == "not carried over to the output: text"
        assert out.getvalue().startswith(b"II+") == (big and format == "tiff")
        image = Image.open(out)
        assert (image.info["icc_profile"], image.info["xmp"]) == (b"profile", b"<x/>")
        assert [float(each) for each in image.info["dpi"]] == pytest.approx([254, 127])
        found = image.getexif()
        assert (found[271], found[274], found[318]) == ("Maker", 1, (0.25, 0.5))
        assert (found.get_ifd(34665), found.get_ifd(34853)) == ({33434: 0.5}, {1: "N"})
    for format in "pnm", "npy":
        warnings = converted(data, format)[1]
        assert all(name in warnings for name in ("ICC", "EXIF", "XMP", "resolution", "text"))


@pytest.mark.parametrize(
    ("source", "format", "instead"),
    [
        (ramp(4, 4, dtype="i2"), "png", "tiff"),
        (ramp(4, 4, dtype="u4"), "pnm", "tiff"),
        (ramp(4, 4, dtype="f8"), "pnm", "tiff"),
        (ramp(4, 4, 5), "png", "tiff"),
        (ramp(2, 4, 4, 1), "png", "tiff"),
        (ramp(0, 4), "tiff", "npy"),
        (pgm(ramp(4, 4), 100), "png", "pnm"),
        (pgm(ramp(4, 4), 3), "png", "npy"),
    ],
)
def test_loss_is_refused(source, format, instead, tmp_path):
    with pytest.raises(iwt.UnsupportedError, match=f"use {instead}"):
        iwt.decode_file(archive(source), tmp_path / "out", format=format)
    assert not list(tmp_path.iterdir())


def test_pages():
    first, second, small = ramp(60, 60), ramp(60, 60, top=7), ramp(3, 3)
    stack = np.stack([first, second])[..., None]
    assert np.array_equal(iwt.decode(archive(pgm(first) + pgm(second))), stack)
    assert np.array_equal(iwt.decode(archive(stack), page=1), second)
    unlike = archive(pgm(first) + pgm(small))
    assert np.array_equal(iwt.decode(unlike, page=1), small)
    assert np.array_equal(tifffile.imread(converted(unlike, "tiff")[0], key=1), small)
    with pytest.raises(iwt.UnsupportedError, match="page from 0 to 1"):
        iwt.decode(unlike)
    for page in -1, 2, "1":
        with pytest.raises(iwt.OptionError, match="page"):
            iwt.decode(unlike, page=page)


def test_names_decide_the_format(tmp_path):
    source, path = as_png(ramp(4, 4)), tmp_path / "a.jpg.iwt"
    path.write_bytes(archive(source))
    for name in None, "b.JPG", "b.png", "b.dat":
        result = iwt.decode_file(path, name and tmp_path / name)
        assert result.converted_to is None
        assert (tmp_path / result.target).read_bytes() == source
    assert iwt.decode_file(path, format="png").converted_to is None
    assert iwt.decode_file(path, tmp_path / "b.TIF").converted_to == "tiff"
    with pytest.raises(iwt.UnsupportedError, match="bmp"):
        iwt.decode_file(path, tmp_path / "b.bmp")
    with pytest.raises(iwt.OptionError, match="suffix"):
        iwt.decode_file(path, tmp_path / "c.tif", format="npy")
    assert iwt.decoded_name("a.tif.iwt", "png") == "a.png"
    assert iwt.decoded_name("a.001.iwt", "tiff") == "a.001.tif"


@pytest.mark.parametrize("format", iwt.FORMATS)
def test_a_wrong_hash_leaves_no_file(format, tmp_path, monkeypatch):
    data = archive(ramp(9, 9))
    monkeypatch.setattr("iwt.images.coding.hashed_bytes", lambda samples: b"")
    with pytest.raises(iwt.DamagedError, match="hash"):
        iwt.decode_file(data, tmp_path / "out", format=format, page=0)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("stored", "zero", "meant"), [(">i2", 32768, "u2"), (">i4", 1 << 31, "u4"), ("u1", -128, "i1")]
)
def test_fits_with_a_sign_offset_gives_true_values(stored, zero, meant):
    values = ramp(30, 20, dtype=meant, top=100)
    values[0, :2] = np.iinfo(meant).min, np.iinfo(meant).max
    cards = {"SIMPLE": "T", "BITPIX": 8 * values.itemsize, "NAXIS": 2, "NAXIS1": 20, "NAXIS2": 30}
    lines = [f"{key:8}= {value:>20}" for key, value in (cards | {"BZERO": zero}).items()]
    header = "".join(line.ljust(80) for line in [*lines, "END"]).ljust(2880).encode()
    data = archive(header + (values.astype("i8") - zero).astype(stored).tobytes().ljust(2880))
    for format, read, rows in ("npy", np.load, 1), ("tiff", tifffile.imread, -1):
        file, warnings = converted(data, format)
        back = read(file)[::rows]
        assert back.dtype == meant and np.array_equal(back, values) and "BZERO" not in warnings


@pytest.mark.parametrize(("last_alpha", "channels"), [(0, 3), (1, 4)])
def test_a_bmp_with_blank_alpha_is_opaque(last_alpha, channels):
    pixels = ramp(30, 20, 4)
    pixels[..., 3] = 0
    pixels[-1, -1, 3] = last_alpha
    info = struct.pack("<IiiHHI20x4I", 56, 20, -30, 1, 32, 3, *(255 << 8 * n for n in range(4)))
    data = archive(b"BM" + struct.pack("<8xI", 70) + info + pixels.tobytes())
    assert np.array_equal(Image.open(converted(data, "png")[0]), pixels[..., :channels])


def test_a_wrong_netpbm_suffix_gets_a_warning(tmp_path):
    data = archive(ramp(5, 7, 3))
    assert iwt.decode_file(data, tmp_path / "x.ppm").warnings == ()
    (warning,) = iwt.decode_file(data, tmp_path / "x.pgm").warnings
    assert warning == "it is named .pgm but holds a .ppm image"
