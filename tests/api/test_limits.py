"""A file that claims too much is refused before anything is allocated for it."""

import io
import struct
import tracemalloc
import zlib
from dataclasses import replace

import numpy as np
import pytest
import tifffile

import iwt
from fuzz import seeds
from fuzz.mutations import Opened, with_shape
from golden.manifest import stream
from iwt.formats.png import chunks

HUGE = 1 << 30
SMALL = iwt.encode(np.zeros((2, 2), "u1"), effort="fast")


def encoded(data, limits):
    out = io.BytesIO()
    iwt.encode_file(io.BytesIO(data), out, effort="fast", limits=limits)
    return out.getvalue()


def assert_refused_at_once(action, claim, error=iwt.LimitError):
    with pytest.raises(error, match=claim):
        action()  # once first, for its imports
    tracemalloc.start()
    try:
        with pytest.raises(error):
            action()
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("shape", "claim"),
    [
        ((HUGE, 1, 1, 1), "frames or pages"),
        ((1, HUGE, 1, 1), "height"),
        ((1, 1, HUGE, 1), "width"),
        ((1, 1, 1, HUGE), "channels"),
    ],
)
def test_a_header_that_claims_too_much(shape, claim):
    data = with_shape(SMALL, shape)
    assert_refused_at_once(lambda: iwt.decode(data), claim)
    assert_refused_at_once(lambda: iwt.info(io.BytesIO(data)), claim)
    assert_refused_at_once(lambda: iwt.verify(io.BytesIO(data)), claim)
    assert_refused_at_once(
        lambda: iwt.decode_file(io.BytesIO(data), io.BytesIO(), salvage=True), claim
    )


def test_a_header_that_claims_too_much_memory():
    data = with_shape(SMALL, (1, 1 << 16, 1 << 16, 4))
    assert_refused_at_once(lambda: iwt.decode(data), "bytes of memory")


@pytest.mark.parametrize("name", ["png-rgb", "tiff-lzw-strips"])
def test_a_skeleton_that_claims_too_much(name):
    opened = Opened(stream("files", name))
    opened.directory.original = replace(opened.directory.original, remainder_size=2 * HUGE)
    data = opened.close()
    assert_refused_at_once(lambda: iwt.decode_file(io.BytesIO(data), io.BytesIO()), "metadata")


def png_claiming(width, height):
    header = chunks.pack(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    rest = chunks.pack(b"IDAT", zlib.compress(bytes(999))) + chunks.pack(b"IEND", b"")
    return chunks.SIGNATURE + header + rest


def tiff_claiming(compression, **tags):
    file = io.BytesIO(seeds.tiff(compression=compression))
    with tifffile.TiffFile(file) as tiff:
        for name, value in tags.items():
            tiff.pages[0].tags[name].overwrite(value, dtype="I")
    return file.getvalue()


def npy_claiming(*shape):
    header = {"descr": "|u1", "fortran_order": False, "shape": shape}
    return seeds.written(np.lib.format.write_array_header_1_0, header)


def patched(name, old, new):
    assert old in seeds.source(name)
    return seeds.source(name).replace(old, new, 1)


SQUARE = dict.fromkeys(["ImageWidth", "ImageLength", "RowsPerStrip"], 1 << 20)
CLAIMS = {
    "png width": lambda: png_claiming(HUGE, 1),
    "png bytes": lambda: png_claiming(1 << 20, 1 << 20),
    "tiff width": lambda: tiff_claiming(None, ImageWidth=HUGE),
    "tiff channel": lambda: tiff_claiming(None, SamplesPerPixel=65535),
    "compressed tiff height": lambda: tiff_claiming("lzw", ImageLength=HUGE),
    "compressed tiff bytes": lambda: tiff_claiming("zstd", **SQUARE),
    "bmp width": lambda: patched(
        "bmp RGB", struct.pack("<ii", 26, 21), struct.pack("<ii", HUGE, 1)
    ),
    "netpbm height": lambda: b"P5 1 %d 255\n\0" % HUGE,
    "pam channel": lambda: patched("netpbm pam", b"DEPTH 3", b"DEPTH 99999"),
}
BEYOND_THE_FILE = {
    "fits width": lambda: patched("fits", b"31".rjust(10), b"%d" % HUGE),
    "npy frame": lambda: npy_claiming(HUGE, 1, 1, 1),
    "dicom frame": lambda: patched(
        "dicom explicit", b"\x28\0\x08\0IS\2\0" + b"3 ", b"\x28\0\x08\0IS\x0a\0%d" % HUGE
    ),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_source_that_claims_too_much(name):
    data = CLAIMS[name]()
    assert_refused_at_once(lambda: encoded(data, iwt.Limits()), name.split()[-1])


@pytest.mark.parametrize("name", BEYOND_THE_FILE)
def test_a_source_that_claims_more_than_it_holds(name):
    data = BEYOND_THE_FILE[name]()
    assert_refused_at_once(lambda: encoded(data, iwt.Limits()), "needs", iwt.DamagedError)


def test_a_real_bomb_is_not_inflated():
    data = seeds.tiff(np.zeros((4000, 4000), "u1"), compression="zlib")
    assert_refused_at_once(lambda: encoded(data, iwt.Limits(memory=1 << 20)), "16000000")


@pytest.mark.parametrize(
    ("limit", "needed"), [("side", 17), ("channels", 3), ("frames", 3), ("memory", 3 * 12 * 17 * 3)]
)
def test_a_limit_raised_to_the_claim_lets_a_stream_through(limit, needed):
    low, enough = iwt.Limits(**{limit: needed - 1}), iwt.Limits(**{limit: needed})
    for name in "tiff pages", "frames, normal":
        with pytest.raises(iwt.LimitError, match=f"{needed} .*, over the limit of {needed - 1}"):
            iwt.decode(seeds.stream(name), limits=low)
        assert np.array_equal(iwt.decode(seeds.stream(name), limits=enough), seeds.FRAMES)


@pytest.mark.parametrize(("limit", "needed"), [("side", 26), ("channels", 3), ("memory", 1638)])
def test_a_limit_raised_to_the_claim_lets_a_source_through(limit, needed):
    source = seeds.source("png RGB")
    with pytest.raises(iwt.LimitError):
        encoded(source, iwt.Limits(**{limit: needed - 1}))
    assert np.array_equal(iwt.decode(encoded(source, iwt.Limits(**{limit: needed}))), seeds.RGB)


def test_the_metadata_limit_can_be_raised():
    source = seeds.tiff(compression="zlib", description="x" * 5000, metadata=None)
    with pytest.raises(iwt.LimitError, match="metadata"):
        iwt.decode(encoded(source, iwt.Limits()), limits=iwt.Limits(metadata=5000))
    assert np.array_equal(iwt.decode(encoded(source, iwt.Limits(metadata=9000))), seeds.RGB)


def test_a_source_beyond_the_default_limits_comes_back_once_they_are_raised():
    channels = iwt.Limits().channels + 1
    source = b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH %d\nMAXVAL 255\nENDHDR\n" % channels + bytes(channels)
    limits = iwt.Limits(channels=channels)
    assert_refused_at_once(lambda: encoded(source, iwt.Limits()), "channels")
    out = io.BytesIO()
    iwt.decode_file(io.BytesIO(encoded(source, limits)), out, limits=limits)
    assert out.getvalue() == source
