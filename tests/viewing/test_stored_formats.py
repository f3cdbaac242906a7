"""Rarer formats that Pillow opens are known as images, and show the same samples."""

import io
import struct

import numpy as np
import pytest
from PIL import Image

import draw
import iwt
from fuzz.seeds import written
from restoring import round_trip

RGB = draw.smooth(24, 32).reshape(24, 32, 3)
GREY = RGB[..., 1]
WORDS = np.random.default_rng(0).integers(0, 1 << 16, (5, 9, 4), "u2")


def saved(format, mode, **options):
    return written(Image.fromarray(RGB).convert(mode).save, format, **options)


def cursor():
    icon = saved("ICO", "RGB", sizes=[(32, 24)], bitmap_format="bmp")
    return icon[:2] + b"\2" + icon[3:]


def mcidas():
    words = np.zeros(64, ">i4")
    words[[1, 8, 9, 10, 13, 33]] = 4, 5, 9, 2, 1, 256
    return words.tobytes() + WORDS[..., 0].astype(">u2").tobytes()


def flic():
    chunk = struct.pack("<IH", 6 + GREY.size, 16) + GREY.tobytes()
    frame = struct.pack("<I2H8x", 16 + len(chunk), 0xF1FA, 1) + chunk
    return struct.pack("<I6H112x", 128 + len(frame), 0xAF12, 1, 32, 24, 8, 3) + frame


FILES = [
    ("blp", saved("BLP", "P")),
    ("cur", cursor()),
    *(("dib", saved("DIB", mode)) for mode in ("L", "P", "RGB")),
    ("fli", flic()),
    ("ftex", struct.pack("<4s8i", b"FTEX", 1, 32, 24, 1, 1, 1, 32, RGB.size) + RGB.tobytes()),
    ("gbr", struct.pack(">5I4sI2s", 30, 2, 32, 24, 1, b"GIMP", 9, b"a") + GREY.tobytes()),
    *(("icns", saved("ICNS", mode)) for mode in ("L", "P", "RGB")),
    ("mcidas", mcidas()),
    ("msp", saved("MSP", "1")),
    ("pixar", struct.pack("<I412x2H4x2H596x", 0xE880, 24, 32, 14, 2) + RGB.tobytes()),
    ("sgi", saved("SGI", "RGB")),
    ("spider", saved("SPIDER", "F")),
]


@pytest.mark.parametrize(("name", "data"), FILES, ids=[name for name, _ in FILES])
def test_it_is_shown_as_pillow_shows_it(name, data):
    result, archive = round_trip(data)
    assert (result.info.source_format, result.info.stored) == (name, True)
    image = Image.open(io.BytesIO(data))
    image.load()
    wanted = image.convert({"P": "RGB", "1": "L"}[image.mode]) if image.mode in "P1" else image
    np.testing.assert_array_equal(iwt.decode(archive), wanted)


@pytest.mark.parametrize("numbers", [np.ones(300, "<f4"), np.ones(300, ">f4"), np.arange(40, 340)])
def test_bare_numbers_are_no_image(numbers):
    with pytest.raises(iwt.ForeignFileError):
        iwt.encode_file(io.BytesIO(numbers.tobytes()), io.BytesIO())


def deep_sgi(samples, has_runs):
    """Runs repeat a row's first sample three times, and spell out the rest."""
    height, width, channels = samples.shape
    fields = 474, has_runs, 2, 3 if channels > 1 else 2, width, height, channels
    head = struct.pack(">H2B4H500x", *fields)
    rows = samples[::-1].transpose(2, 0, 1).reshape(-1, width)
    if not has_runs:
        return head + rows.astype(">u2").tobytes()
    packets = np.array([[3, row[0], 128 + width - 3, *row[3:], 0] for row in rows], ">u2")
    size = packets[0].nbytes
    table = [512 + 8 * len(rows) + size * np.arange(len(rows)), [size] * len(rows)]
    return head + np.array(table, ">u4").tobytes() + packets.tobytes()


@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("has_runs", [False, True])
def test_deep_sgi_keeps_the_bits_that_pillow_drops(channels, has_runs):
    samples = WORDS[:, [0, 0, 0, 3, 4, 5, 6], :channels]
    data = deep_sgi(samples, has_runs)
    np.testing.assert_array_equal(Image.open(io.BytesIO(data)), samples.squeeze() >> 8)
    np.testing.assert_array_equal(iwt.decode(round_trip(data)[1]), samples.squeeze(), strict=True)


@pytest.mark.parametrize("has_runs", [False, True])
@pytest.mark.parametrize("end", [8, 520, -6])
def test_a_deep_sgi_that_is_cut_short_is_kept_but_not_shown(has_runs, end):
    archive = round_trip(deep_sgi(WORDS, has_runs)[:end])[1]
    with pytest.raises(iwt.DamagedError):
        iwt.decode(archive)
