import io
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError, IwtError, LimitError, TruncatedError, UnsupportedError
from iwt.formats import netpbm
from iwt.formats.base import HEAD_SIZE
from iwt.formats.layout import Block, Packing, Raster
from iwt.storage.sources import MemorySource

PAM = b"P7\n# note\nWIDTH 2\nHEIGHT 3\nDEPTH 5\nMAXVAL 256\nTUPLTYPE A ENDHDR\nENDHDR\n"
GREY = b"P5 2 1 255\nab"
seeded = settings(max_examples=200, deadline=None, derandomize=True, database=None)


def read(data, limits=DEFAULT_LIMITS):
    return netpbm.read(MemorySource(data), limits).rasters


def offsets(data):
    assert netpbm.matches(data[:HEAD_SIZE])
    return [raster.blocks[0].offset for raster in read(data)]


@pytest.mark.parametrize(
    ("header", "channels", "stride", "dtype", "packing"),
    [
        (b"P4\n2 3\n", 1, 1, "uint8", Packing(1)),
        (b"P5\n2 3\n1\n", 1, 2, "uint8", Packing(8)),
        (b"P5\n2 3\n127\n", 1, 2, "uint8", Packing(8)),
        (b"P6\n2 3\n255\n", 3, 6, "uint8", Packing(8)),
        (b"P6\n2 3\n65535\n", 3, 12, "uint16", Packing(16)),
        (PAM, 5, 20, "uint16", Packing(16)),
        (PAM.replace(b"\n", b"\r\n"), 5, 20, "uint16", Packing(16)),
        (b"Pf\n2 3\n-1.0\n", 1, 8, "float32", Packing(32, big_endian=False, bottom_up=True)),
        (b"PF\n2 3\n2e0\n", 3, 24, "float32", Packing(32, bottom_up=True)),
    ],
)
def test_layout(header, channels, stride, dtype, packing):
    data = header + b"\n" * 3 * stride
    block = Block(len(header), stride, 0, 0, 0, 0, 3, 2, channels)
    assert netpbm.matches(data)
    assert read(data) == [Raster(Shape(1, 3, 2, channels), dtype, packing, (block,))]
    for length in range(3, len(data) - 1):
        with pytest.raises(DamagedError):
            read(data[:length])


@pytest.mark.parametrize(
    ("dtype", "shape"),
    [("uint8", (4, 5)), ("uint8", (4, 5, 3)), ("uint16", (4, 5)), ("float32", (4, 5))],
)
def test_finds_what_pillow_wrote(dtype, shape):
    samples = (np.random.default_rng(0).random(shape) * 60000).astype("int32").astype(dtype)
    file = io.BytesIO()
    Image.fromarray(samples).save(file, "PPM")
    (raster,) = read(file.getvalue())
    stored = np.dtype(raster.dtype).newbyteorder(">" if raster.packing.big_endian else "<")
    found = np.frombuffer(file.getvalue(), stored, offset=raster.blocks[0].offset).reshape(shape)
    np.testing.assert_array_equal(found[::-1] if raster.packing.bottom_up else found, samples)


@seeded
@given(
    st.lists(
        st.sampled_from([b" ", b"\t\n", b"\r", b"\r\n", b"#7 7\n", b" #" + b"x" * 999 + b"\r"]),
        min_size=3,
        max_size=3,
    ),
    st.sampled_from([b" ", b"\n", b"\r", b"#end\n"]),
    st.binary(min_size=2, max_size=2),
)
def test_any_spacing(gaps, ending, samples):
    header = b"P5%b2%b1%b255" % tuple(gaps) + ending
    assert offsets(header + samples) == [len(header)]


def test_line_feed_after_carriage_return():
    assert offsets(b"P5\r2 1\r255\r\na") == [11]
    assert offsets(b"P5\r2 1\r255\r\na" + GREY) == [11, 24]
    assert offsets(b"P5\r\n2 1\r\n255\r\nab" + GREY) == [14, 27]


def test_several_images_and_trailing_bytes():
    assert offsets(GREY + GREY + b"\n\n" + GREY) == [11, 24, 39]
    for tail in (b"\n", b"\0junk", b"P5 is a format", b"P1 1 1 0"):
        assert offsets(GREY + tail) == [11]
    with pytest.raises(TruncatedError):
        read(GREY + GREY[:-1])


@pytest.mark.parametrize("data", [b"P1\n2 1\n01\n", b"P2 1 1 9 #c\n7\n", b"P3 1 1 9 1 2 3"])
def test_plain_files_match_but_are_unsupported(data):
    assert netpbm.matches(data)
    with pytest.raises(UnsupportedError, match="plain"):
        read(data)


@pytest.mark.parametrize(
    "text",
    [
        *(b"", b"P1", b"P1\n", b"P1 bugs come first\n", b"P1\n# Heading\n", b"P1 10 20 tickets\n"),
        *(b"P1 10 20 30\n", b"P2 2024 10 15 minutes\n", b"P60 form", b"PF rules\n", b"P7 332\n"),
    ],
)
def test_text_is_not_claimed(text):
    assert not netpbm.matches(text)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (b"P5 0 1 255\n", "width"),
        (b"P5 1 -1 255\n", "height"),
        (b"P5 1 1 0\n", "maxval"),
        (b"P5 1 1 65536\n", "maxval"),
        (b"Pf 1 1 0.0\n", "scale"),
        (b"Pf 1 1 nan\n", "scale"),
        (PAM.replace(b"DEPTH 5\n", b""), "no DEPTH"),
        (PAM.replace(b"DEPTH", b"BREADTH"), "unknown"),
        (b"P6 4000000 4000000 255\n", "truncated"),
    ],
)
def test_damage_is_named(header, cause):
    data = header + bytes(99)
    assert netpbm.matches(data)
    with pytest.raises(DamagedError, match=cause):
        read(data)


@pytest.mark.parametrize("limit", [{"side": 2}, {"channels": 4}, {"frames": 1}, {"metadata": 9}])
def test_limits(limit):
    with pytest.raises(LimitError):
        read(PAM + bytes(60) + GREY, Limits(**limit))


@seeded
@given(st.sampled_from([PAM, b"Pf 2 1 -1\n", GREY]), st.integers(0, 70), st.binary(max_size=3))
def test_any_header_is_refused_or_lies_within_the_file(header, at, change):
    data = header[:at] + change + header[at + 1 :] + bytes(60)
    try:
        rasters = read(data)
    except IwtError:
        return
    assert netpbm.matches(data)
    for (block,) in (raster.blocks for raster in rasters):
        assert block.offset + block.rows * block.stride <= len(data)


@pytest.mark.skipif("IWT_CORPUS" not in os.environ, reason="IWT_CORPUS is not set")
def test_real_files_end_with_their_samples():
    files = list(Path(os.environ["IWT_CORPUS"], "formats", "netpbm").glob("*.p?m"))
    assert files
    for file in files:
        (raster,) = read(file.read_bytes())
        stored = np.dtype(raster.dtype).newbyteorder(">")
        samples = np.fromfile(file, stored, offset=raster.blocks[0].offset)
        assert samples.size == np.prod(raster.shape)
        assert int(samples.max()).bit_length() == int(file.stem.rpartition("depth")[2])
