"""What users of other lossless tools have lost, and the promises on size and file status."""

import io
import os

import numpy as np
import png
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageCms, ImageSequence

import draw
import iwt

RGB = draw.textured(72, 96).astype(np.uint8)
GREY = RGB[..., 1]
DEEP = RGB.astype(np.uint16) * 251 + RGB[::-1] % 4
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
ORIENTATION = 274
MAX_GROWTH = 256


def trip(data, **options):
    """What `info` says, the .iwt file, and the restored file."""
    coded, back = io.BytesIO(), io.BytesIO()
    info = iwt.encode_file(data, coded, effort="fast", verify=False, **options).info
    iwt.decode_file(coded.getvalue(), back)
    assert len(coded.getvalue()) <= len(data) + MAX_GROWTH
    assert (info.fidelity, back.getvalue()) == ("bytes", data)
    return info, coded.getvalue(), back.getvalue()


def restored(data, samples=None):
    """A stored file would prove nothing, so the samples must go through the codec."""
    info, coded, back = trip(data)
    assert not info.stored
    if samples is not None:
        np.testing.assert_array_equal(iwt.decode(coded), samples, strict=True)
    return io.BytesIO(back)


def by_pillow(image, format, **options):
    file = io.BytesIO()
    (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(
        file, format, **options
    )
    return file.getvalue()


def by_tifffile(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def by_pypng(samples, *chunks, **options):
    plain, file = io.BytesIO(), io.BytesIO()
    height, width = samples.shape[:2]
    png.Writer(width, height, **options).write(plain, samples.reshape(height, -1).tolist())
    header, *rest = png.Reader(bytes=plain.getvalue()).chunks()
    png.write_chunks(file, [header, *chunks, *rest])
    return file.getvalue()


def png_contents(data):
    rows = [list(row) for row in png.Reader(bytes=data).read()[2]]
    return rows, [chunk for chunk in png.Reader(bytes=data).chunks() if chunk[0] != b"IDAT"]


def noise(count):
    return np.random.default_rng(0).bytes(count)


def test_16_bit_rgb_is_not_read_as_8_bit():
    data = by_pypng(DEEP, greyscale=False, bitdepth=16)
    assert png_contents(restored(data, DEEP).read()) == png_contents(data)
    back = restored(by_tifffile(DEEP, compression="lzw"), DEEP)
    np.testing.assert_array_equal(tifffile.imread(back), DEEP, strict=True)


def test_maxval_127_is_not_rescaled():
    data = b"P5\n96 72\n127\n" + (GREY >> 1).tobytes()
    assert restored(data, GREY >> 1).read() == data


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_signed_samples_stay_signed(compression):
    samples = GREY.astype(np.int16) * 9 - 1024
    back = restored(by_tifffile(samples, compression=compression), samples)
    np.testing.assert_array_equal(tifffile.imread(back), samples, strict=True)


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_no_float16_value_changes(compression):
    samples = np.arange(1 << 16, dtype=np.uint16).view(np.float16).reshape(256, 256)
    back = tifffile.imread(restored(by_tifffile(samples, compression=compression)))
    assert (back.dtype, back.tobytes()) == (np.float16, samples.tobytes())


def test_colour_under_zero_alpha_stays():
    samples = np.dstack([RGB, (GREY > 128) * np.uint8(255)])
    assert np.array_equal(Image.open(restored(by_pillow(samples, "PNG"), samples)), samples)


@pytest.mark.parametrize("chunk", [(b"sRGB", b"\0"), (b"gAMA", (100_000).to_bytes(4))])
def test_colour_chunks_do_not_convert_pixels(chunk):
    data = by_pypng(RGB, chunk, greyscale=False)
    assert png_contents(restored(data, RGB).read()) == png_contents(data)


def test_orientation_is_kept_and_not_applied():
    exif = Image.Exif()
    exif[ORIENTATION] = 6
    back = Image.open(restored(by_pillow(RGB, "PNG", exif=exif), RGB))
    assert back.getexif()[ORIENTATION] == 6 and np.array_equal(back, RGB)
    data = by_tifffile(RGB, compression="lzw", extratags=[(ORIENTATION, "H", 1, 6)])
    with tifffile.TiffFile(restored(data, RGB)) as tiff:
        assert tiff.pages[0].tags[ORIENTATION].value == 6 and np.array_equal(tiff.asarray(), RGB)


@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_profile_and_resolution_stay(format):
    data = by_pillow(RGB, format, icc_profile=PROFILE, dpi=(254, 508), compression="tiff_lzw")
    info = Image.open(restored(data, RGB)).info
    assert (info["icc_profile"], info["dpi"]) == (PROFILE, (254, 508))


def test_a_palette_keeps_its_order_and_its_unused_entries():
    palette = [tuple(noise(600)[i : i + 3]) for i in range(0, 600, 3)]
    palette[40] = palette[30]
    data = by_pypng(GREY >> 1, palette=palette)
    assert png_contents(restored(data, GREY >> 1).read()) == png_contents(data)


@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_every_frame_and_page_stays(format):
    frames = [RGB, RGB[::-1], 255 - RGB]
    rest = [Image.fromarray(frame) for frame in frames[1:]]
    data = by_pillow(RGB, format, save_all=True, append_images=rest, compression="tiff_lzw")
    back = ImageSequence.Iterator(Image.open(restored(data)))
    assert np.array_equal([np.array(frame) for frame in back], frames)


def test_cmyk_is_taken():
    samples = np.dstack([RGB, GREY // 2])
    data = by_tifffile(samples, photometric="separated", compression="lzw")
    back = Image.open(restored(data, samples))
    assert back.mode == "CMYK" and np.array_equal(back, samples)


def test_padding_bits_stay():
    rows = np.packbits(np.kron(GREY > 128, np.ones((4, 4), bool))[:, :-5], axis=1)
    rows[:, -1] |= np.frombuffer(noise(len(rows)), np.uint8) & 0b11111
    data = b"P4\n379 288\n" + rows.tobytes()
    assert restored(data).read() == data


def test_padding_bytes_stay():
    data = bytearray(by_pillow(RGB[:, :95], "BMP"))
    data[54 + 3 * 95 :: 3 * 96] = noise(72)
    assert restored(bytes(data), RGB[:, :95]).read() == data


def test_a_palette_png_does_not_grow():
    pattern = np.frombuffer(noise(256), np.uint8).reshape(16, 16)
    image = Image.fromarray(np.tile(pattern, (20, 20)))
    image.putpalette(noise(768))
    data = by_pillow(image, "PNG", optimize=True)
    _, coded, back = trip(data)
    assert len(coded) <= len(data) + MAX_GROWTH and png_contents(back) == png_contents(data)


def test_a_png_named_jpg_stays_a_png(tmp_path):
    path, data = tmp_path / "photo.jpg", by_pillow(RGB, "PNG")
    path.write_bytes(data)
    result = iwt.encode_file(path, effort="fast")
    assert (result.info.source_format, result.info.stored) == ("png", False)
    path.unlink()
    iwt.decode_file(result.target)
    assert png_contents(path.read_bytes()) == png_contents(data)


INCOMPRESSIBLE = {
    "one pixel": lambda: b"P5 1 1 255 x",
    "one PNG pixel": lambda: by_pillow(RGB[:1, :1], "PNG"),
    "noise": lambda: b"P6 200 200 255 " + noise(120_000),
    "PNG noise": lambda: by_pillow(np.frombuffer(noise(40_000), np.uint8).reshape(200, -1), "PNG"),
    **{format: lambda f=format: by_pillow(RGB, f) for format in ("JPEG", "GIF", "WebP")},
    "large JPEG": lambda: by_pillow(RGB, "JPEG") + noise(24 << 20),
}


@pytest.mark.parametrize("kind", INCOMPRESSIBLE)
def test_growth_is_bounded(kind, tmp_path):
    data, path = INCOMPRESSIBLE[kind](), tmp_path / "image"
    path.write_bytes(data)  # a file, unlike bytes, also has a time and permissions to keep
    result = iwt.encode_file(path, effort="fast", verify=False)
    assert os.path.getsize(result.target) <= len(data) + MAX_GROWTH
    iwt.decode_file(result.target, overwrite=True)
    assert path.read_bytes() == data


@given(st.sampled_from([b"", b"\x89PNG", b"II*\0", b"BM", b"P5 2 2 255 "]), st.binary())
def test_anything_can_be_stored(head, rest):
    assert trip(head + rest, store_any=True)[2] == head + rest


@pytest.mark.parametrize(
    "data",
    [by_pillow(RGB, "PNG", compress_level=1), by_tifffile(RGB, compression="zlib")],
    ids=["png", "tiff"],
)
def test_exact_changes_nothing(data):
    assert trip(data) == trip(data, exact=True) and not trip(data)[0].stored


def test_exact_still_codes_uncompressed_files():
    assert not trip(by_pillow(RGB, "PPM"), exact=True)[0].stored


@pytest.mark.parametrize("format", ["PNG", "PPM", "JPEG"])
@pytest.mark.parametrize(("mode", "time"), [(0o640, 981_173_106_123_456_789), (0o555, -(10**15))])
def test_time_and_permissions_stay(tmp_path, format, mode, time):
    path = tmp_path / "image"
    path.write_bytes(by_pillow(RGB, format))
    os.utime(path, ns=(time, time))
    path.chmod(mode)
    time = path.stat().st_mtime_ns  # as finely as this file system keeps it
    coded = iwt.encode_file(path, effort="fast").target
    path.unlink()
    os.utime(coded)  # as a copy to another disk would
    os.chmod(coded, 0o666)
    iwt.decode_file(coded)
    assert (path.stat().st_mtime_ns, path.stat().st_mode & 0o777) == (time, mode)
