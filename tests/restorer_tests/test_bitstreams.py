"""The plain restorer gives back, byte for byte, what other programs compressed."""

import io
import re
import struct
import zlib
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import iwt
from restorer.bitstreams.bits import BitWriter
from restorer.bitstreams.ccitt import find_changes, write_flat_row
from restorer.bitstreams.decisions import Decision
from restorer.bitstreams.deflate.blocks import Block
from restorer.bitstreams.deflate.model import FIELD_RANGES, Model
from restorer.bitstreams.deflate.presets import PRESETS
from restorer.bitstreams.deflate.symbols import Token
from restorer.bitstreams.stages import rewrap
from restorer.container import Archive
from restorer.notation import Field, Refusal
from restorer.originals import restore

DEFLATE_PAGE = Path(__file__).parents[2] / "docs" / "format" / "deflate.md"
STRATEGIES = [
    zlib.Z_DEFAULT_STRATEGY,
    zlib.Z_FILTERED,
    zlib.Z_HUFFMAN_ONLY,
    zlib.Z_RLE,
    zlib.Z_FIXED,
]


def picture(height=48, width=64, seed=0):
    """A noisy ramp with flat patches and repeated ones, so that matches have every length."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width]
    samples = (x // 3 + y // 2 + rng.integers(0, 3, x.shape)).astype(np.uint8)
    samples[height // 4 : height // 3 + 2] = 200
    samples[height // 2 :, : width // 3] = samples[: height - height // 2, : width // 3]
    return samples


def waves(channel=0):
    """So smooth that iwt finds it worth unpacking, even if it was filtered."""
    y, x = np.mgrid[:80, :80]
    return (128 + 120 * np.sin(x / 6 + y * y / 900 + channel) * np.cos(y / 7)).astype(np.uint8)


def page(height=64, width=203):
    """A halftone between white margins. CCITT codes it badly, so iwt finds it worth unpacking."""
    y, x = np.mgrid[:height, :width]
    is_black = (5 * x + 3 * y) % 16 < 4 + y // 8
    is_black[:, 150 + height // 4 :] = False
    is_black[height // 2 : height // 2 + 3] = False
    return is_black


def scanlines(samples, filter_type):
    """The filtered rows of a grey PNG, as libpng makes them."""
    file = imagecodecs.png_encode(samples, filter=8 << filter_type)
    start = file.index(b"IDAT") + 4
    (length,) = struct.unpack(">I", file[start - 8 : start - 4])
    return zlib.decompress(file[start : start + length])


def png(samples, compress, filter_type=0):
    height, width = samples.shape
    data = compress(scanlines(samples, filter_type))
    header = struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    file = b"\x89PNG\r\n\x1a\n"
    for chunk in (b"IHDR" + header, b"IDAT" + data[:7], b"IDAT" + data[7:], b"IEND"):
        file += struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return file


def zlib_writer(level=6, strategy=0, memory=8, wbits=15, flush=zlib.Z_NO_FLUSH):
    def compress(data):
        writer = zlib.compressobj(level, zlib.DEFLATED, wbits, memory, strategy)
        middle = len(data) // 2
        start = writer.compress(data[:middle]) + writer.flush(flush)
        return start + writer.compress(data[middle:]) + writer.flush()

    return compress


def tiff(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def pillow_tiff(samples, compression, tags=None):
    file = io.BytesIO()
    Image.fromarray(samples).save(file, "TIFF", compression=compression, tiffinfo=tags or {})
    return file.getvalue()


def encode(original, effort="fast"):
    target = io.BytesIO()
    iwt.encode_file(original, target, effort=effort, verify=False)
    return target


def check(original, scheme, effort="fast"):
    """Requires that the original comes back, and by way of this scheme. Gives the log."""
    log = []
    assert b"".join(restore(Archive(encode(original, effort), log))) == original
    assert scheme in [e.value for e in log if isinstance(e, Field) and e.name == "scheme"]
    return log


def test_presets_are_those_of_the_document():
    text = DEFLATE_PAGE.read_text("utf-8")
    rows = re.findall(r"^\| (\d+) \| [^|]+ \| ((?:\w+ ){16})\|$", text, re.M)
    table = {int(number): tuple(int(v, 0) for v in values.split()) for number, values in rows}
    assert table == dict(enumerate(PRESETS))
    assert tuple(FIELD_RANGES) == Model._fields


@pytest.mark.parametrize("level", range(10))
def test_zlib_levels(level):
    check(png(picture(), zlib_writer(level)), "zlib")


@pytest.mark.parametrize("filter_type", range(5))
def test_png_filters(filter_type):
    check(png(waves(), zlib_writer(0), filter_type), "zlib")


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("flush", [zlib.Z_PARTIAL_FLUSH, zlib.Z_SYNC_FLUSH, zlib.Z_FULL_FLUSH])
def test_zlib_strategies_and_flushes_in_small_blocks(strategy, flush):
    check(png(picture(), zlib_writer(6, strategy, memory=2, wbits=10, flush=flush)), "zlib")


@pytest.mark.parametrize("level", range(1, 10))
def test_zlib_ng(level):
    check(png(picture(), partial(imagecodecs.zlibng_encode, level=level)), "zlib")


@pytest.mark.parametrize("level", range(1, 10))
def test_libdeflate(level):
    check(png(picture(), partial(imagecodecs.deflate_encode, level=level)), "zlib")


@pytest.mark.parametrize("level", [10, 11, 12, "zopfli"])
def test_cheapest_paths(level):
    compress = partial(imagecodecs.deflate_encode, level=level)
    if level == "zopfli":
        compress = imagecodecs.zopfli_encode
    log = check(png(picture(64, 96), compress), "zlib", "normal")
    assert [entry.rule for entry in log if isinstance(entry, Model)] == [4]


@pytest.mark.parametrize("level", [1, 6, 9])
def test_gzip_around_a_compressed_file(level):
    inner = tiff(picture(), compression="packbits")
    check(zlib_writer(level, wbits=31)(inner), "gzip")


@pytest.mark.parametrize("compression", ["zlib", "lzw"])
@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2", "<f4", ">f4"])
def test_tiff_predictors(compression, dtype):
    samples = np.dstack([waves(channel) for channel in range(3)]).astype(dtype)
    options = {"compression": compression, "predictor": True, "rowsperstrip": 30}
    check(tiff(samples, photometric="rgb", **options), compression)


def test_lzw_that_fills_its_table():
    noise = np.random.default_rng(0).integers(0, 64, (80, 100), np.uint8)
    log = check(pillow_tiff(noise, "tiff_lzw"), "lzw")
    assert any(isinstance(e, Decision) and e.question == 48 and e.contexts[0] > 4088 for e in log)


def test_packbits():
    check(pillow_tiff(picture(16, 400), "packbits"), "packbits")
    check(tiff(picture(16, 400), compression="packbits"), "packbits")


@pytest.mark.parametrize(
    ("scheme", "compression", "tags"),
    [
        ("ccitt-rle", "tiff_ccitt", {}),
        ("group3", "group3", {}),
        ("group3", "group3", {292: 4}),
        ("group3-2d", "group3", {292: 1}),
        ("group3-2d", "group3", {292: 5}),
        ("group4", "group4", {}),
        ("group4", "group4", {266: 2}),
    ],
)
def test_ccitt(scheme, compression, tags):
    """Tag 292 asks for two dimensions and aligned rows, and tag 266 for reversed bits."""
    check(pillow_tiff(page(), compression, tags), scheme)


def test_every_run_has_the_codes_that_libtiff_writes():
    lengths = [*range(1, 64), *range(64, 2625, 64), 6000]
    row = np.repeat(np.resize([False, True], 2 * len(lengths)), np.repeat(lengths, 2))
    rows = np.stack([row, ~row])
    with tifffile.TiffFile(io.BytesIO(file := pillow_tiff(rows, "tiff_ccitt"))) as parsed:
        offsets, sizes = parsed.pages[0].dataoffsets, parsed.pages[0].databytecounts
    expected = b"".join(file[at : at + size] for at, size in zip(offsets, sizes, strict=True))

    bits = BitWriter(lowest_first=False, place=0, room=len(expected))
    for packed in np.packbits(rows, axis=1):
        write_flat_row(find_changes(packed.tobytes(), len(row)), len(row), bits)
        bits.fill_byte()
    assert bits.finish(0) == expected


@settings(max_examples=15)
@given(
    seed=st.integers(0, 1000),
    shape=st.tuples(st.integers(56, 64), st.integers(80, 96)),
    writer=st.builds(
        zlib_writer,
        level=st.integers(1, 9),
        strategy=st.sampled_from(STRATEGIES),
        memory=st.integers(1, 9),
        wbits=st.integers(9, 15),
        flush=st.sampled_from([zlib.Z_NO_FLUSH, zlib.Z_BLOCK, zlib.Z_FULL_FLUSH]),
    ),
)
def test_any_png_from_zlib(seed, shape, writer):
    check(png(picture(*shape, seed), writer), "zlib")


def test_the_log_has_the_blocks_and_their_tokens():
    samples = picture()
    log = check(png(samples, zlib_writer(memory=1)), "zlib")
    blocks = [entry for entry in log if isinstance(entry, Block)]
    tokens = [entry for entry in log if isinstance(entry, Token)]
    assert len(blocks) > 1
    assert tokens == [token for block in blocks for token in block.tokens]
    assert sum(token.length for token in tokens) == samples.size + len(samples)


@pytest.mark.parametrize("compression", ["tiff_adobe_deflate", "tiff_lzw", "packbits", "group3"])
def test_damage_behind_the_checksums_is_refused_or_changes_only_the_bytes(compression):
    original = pillow_tiff(page(24) if compression == "group3" else picture(32, 64), compression)
    archive = Archive(encode(original))
    (stage,) = archive.directory.wrap.stages
    fields = zlib.decompress(archive.read(stage.plan), wbits=-15)
    bundles = [(count, archive.read(piece)) for count, piece in stage.bundles]
    rng = np.random.default_rng(0)
    plain = rng.integers(0, 3, stage.size, np.uint8).tobytes()

    cases = [(fields, [(count, rng.bytes(64)) for count, _ in bundles]) for _ in range(40)]
    for i in range(len(fields)):
        cases += [(fields[:i] + bytes([byte]) + fields[i + 1 :], bundles) for byte in (0, 2, 127)]
    refusals = 0
    for plan, corrections in cases:
        outer = bytearray(len(original))
        try:
            rewrap(zlib.compress(plan, wbits=-15), corrections, plain, outer)
        except Refusal:
            refusals += 1
        assert len(outer) == len(original)
    assert refusals > len(cases) // 2
