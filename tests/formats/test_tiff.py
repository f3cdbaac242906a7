"""TIFF files come back as promised, judged by tifffile and Pillow."""

import io
import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import iwt
from iwt.basics.limits import Limits
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats import tiff
from iwt.storage.sources import MemorySource

LIMITS = Limits(memory=1 << 24)
RAMP = (np.arange(40 * 37 * 3).reshape(40, 37, 3) // 7 % 251).astype("u1")


def written(array=RAMP, **options):
    out = io.BytesIO()
    tifffile.imwrite(out, array, **{"photometric": "rgb", **options})
    return out.getvalue()


def read(data):
    return tiff.read(MemorySource(data), LIMITS)


def content(data):
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        return [
            (
                page.asarray().tobytes(),
                {t.code: repr(t.value) for t in page.tags if t.code not in (273, 279, 324, 325)},
            )
            for page in file.pages
        ]


def rebuilt(data):
    found = read(data)
    back = b"".join(tiff.rebuild(found.skeleton, found.images, LIMITS))
    assert content(back) == content(data)
    assert tiff.canonical(read(back).skeleton, LIMITS) == tiff.canonical(found.skeleton, LIMITS)
    return back


def restored(data, folder):
    (folder / "a.tif").write_bytes(data)
    result = iwt.encode_file(folder / "a.tif", folder / "a.iwt", effort="fast", overwrite=True)
    iwt.decode_file(folder / "a.iwt", folder / "b.tif", overwrite=True)
    return (folder / "b.tif").read_bytes(), result.stored_because


@pytest.mark.parametrize("compression", ["lzw", "zlib", "zstd", "packbits"])
@pytest.mark.parametrize("dtype", ["u1", "i2", "f2", "f8"])
@pytest.mark.parametrize(
    "layout", [{"rowsperstrip": 7, "byteorder": ">"}, {"tile": (16, 16), "bigtiff": True}]
)
def test_compressed_pages(compression, dtype, layout):
    array = np.stack([RAMP, RAMP[::-1]]).astype(dtype)
    data = written(array, compression=compression, predictor=compression != "packbits", **layout)
    np.testing.assert_array_equal(read(data).images[0], array)
    rebuilt(data)


@pytest.mark.parametrize(
    "options", [{"byteorder": ">"}, {"tile": (16, 32)}, {"bitspersample": 12, "rowsperstrip": 3}]
)
def test_uncompressed_bytes(options, tmp_path):
    data = written(RAMP.astype("u2"), **options) + b"trailer"
    assert restored(data, tmp_path) == (data, None)
    np.testing.assert_array_equal(iwt.decode((tmp_path / "a.iwt").read_bytes()), RAMP)


def test_planar_sub_ifd_mixed_with_uncompressed_and_jpeg_pages():
    out, planes = io.BytesIO(), np.moveaxis(RAMP, 2, 0)
    with tifffile.TiffWriter(out) as writer:
        writer.write(RAMP, photometric="rgb", subifds=1)
        writer.write(planes[:, :20], photometric="rgb", planarconfig="separate", compression="lzw")
        writer.write(RAMP, photometric="rgb", compression="jpeg")
    found = read(out.getvalue())
    np.testing.assert_array_equal(found.images[1][0], RAMP[:20])
    with tifffile.TiffFile(io.BytesIO(rebuilt(out.getvalue()))) as back:
        np.testing.assert_array_equal(back.pages[0].pages[0].asarray(), planes[:, :20])
    look = tiff.describe(MemorySource(found.skeleton), LIMITS)[0]
    assert "pages that iwt does not decode" in look.other_metadata


def test_imagej_stack_with_one_directory():
    data = written(np.stack([RAMP] * 5), imagej=True, truncate=True)
    assert [raster.shape for raster in read(data)] == [(5, 40, 37, 3)]


@pytest.mark.parametrize("compression", ["tiff_ccitt", "group3", "group4"])
@pytest.mark.parametrize("fill_order", [1, 2])
def test_fax(compression, fill_order):
    out, bits = io.BytesIO(), RAMP[..., 0] % 16 > 6
    Image.fromarray(bits).save(out, "TIFF", compression=compression, tiffinfo={266: fill_order})
    np.testing.assert_array_equal(read(out.getvalue()).images[0][0, ..., 0], bits)
    np.testing.assert_array_equal(Image.open(io.BytesIO(rebuilt(out.getvalue()))), bits)


def test_strips_that_outgrow_their_holes_and_lists():
    flat = np.zeros((400, 400, 3), "u1")
    found = read(written(flat, compression="zlib", rowsperstrip=100) + b"trailer")
    noise = np.random.default_rng(0).integers(0, 256, (1, *flat.shape), "u1")
    back = b"".join(tiff.rebuild(found.skeleton, [noise], LIMITS))
    np.testing.assert_array_equal(tifffile.imread(io.BytesIO(back)), noise[0])
    assert back.endswith(b"trailer")
    assert tiff.canonical(read(back).skeleton, LIMITS) == tiff.canonical(found.skeleton, LIMITS)


def test_padding_of_edge_tiles_is_kept():
    def resized(data, side):
        file = io.BytesIO(data)
        with tifffile.TiffFile(file) as opened:
            for tag in (256, 257):
                opened.pages[0].tags[tag].overwrite(side)
        return file.getvalue()

    whole = RAMP[:32, :32].astype("u2") * 200
    data = resized(written(whole, tile=(16, 16), compression="lzw", predictor=True), 21)
    np.testing.assert_array_equal(tifffile.imread(io.BytesIO(resized(rebuilt(data), 32))), whole)


def test_canonical_form_sees_a_changed_tag():
    one, other = (read(written(compression="lzw", software=name)).skeleton for name in "ab")
    assert tiff.canonical(one, LIMITS) != tiff.canonical(other, LIMITS)


def overwritten(data, tag, value_from):
    file = io.BytesIO(data)
    with tifffile.TiffFile(file) as opened:
        opened.pages[0].tags[tag].overwrite(value_from(opened.pages[0]))
    return file.getvalue()


@pytest.mark.parametrize("target", ["strip", "private data", "table"])
def test_private_offsets_are_stored(target, tmp_path):
    data = written(compression="lzw", extratags=[(65000, "I", 4, (0,) * 4, True)])
    places = {
        "strip": lambda page: (page.dataoffsets[0], 0, 0, 0),
        "private data": lambda page: (len(data), 0, 0, 0),
        "table": lambda page: tuple(len(data) * n // 8 for n in (4, 5, 6, 7)),
    }
    linked = overwritten(data + b"private", 65000, places[target])
    assert restored(linked, tmp_path) == (linked, "its tag 65000 seems to hold offsets")


@pytest.mark.parametrize("value", [1, 16, 100, 400, 1200])
def test_private_numbers_are_carried(value):
    rebuilt(written(compression="lzw", extratags=[(65000, "I", 1, value, True)]))


@pytest.mark.parametrize("tag", [50706, 33422])
def test_camera_raw_is_stored(tag, tmp_path):
    data = written(compression="lzw", extratags=[(tag, "B", 4, (1, 4, 0, 0), True)])
    assert restored(data, tmp_path) == (
        data,
        "it is a camera's raw file, whose strips may not move",
    )


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_shared_strips_are_stored(compression, tmp_path):
    data = written(np.vstack([RAMP, RAMP]), compression=compression, rowsperstrip=40)
    data = overwritten(data, 273, lambda page: page.dataoffsets[:1] * 2)
    back, reason = restored(data, tmp_path)
    assert back == data and "overlap" in reason


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_packing_a_large_strip_leaves_its_samples_as_they_were(dtype):
    array = np.tile(RAMP, (30, 30, 1)).astype(dtype)
    data = written(array, compression="zlib", predictor=True, rowsperstrip=1200, byteorder=">")
    limits = Limits()
    found = tiff.read(MemorySource(data), limits)
    back = b"".join(tiff.rebuild(found.skeleton, found.images, limits))
    np.testing.assert_array_equal(tifffile.imread(io.BytesIO(back)), array)
    np.testing.assert_array_equal(found.images[0][0], array)


def test_a_file_whose_strip_would_miss_its_hole_is_stored(tmp_path):
    # Only a window larger than that of iwt's levels sees that the second half repeats the first.
    half = np.zeros((1100, 8192), "u1")
    half[:4] = np.random.default_rng(0).integers(0, 256, (4, 8192))
    options = {"compression": "zstd", "compressionargs": {"level": 20}, "rowsperstrip": 2200}
    data = written(np.vstack([half, half]), photometric="minisblack", **options) + b"trailer"
    assert restored(data, tmp_path) == (data, "compressed afresh, it would come back much larger")


@pytest.mark.parametrize("compression", ["lzw", "zlib", "packbits"])
def test_surplus_in_a_strip_is_refused(compression):
    file = io.BytesIO(written(compression=compression) + b"\5secret")
    with tifffile.TiffFile(file) as opened:
        counts = opened.pages[0].tags[279]
        counts.overwrite(counts.value[0] + 7)
    with pytest.raises(UnsupportedError, match="beyond its samples"):
        read(file.getvalue())


def test_a_loop_is_named():
    with pytest.raises(DamagedError, match="loop"):
        read(b"II*\0\10\0\0\0\0\0\10\0\0\0")


def test_description():
    tags, out = {274: 6, 34853: {1: "N"}}, io.BytesIO()
    Image.fromarray(RAMP).save(out, "TIFF", tiffinfo=tags, dpi=(300, 150), icc_profile=b"profile")
    (look,) = tiff.describe(MemorySource(out.getvalue()), LIMITS)
    assert (look.model, look.icc, look.resolution) == ("rgb", b"profile", (300, 150))
    carried = Image.Exif()
    carried.load(look.exif)
    assert (carried[274], carried.get_ifd(34853)) == (6, {1: "N"})


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 300), st.integers(0, 255)), min_size=1, max_size=3))
def test_damage_raises_only_iwt_errors(changes):
    data = written(compression="zlib", predictor=True, rowsperstrip=16)
    found = read(data)
    file, skeleton = bytearray(data), bytearray(found.skeleton)
    for at, value in changes:
        file[at] = skeleton[at % len(skeleton)] = value
    with suppress(iwt.IwtError):
        read(bytes(file))
    with suppress(iwt.IwtError):
        assert len(tiff.describe(MemorySource(skeleton), LIMITS)) == 1
        list(tiff.rebuild(bytes(skeleton), found.images, LIMITS))


@pytest.mark.skipif("IWT_CORPUS" not in os.environ, reason="IWT_CORPUS is not set")
def test_corpus(tmp_path):
    paths = sorted(Path(os.environ["IWT_CORPUS"], "formats/tiff").iterdir())
    assert paths
    for path in paths:
        data = path.read_bytes()
        back, _ = restored(data, tmp_path)
        assert back == data or content(back) == content(data), path.name


@pytest.mark.parametrize("compression", ["tiff_lzw", "packbits"])
def test_strips_from_libtiff_fit_their_holes(compression):
    out, noise = io.BytesIO(), np.random.default_rng(0).integers(0, 4, (160, 185, 3), "u1")
    image = Image.fromarray(np.tile(RAMP, (4, 5, 1)) + noise).convert("RGBA")
    image.save(out, "TIFF", compression=compression)
    assert len(rebuilt(out.getvalue())) == len(out.getvalue())
