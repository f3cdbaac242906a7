"""TIFF files come back byte for byte, with the samples that tifffile and Pillow see."""

import io
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import iwt
from fuzz.mutations import Opened
from iwt.formats import tiff
from iwt.storage.sources import MemorySource
from restoring import LIMITS, images_of, round_trip
from running import run
from writing import TIFF_RAMP as RAMP
from writing import overwritten, tiff_of


def coded(data):
    """The archive, once the file has come back from it."""
    result, archive = round_trip(data)
    assert not result.info.stored, result.stored_because
    return archive


def check(data, samples):
    np.testing.assert_array_equal(iwt.decode(coded(data)), samples)


@pytest.mark.parametrize("compression", ["lzw", "zlib", "packbits"])
@pytest.mark.parametrize("dtype", ["u1", "i2", "f2", "f8"])
@pytest.mark.parametrize(
    "layout", [{"rowsperstrip": 3, "byteorder": ">"}, {"tile": (16, 16), "bigtiff": True}]
)
def test_compressed_pages(compression, dtype, layout):
    array = np.stack([RAMP, RAMP[::-1]]).astype(dtype)
    predictor = compression != "packbits"
    check(tiff_of(array, compression=compression, predictor=predictor, **layout), array)


@pytest.mark.parametrize(
    "options", [{"byteorder": ">"}, {"tile": (16, 32)}, {"bitspersample": 12, "rowsperstrip": 3}]
)
def test_uncompressed_pages_need_nothing_new(options):
    data = tiff_of(RAMP.astype("u2"), **options) + b"trailer"
    check(data, RAMP)
    assert not Opened(coded(data)).directory.wrap


def test_planar_sub_ifd_mixed_with_uncompressed_and_lzma_pages():
    out, planes = io.BytesIO(), np.moveaxis(RAMP, 2, 0)
    with tifffile.TiffWriter(out) as writer:
        writer.write(RAMP, photometric="rgb", subifds=1)
        writer.write(planes[:, :20], photometric="rgb", planarconfig="separate", compression="lzw")
        writer.write(RAMP, photometric="rgb", compression="lzma")
    np.testing.assert_array_equal(images_of(out.getvalue())[1][0], RAMP[:20])
    assert len(iwt.info(coded(out.getvalue())).images) == 2


@pytest.mark.parametrize("schemes", [["zstd"], ["zstd", "lzw"], [None, "zstd"]])
@pytest.mark.parametrize("height", [40, 30])
def test_zstandard_stays_as_it_is_but_can_be_seen(schemes, height):
    out, pages = io.BytesIO(), [RAMP, RAMP[:height] // 2]
    with tifffile.TiffWriter(out) as writer:
        for page, scheme in zip(pages, schemes, strict=False):
            writer.write(page, photometric="rgb", compression=scheme)
    result, archive = round_trip(out.getvalue())
    assert result.info.stored == (len(schemes) == 1)
    for number, _ in enumerate(schemes):
        np.testing.assert_array_equal(iwt.decode(archive, page=number), pages[number])


def test_what_is_not_modelled_is_not_metadata():
    data = tiff_of(compression="lzw") + np.random.default_rng(0).bytes(3 << 20)
    assert not round_trip(data, limits=iwt.Limits(metadata=1 << 16))[0].info.stored


def test_imagej_stack_with_one_directory():
    check(tiff_of(np.stack([RAMP] * 5), imagej=True, truncate=True), [RAMP] * 5)


@pytest.mark.parametrize(
    ("compression", "options"),
    [("tiff_ccitt", 0), ("group4", 0), *(("group3", options) for options in (0, 1, 4, 5))],
)
@pytest.mark.parametrize("fill_order", [1, 2])
def test_fax(compression, options, fill_order, backend):
    out, bits = io.BytesIO(), RAMP[..., 0] % 16 > 6
    tags = {266: fill_order, 278: 17, 292: options}
    Image.fromarray(bits).save(out, "TIFF", compression=compression, tiffinfo=tags)
    check(out.getvalue(), bits)


def test_a_stray_byte_after_group_4():
    Image.fromarray(bits := RAMP[..., 0] > 99).save(
        out := io.BytesIO(), "TIFF", compression="group4"
    )
    page = tifffile.TiffFile(io.BytesIO(data := out.getvalue())).pages[0]
    strip = data[page.dataoffsets[0] :][: page.databytecounts[0]] + b"\xa5"
    check(overwritten(data + strip, {273: len(data), 279: len(strip)}), bits)


def test_padding_of_edge_tiles_is_kept():
    whole = RAMP[:32, :32].astype("u2") * 200
    data = tiff_of(whole, tile=(16, 16), compression="lzw", predictor=True)
    check(overwritten(data, {256: 21, 257: 21}), whole[:21, :21])


@pytest.mark.parametrize(
    "tag", [(65000, "I", 1, 300), (50706, "B", 4, (1, 4, 0, 0)), (270, 2, 0, "2")]
)
def test_private_offsets_raw_files_and_repeated_tags(tag):
    check(tiff_of(compression="lzw", extratags=[(*tag, False)]), RAMP)


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_shared_and_missing_strips(compression):
    data = tiff_of(np.vstack([RAMP] * 3), compression=compression, rowsperstrip=40)
    page = tifffile.TiffFile(io.BytesIO(data)).pages[0]
    (offset, *_), (count, *_) = page.dataoffsets, page.databytecounts
    data = overwritten(data, {273: (offset, 0, offset), 279: (count, 0, count)})
    check(data, np.vstack([RAMP, 0 * RAMP, RAMP]))


@pytest.mark.parametrize("compression", ["lzw", "zlib", "packbits"])
def test_surplus_in_a_strip(compression):
    data = tiff_of(compression=compression)
    count = tifffile.TiffFile(io.BytesIO(data)).pages[0].databytecounts[0]
    check(overwritten(data + b"\5secret", {279: count + 7}), RAMP)
    check(overwritten(data, {257: 33}), RAMP[:33])


def test_the_lists_of_strips_are_not_kept():
    noise = np.random.default_rng(0).integers(0, 9, (2000, 40, 3), "u1")
    archive = coded(tiff_of(noise, compression="zlib", rowsperstrip=1))
    assert Opened(archive).directory.original.remainder.length < len(noise)


def test_a_damaged_strip_is_named():
    data = bytearray(tiff_of(compression="zlib"))
    data[-1] ^= 1
    with pytest.raises(iwt.DamagedError, match="checksum"):
        round_trip(bytes(data))


def flawed(flaw):
    data = tiff_of(compression="lzw" if "count" in flaw else None, iccprofile=b"profile" * 9)
    page = tifffile.TiffFile(io.BytesIO(data)).pages[0]
    link = page.offset + 2 + 12 * len(page.tags)
    if "count" in flaw:
        return overwritten(data, {279: 0 if "zero" in flaw else RAMP.size})
    if flaw == "whether another":
        return data[:4] + struct.pack("<I", len(data)) + data[8:] + data[page.offset : link]
    at = page.tags[34675].offset + 8 if flaw == "tag 34675" else link
    return (
        data[:at] + struct.pack("<I", page.offset if flaw == "loop" else 1 << 30) + data[at + 4 :]
    )


@pytest.mark.parametrize(
    "flaw", ["counts", "counts zero", "whether another", "tag 34675", "loop", "further"]
)
def test_flaws_that_other_readers_pass_over(flaw):
    check(flawed(flaw), RAMP)
    assert flaw.removesuffix(" zero") in round_trip(flawed(flaw))[0].warnings[0]


@pytest.mark.parametrize("compression", [None, "lzw", "zlib"])
def test_lost_samples_fail_and_the_message_offers_all(compression, here):
    Path("a.tif").write_bytes(tiff_of(compression=compression)[:-60])
    status, _, errors = run("encode", "a.tif")
    assert status == 1 and "truncated" in errors and "--all" in errors


def test_description():
    tags, out = {274: 6, 34853: {1: "N"}}, io.BytesIO()
    Image.fromarray(RAMP).save(out, "TIFF", tiffinfo=tags, dpi=(300, 150), icc_profile=b"profile")
    (look,) = tiff.describe(MemorySource(out.getvalue()), LIMITS)
    assert (look.model, look.icc, look.resolution) == ("rgb", b"profile", (300, 150))
    carried = Image.Exif()
    carried.load(look.exif)
    assert (carried[274], carried.get_ifd(34853)) == (6, {1: "N"})


@settings(max_examples=200)
@given(
    st.sampled_from(["zlib", "lzw", "packbits"]),
    st.lists(st.tuples(st.integers(4, 400), st.integers(0, 255)), min_size=1, max_size=3),
)
def test_a_changed_file_is_refused_or_comes_back(compression, changes):
    file = bytearray(tiff_of(compression=compression, rowsperstrip=16))
    for at, value in changes:
        file[at] = value
    limits = iwt.Limits(side=1 << 12, memory=1 << 22)
    with suppress(iwt.IwtError):
        images_of(bytes(file), limits)
    round_trip(bytes(file), limits=limits, store_any=True)
