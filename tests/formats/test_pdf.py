"""The images in a PDF file cost little more than loose."""

import io
import zlib

import imagecodecs
import numpy as np
import png
import pytest
from PIL import Image

from containers import found_in, kept, pdf_of, photo, saved, whatever_the_size
from scientific import counts, terrain

RGB = photo()
GREY, DEEP = RGB[..., 0], counts(96, 128)
JPEG = saved(photo(1, 200, 300), "JPEG", quality=90)
FLATE = "/Filter /FlateDecode"
SIZE = "/Subtype /Image /Width 128 /Height 96"
SYNTAX = 250
"""The bytes that a one-stream file's own text, and the records for its stream, may cost."""


def check_as_good_as_loose(data, samples):
    info, _ = kept(data)
    assert (info.source_format, info.contents, info.images) == ("pdf", (("image", 1),), ())
    assert info.size <= 1.04 * kept(saved(samples, "TIFF"))[0].size + SYNTAX


def image_pdf(samples, entries, data):
    return pdf_of([(f"{SIZE} /BitsPerComponent {8 * samples.itemsize} {entries}", data)])


def big_endian(samples):
    return samples.astype(samples.dtype.newbyteorder(">")).tobytes()


def parameters(samples, predictor):
    colours = np.atleast_3d(samples).shape[2]
    return f"/DecodeParms << /Predictor {predictor} /Colors {colours} /Columns 128 >>"


def png_stream(samples):
    chunks = png.Reader(bytes=saved(samples, "PNG")).chunks()
    return b"".join(data for kind, data in chunks if kind == b"IDAT")


every_type = pytest.mark.parametrize("samples", [GREY, RGB, DEEP], ids=["grey", "rgb", "deep"])


@every_type
@pytest.mark.parametrize(
    ("entries", "pack"),
    [("", bytes), (FLATE, zlib.compress), ("/Filter [/LZWDecode]", imagecodecs.lzw_encode)],
    ids=["plain", "flate", "lzw"],
)
def test_without_a_predictor(samples, entries, pack):
    check_as_good_as_loose(image_pdf(samples, entries, bytes(pack(big_endian(samples)))), samples)


@every_type
def test_png_predictors(samples):
    entries = f"{FLATE} {parameters(samples, 15)}"
    check_as_good_as_loose(image_pdf(samples, entries, png_stream(samples)), samples)


@every_type
def test_tiff_predictor(samples):
    steps = np.diff(samples, axis=1, prepend=samples.dtype.type(0))
    entries = f"{FLATE} {parameters(samples, 2)}"
    check_as_good_as_loose(image_pdf(samples, entries, zlib.compress(big_endian(steps))), samples)


def test_sizes_and_parameters_in_other_objects():
    entries = f"/Width 7 0 R /Height 8 0 R /BitsPerComponent 8 {FLATE} /DecodeParms 9 0 R"
    data = pdf_of([(entries, png_stream(RGB))])
    check_as_good_as_loose(data + b"7 0 obj\n128\nendobj\n8 0 obj 96 endobj\n", RGB)


def test_pillows_jpeg_pages():
    first, second = (Image.fromarray(photo(n, 200, 300)) for n in (1, 2))
    first.save(out := io.BytesIO(), "PDF", save_all=True, append_images=[second], quality=90)
    info, _ = kept(out.getvalue())
    assert info.contents == (("jpeg", 2),) and not info.jpeg
    loose = sum(kept(saved(np.array(page), "JPEG", quality=90))[0].size for page in (first, second))
    assert info.size <= 1.04 * loose + 2 * SYNTAX


def test_pillows_fax_page():
    page = terrain(300, 403) > np.random.default_rng(0).normal(0, 0.1, (300, 403))
    data = saved(page, "PDF")
    assert b"CCITTFaxDecode" in data
    with whatever_the_size():
        info, _ = kept(data)
    assert info.contents == (("image", 1),)
    assert info.size <= 1.04 * kept(saved(page, "TIFF", compression="group4"))[0].size + 3 * SYNTAX


def test_a_jpeg_in_a_flate_stream():
    data = pdf_of([("/Filter [/FlateDecode /DCTDecode]", zlib.compress(JPEG))])
    assert found_in(data) == {"stream": 1, "jpeg": 1}


def test_other_streams_are_inflated_so_that_their_repeats_show():
    text = b"".join(b"%d 0 Td (a) Tj\n" % (n * n % 9973) for n in range(600))
    data = pdf_of([(FLATE, zlib.compress(b"%d" % n * n + text)) for n in range(8)])
    info, _ = kept(data)
    assert info.contents == (("stream", 8),) and info.size < len(data) / 2


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"endstream", b""), (b">>", b""), (b"/DCTDecode", b"/Unheard"), (b"%PDF", b"junk")],
)
def test_a_broken_file_falls_to_the_scanner(old, new):
    data = pdf_of([("/Filter /DCTDecode", JPEG)])
    assert found_in(data.replace(old, new, 1)) == {"jpeg": 1}


@pytest.mark.parametrize("width", ["0", "-128", "129", "9" * 18, "5 0 R"])
def test_a_wrong_width_describes_no_image(width):
    entries = f"/Width {width} /Height 96 /BitsPerComponent 8 {FLATE}"
    assert "image" not in found_in(pdf_of([(entries, zlib.compress(RGB.tobytes()))]))


def test_a_file_that_is_cut_short_keeps_its_whole_streams():
    image = f"{SIZE} /BitsPerComponent 8 {FLATE}", zlib.compress(RGB.tobytes())
    assert found_in(pdf_of([image, image])[:-20000]) == {"image": 1}
