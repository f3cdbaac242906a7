"""Arrays, conversions, thumbnails and Pillow show what the field's own readers do."""

import io
import itertools
import struct
import sys
from pathlib import Path
from unittest import mock

import imagecodecs
import numpy as np
import pydicom
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from pydicom import uid
from pydicom.pixels import apply_color_lut

import draw
import iwt
import iwt.pillow
from fuzz.seeds import written
from restoring import round_trip, stored
from running import run
from writing import dicom, dpx, overwritten, tiff_of

RGB = draw.smooth(24, 32).reshape(24, 32, 3)
GREY = RGB[..., 1]
WORDS = np.random.default_rng(0).integers(0, 1 << 16, (1, 6, 8, 1), "u2")


def archive(data):
    return round_trip(data)[1]


def converted(data, format="tiff", **options):
    result = iwt.decode_file(data, out := io.BytesIO(), format=format, **options)
    return io.BytesIO(out.getvalue()), result.warnings


def check_everywhere(data, wanted, shown=None, tolerance=0):
    """`shown` is the picture, where its rows differ from the array's."""
    shown = wanted if shown is None else shown
    for each in archive(data), stored(data):
        found = [
            (iwt.decode(each, meaning=True), wanted),
            (np.load(converted(each, "npy")[0]), wanted),
            (tifffile.imread(converted(each)[0]), shown),
            (np.asarray(Image.open(io.BytesIO(each))), shown),
            (iwt.decode(each, meaning=True, region=(1, 2, 4, 3)), wanted[2:5, 1:5]),
            (tifffile.imread(converted(each, region=(1, 2, 4, 3))[0]), shown[2:5, 1:5]),
        ]
        for ours, theirs in found:
            np.testing.assert_allclose(ours.astype(float), theirs, 1e-6, tolerance)


@pytest.mark.parametrize(
    ("bits", "kind", "syntax"),
    list(
        itertools.product([9, 12, 16], "ui", [uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian])
    ),
)
def test_dicom_bits_and_sign(bits, kind, syntax):
    data = dicom(WORDS.view(f"{kind}2"), syntax, BitsStored=bits, HighBit=bits - 1)
    check_everywhere(data, pydicom.dcmread(io.BytesIO(data)).pixel_array)
    np.testing.assert_array_equal(iwt.decode(archive(data)), WORDS.view(f"{kind}2").squeeze())


@pytest.mark.parametrize("kind", "ui")
@pytest.mark.parametrize("is_true", [False, True])
def test_a_high_bit_counts_unless_the_samples_belie_it(kind, is_true):
    values = WORDS.view(f"{kind}2") >> 4
    check_everywhere(dicom(values << 3 * is_true, BitsStored=12, HighBit=14), values.squeeze())


@pytest.mark.parametrize(("depth", "word"), [(8, "u1"), (8, "u2"), (16, "u2")])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("first", [0, 20])
def test_dicom_palettes(depth, word, order, first):
    entries = np.random.default_rng(1).integers(0, 1 << depth, (3, 200))
    tables = {"PhotometricInterpretation": "PALETTE COLOR"}
    for colour, values in zip(("Red", "Green", "Blue"), entries, strict=True):
        tables[f"{colour}PaletteColorLookupTableDescriptor"] = [200, first, depth]
        words = np.frombuffer(values.astype(f"<{word}").tobytes(), "<u2")
        tables[f"{colour}PaletteColorLookupTableData"] = words.astype(f"{order}u2").tobytes()
    syntax = uid.ExplicitVRLittleEndian if order == "<" else uid.ExplicitVRBigEndian
    data = dicom(GREY[None, ..., None], syntax, **tables)
    wanted = entries.T[(GREY.astype(int) - first).clip(0, 199)]
    if (depth, order) == (16, "<"):
        np.testing.assert_array_equal(
            apply_color_lut(GREY, pydicom.dcmread(io.BytesIO(data))), wanted
        )
    np.testing.assert_array_equal(iwt.decode(archive(data), meaning=True), wanted)
    np.testing.assert_array_equal(
        Image.open(io.BytesIO(archive(data))).convert("RGB"), wanted >> depth - 8
    )


@pytest.mark.parametrize("name", ["YBR_FULL", "YBR_FULL_422"])
def test_dicom_ybr(name):
    samples = RGB.tobytes()[: RGB.size * (2 if "422" in name else 3) // 3]
    data = dicom(RGB[None], PhotometricInterpretation=name, PixelData=samples)
    assert not round_trip(data)[0].info.stored
    check_everywhere(data, pydicom.dcmread(io.BytesIO(data)).pixel_array, tolerance=1)


def test_signed_monochrome_1_is_inverted_in_pillow_too():
    ramp = np.arange(-24, 24, dtype="i2").reshape(1, 6, 8, 1)
    data = archive(dicom(ramp, PhotometricInterpretation="MONOCHROME1"))
    for shown in np.asarray(Image.open(io.BytesIO(data))), iwt.thumbnail(data, 8):
        assert shown[0, 0] > shown[-1, -1]


@pytest.mark.parametrize(
    "cards", [{}, {"BZERO": 32768}, {"BSCALE": 0.25, "BZERO": 7, "BLANK": 128}]
)
@pytest.mark.parametrize("kind", ["ImageHDU", "CompImageHDU"])
def test_fits(cards, kind):
    unit = getattr(fits, kind)(GREY.astype("i2"))
    unit.header.update(cards)
    data = written(fits.HDUList([fits.PrimaryHDU(), unit]).writeto)
    wanted = fits.getdata(io.BytesIO(data))
    check_everywhere(data, wanted, wanted[::-1])


def test_a_tall_fits_is_flipped_in_parts():
    ramp = np.arange(2100 * 40, dtype="i4").reshape(2100, 40) // 7
    data = archive(written(fits.PrimaryHDU(np.stack([ramp, -ramp])).writeto))
    np.testing.assert_array_equal(tifffile.imread(converted(data)[0]), [ramp[::-1], -ramp[::-1]])


def test_a_missing_library_names_its_extra(monkeypatch):
    data = archive(written(fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(GREY)]).writeto))
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    with pytest.raises(iwt.UnsupportedError, match=r"iwt\[fits\]"):
        iwt.decode(data)


def pages_of(*pages):
    with tifffile.TiffWriter(out := io.BytesIO()) as writer:
        for array, options in pages:
            writer.write(array, **{"metadata": None} | options)
    return out.getvalue()


def test_each_page_has_its_own_number_palette_and_metadata():
    maps = [np.eye(3, dtype="u2")[n][:, None] * np.arange(256, dtype="u2") * 257 for n in range(3)]
    turned = {"resolution": (600, 600), "extratags": [(274, "H", 1, 3)]}
    data = pages_of(
        (RGB, {"compression": "jpeg"}),
        (GREY, {"colormap": maps[0], "compression": "lzw"}),
        (RGB, {"compression": "lzma", "planarconfig": "contig"}),
        (GREY, {"colormap": maps[2]} | turned),
        (GREY, {"colormap": maps[1], "compression": "zlib"}),
    )
    theirs, ours = tifffile.TiffFile(io.BytesIO(data)).pages, archive(data)
    every = tifffile.TiffFile(converted(ours)[0]).pages
    for number, page in enumerate(theirs):
        np.testing.assert_array_equal(iwt.decode(ours, page=number), page.asarray())
        for found in every[number], tifffile.TiffFile(converted(ours, page=number)[0]).pages[0]:
            np.testing.assert_array_equal(found.asarray(), page.asarray())
            np.testing.assert_equal(found.colormap, page.colormap)
            assert (found.tags.valueof(274), found.resolution) == (
                page.tags.valueof(274),
                page.resolution,
            )
    np.testing.assert_array_equal(iwt.thumbnail(ours, 32, page=3)[..., 2], GREY[::-1, ::-1])


def test_pillow_saves_each_frames_palette():
    frames = [Image.fromarray(GREY).convert("P") for _ in range(2)]
    frames[1].putpalette(bytes(range(256)) * 3)
    image = Image.open(
        io.BytesIO(written(frames[0].save, "IWT", save_all=True, append_images=frames[1:]))
    )
    for number, frame in enumerate(frames):
        image.seek(number)
        np.testing.assert_array_equal(image.convert("RGB"), frame.convert("RGB"))


@pytest.mark.parametrize("writer", ["imagej", "tifffile", "metamorph"])
def test_stacks_under_one_directory(writer):
    stack = np.stack([GREY + n for n in range(4)]).astype("u2")
    options = {"imagej": writer == "imagej", "truncate": True, "photometric": "minisblack"}
    data = tiff_of(stack, **options)
    if writer == "metamorph":
        tags = [(33629, "2I", 4, (1,) * 8)]
        data = tiff_of(stack[0], photometric="minisblack", metadata=None, extratags=tags)
        data += stack[1:].tobytes() + bytes(99)
    result, ours = round_trip(data)
    assert result.info.images[0].frames == 4
    np.testing.assert_array_equal(np.load(converted(ours, "npy")[0]).reshape(stack.shape), stack)


def test_what_tiff_conversions_keep():
    rgb_and_two = np.dstack([RGB, GREY, GREY // 2])
    second = archive(tiff_of(rgb_and_two, extrasamples=(0, 2), resolution=(2, 1), resolutionunit=1))
    page = tifffile.TiffFile(converted(second)[0]).pages[0]
    assert (page.extrasamples, page.resolution, page.resolutionunit) == ((0, 2), (2, 1), 1)
    wide = archive(tiff_of(RGB, resolution=(2, 1), resolutionunit=1))
    assert Image.open(converted(wide, "png")[0]).info["aspect"] == (2, 1)
    assert "not carried over to the output: the pixels' aspect" in converted(wide, "pnm")[1]


def test_a_palette_with_alpha_and_one_of_8_bits():
    colours = np.random.default_rng(0).integers(0, 256, (3, 256), "u2")
    plain = tiff_of(
        np.dstack([GREY, GREY]),
        photometric="minisblack",
        extrasamples=[2],
        extratags=[(320, "H", 768, colours.ravel())],
    )
    data = archive(overwritten(plain, {262: 3}))
    np.testing.assert_array_equal(
        tifffile.imread(converted(data, page=0)[0]), np.dstack([colours.T[GREY], GREY])
    )


def test_premultiplied_alpha_reaches_pillow_as_its_own_reader_has_it():
    data = tiff_of(np.dstack([RGB // 2, GREY // 2 + 128]), extrasamples=[1])
    ours, theirs = (Image.open(io.BytesIO(each)) for each in (archive(data), data))
    assert ours.mode == theirs.mode and ours.tobytes() == theirs.tobytes()


def test_a_maker_note_that_moves_is_named():
    tags = Image.Exif()
    tags[34665] = {37500: b"a maker's note"}
    data = archive(written(Image.fromarray(RGB).save, "TIFF", exif=tags.tobytes()))
    assert any("maker note" in warning for warning in converted(data, "png")[1])


def test_a_bmp_with_two_runs_of_filler():
    header = struct.pack(
        "<2sI4xIIiiHHI20x3I", b"BM", 0, 66, 40, 32, -24, 1, 32, 3, 0xFF << 24, 0xFF << 4, 0xFF << 16
    )
    words = (RGB.astype("u4") << [24, 4, 16]).sum(2).astype("<u4") | 0xF00F
    np.testing.assert_array_equal(
        Image.open(converted(archive(header + words.tobytes()), "png")[0]), RGB
    )


def test_tiles_that_are_left_out_have_no_data():
    data = tiff_of(
        GREY.astype("i2"),
        photometric="minisblack",
        rowsperstrip=12,
        extratags=[(42113, "s", 0, "-9999")],
    )
    page = tifffile.TiffFile(io.BytesIO(data)).pages[0]
    data = overwritten(data, {273: (0, page.dataoffsets[1]), 279: (0, page.databytecounts[1])})
    np.testing.assert_array_equal(iwt.decode(archive(data)), tifffile.imread(io.BytesIO(data)))


DEEP = RGB.astype("u2") * 257
STORED = {
    "jpeg-xl": (imagecodecs.jpegxl_encode(DEEP, lossless=True), DEEP),
    "jpeg-2000": (imagecodecs.jpeg2k_encode(DEEP), DEEP),
    "jpeg-xr": (imagecodecs.jpegxr_encode(RGB), RGB),
    "webp": (written(Image.fromarray(RGB).save, "WEBP", lossless=True), RGB),
    "qoi": (imagecodecs.qoi_encode(RGB), RGB),
    "pcx": (written(Image.fromarray(RGB).save, "PCX"), RGB),
    "netpbm": (b"P3 32 24 # deep\n65535 " + " ".join(map(str, DEEP.ravel())).encode(), DEEP),
    "tiff": (tiff_of(DEEP, compression="lzma", tile=(16, 16)), DEEP),
}


@pytest.mark.parametrize("name", STORED)
def test_what_is_only_stored_can_be_shown(name):
    data, samples = STORED[name]
    result, ours = round_trip(bytes(data))
    assert (result.info.source_format, result.info.stored) == (name, True)
    np.testing.assert_array_equal(iwt.decode(ours), samples, strict=True)
    np.testing.assert_array_equal(iwt.thumbnail(ours, 99), RGB)


def test_a_walk_makes_no_thumbnail_of_what_is_no_image(here):
    Path("in").mkdir()
    Path("in/notes.txt").write_text("Notes.")
    Path("in/a.tif").write_bytes(tiff_of())
    run("encode", "-r", "--all", "in")
    status, _, errors = run("thumbnail", "-r", "in", "--size", "9")
    assert status == 0 and "1 skipped" in errors
    assert run("thumbnail", "in/notes.txt.iwt", "--size", "9").status == 1


@pytest.mark.parametrize("container", [False, True])
@pytest.mark.parametrize("frames", [1, 2])
def test_jpeg_xl_of_12_bits(container, frames):
    deep = np.stack([np.rint(RGB * (4095 / 255)).astype("u2")] * frames).squeeze()
    data = imagecodecs.jpegxl_encode(deep, lossless=True, bitspersample=12, usecontainer=container)
    np.testing.assert_array_equal(iwt.thumbnail(archive(bytes(data)), 99), RGB)


@pytest.mark.parametrize(
    ("format", "mode", "options"),
    [
        ("JPEG2000", "CMYK", {}),
        ("TIFF", "LAB", {"compression": "jpeg"}),
        ("AVIF", "RGB", {"icc_profile": b"profile"}),
    ],
)
def test_pillow_sees_what_it_sees_in_the_original(format, mode, options):
    data = written(Image.fromarray(RGB).convert(mode).save, format, **options)
    ours, theirs = (Image.open(io.BytesIO(each)) for each in (archive(data), data))
    assert (ours.mode, ours.tobytes()) == (theirs.mode, theirs.tobytes())
    assert ours.info.get("icc_profile") == theirs.info.get("icc_profile")


def test_a_planar_stack_under_one_directory():
    stack = np.stack([RGB, RGB[::-1]])
    data = tiff_of(np.moveaxis(stack, 3, 1), truncate=True, planarconfig="separate")
    np.testing.assert_array_equal(iwt.decode(archive(data)), stack)


@pytest.mark.parametrize("format", ["TGA", "PNG"])
def test_an_image_that_was_stored_as_unknown(format):
    with mock.patch("iwt.formats.registry.identify", return_value=None):
        data = round_trip(written(Image.fromarray(RGB).save, format), store_any=True)[1]
    np.testing.assert_array_equal(iwt.decode(data), RGB)


def test_dpx_in_ycbcr():
    samples = np.asarray(Image.fromarray(RGB).convert("YCbCr"))[..., [1, 0, 2]]
    data = bytearray(dpx(samples, bits=8))
    data[800] = 102
    assert abs(iwt.decode(archive(bytes(data)), meaning=True) - RGB.astype(int)).max() <= 3


@pytest.mark.parametrize(("name", "suffix"), [("jpeg-2000", "jp2"), ("jpeg-xl", "jxl")])
def test_a_renamed_archive_restores_to_its_formats_suffix(name, suffix, tmp_path):
    iwt.decode_file(archive(bytes(STORED[name][0])), path := tmp_path / f"a.{suffix}")
    assert path.read_bytes() == STORED[name][0]
