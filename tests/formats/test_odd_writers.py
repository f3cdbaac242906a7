"""Sound files that were once taken for damaged ones."""

import io
import struct

import numpy as np
import pytest
from PIL import Image

import iwt
from fuzz.seeds import picture, pillow, written
from iwt.formats import fits
from iwt.storage.sources import MemorySource
from writing import dpx


def coded(data):
    out = io.BytesIO()
    return iwt.encode_file(data, out, effort="fast"), out.getvalue()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("shape", [(60, 70, 1), (61, 71, 1), (62, 70, 1), (2, 1999, 1)])
def test_dpx_rows_that_do_not_start_on_a_word(shape, order):
    samples = picture("u2", shape, 1000)
    data = bytearray(dpx(samples.reshape(1, -1, 1), order=order))
    struct.pack_into(f"{order}2I", data, 772, shape[1], shape[0])
    assert np.array_equal(iwt.decode(coded(bytes(data))[1]), samples[..., 0])


@pytest.mark.parametrize("stamp", [b"\x11\x11", b"\0\0"])
def test_a_big_endian_mrc_whose_sides_are_valid_either_way(stamp):
    head = bytearray(1024)
    struct.pack_into(">4i48x3i", head, 0, 256, 256, 256, 0, 1, 2, 3)
    head[208:214] = b"MAP " + stamp
    result, _ = coded(bytes(head) + bytes(range(256)) * 256 * 256)
    assert result.info.images[0].shape == (256, 256, 256, 1)


def test_a_fits_mosaic_is_known_by_its_card():
    cards = {"SIMPLE": "T", "BITPIX": 8, "NAXIS": 2, "NAXIS1": 4, "NAXIS2": 4, "BAYERPAT": "'RGGB'"}
    head = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    (look,) = fits.describe(MemorySource(head.ljust(5760).encode()), iwt.Limits())
    assert look.is_mosaic


def test_arithmetic_coding_is_named_as_the_reason():
    data = pillow("JPEG", "L").replace(b"\xff\xc0", b"\xff\xc9", 1)
    assert "arithmetic coding" in coded(data)[0].stored_because


@pytest.mark.parametrize("placeholder", [0, 65535])
def test_a_jpeg_whose_height_follows_its_scan(placeholder):
    sound = written(Image.fromarray(picture(shape=(200, 160, 3))).save, "JPEG", quality=95)
    at = sound.index(b"\xff\xc0") + 5
    line_count = b"\xff\xdc\0\4" + sound[at : at + 2]
    late = sound[:at] + placeholder.to_bytes(2) + sound[at + 2 : -2] + line_count + sound[-2:]
    result, archive = coded(late)
    assert result.info.jpeg.height == 200 and not result.warnings
    assert len(archive) < len(coded(sound)[1]) + 40
