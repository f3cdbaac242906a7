"""What is found in bytes of no known format, and how far the search goes."""

import gzip
import io
import lzma
import random
import time
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import iwt
from containers import found_in, kept, pdf_of, photo, saved, tar_of, whatever_the_size, zip_of
from iwt.container.records import MAX_STAGES
from iwt.originals.finding.claims import Claims
from iwt.originals.finding.nest import DEEPEST
from iwt.storage.sources import COPY_SIZE
from scientific import counts, terrain

pytestmark = pytest.mark.filterwarnings("error")

RGB, COUNTS = photo(0, 150, 201), counts(200, 301)
BMP, PNG = saved(photo(1), "BMP"), saved(photo(2), "PNG")
JPEG = saved(photo(3, 200, 300), "JPEG", quality=90)
NOISE = random.Random(0).randbytes(200_000)
HILLS = np.outer(np.sin(np.arange(150) / 17), np.cos(np.arange(201) / 23))
GRAIN = np.random.default_rng(0).normal(0, 1, HILLS.shape)
ARRAYS = {
    "grey": (128 + 90 * HILLS + GRAIN).astype("u1"),
    "diagonal": RGB[..., 0],
    "diagonal double": (5 + terrain(100, 111)).astype("<f8"),
    "rgb": RGB,
    "little": COUNTS,
    "big": COUNTS.astype(">u2"),
    "signed": (COUNTS.astype("i2") - 2000).astype(">i2"),
    "long": COUNTS.astype("<u4") * 3,
    "float": (5 + terrain(150, 211)).astype("<f4"),
    "big float": (5 + terrain(150, 211)).astype(">f4"),
    "double": (500 + 90 * HILLS + GRAIN).astype("f4").astype("<f8"),
}


@pytest.mark.parametrize("offset", [0, 333])
@pytest.mark.parametrize("name", ARRAYS)
def test_a_guessed_array_costs_little_more_than_a_known_one(name, offset):
    info, _ = kept(NOISE[:offset] + ARRAYS[name].tobytes())
    assert info.contents == (("guessed-array", 1),)
    assert info.size - offset <= 1.06 * len(iwt.encode(ARRAYS[name], effort="fast")) + 200


def test_two_arrays_with_noise_between():
    data = COUNTS.tobytes() + NOISE + photo(0, 300, 201).tobytes()
    assert found_in(data) == {"guessed-array": 2}


NO_ARRAYS = {
    "noise": NOISE,
    "text": " ".join(random.Random(0).choices(dir(np), k=20_000)).encode(),
    "zeros": bytes(100_000),
    "ones": b"\xff" * 100_000,
    "repeats": NOISE[:1000] * 100,
    "specials": np.resize([np.nan, np.inf, -np.inf, 1e308, 5e-324], 20_000).tobytes(),
}


@pytest.mark.parametrize("name", NO_ARRAYS)
def test_other_bytes_are_not_taken_for_arrays(name):
    info, _ = kept(NO_ARRAYS[name], effort="normal")
    assert info.stored and not info.contents


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_extreme_floats_cause_no_warning(dtype):
    samples = ((2 + terrain(150, 211)) * (np.finfo(dtype).max / 4)).astype(dtype)
    samples[40, :3], samples[80] = (np.inf, -np.inf, -0.0), np.nan
    assert "guessed-array" in found_in(samples.tobytes())


def test_files_and_streams_are_found_by_their_signatures():
    parts = JPEG, PNG, zlib.compress(BMP), gzip.compress(saved(photo(4), "TIFF"))
    found = found_in(b"".join(NOISE[:777] + part for part in parts) + NOISE[:99])
    assert found == {"jpeg": 1, "png": 1, "bmp": 1, "tiff": 1, "stream": 2}


@pytest.mark.parametrize("before", [0, 1, 2])
def test_a_signature_across_two_reads(before):
    with whatever_the_size():
        assert found_in(random.Random(1).randbytes(COPY_SIZE - before) + PNG) == {"png": 1}


def test_a_guessed_array_is_no_picture():
    info, coded = kept(COUNTS.tobytes())
    assert info.contents and not info.images and info.bits_per_sample is None
    with pytest.raises(iwt.NoImageError):
        iwt.decode(coded)
    with pytest.raises(iwt.NoImageError):
        iwt.thumbnail(coded, 32)
    with pytest.raises(iwt.NoImageError):
        iwt.decode_file(coded, io.BytesIO(), format="png")


@pytest.mark.parametrize("format", ["TIFF", "PNG", "JPEG"])
def test_an_image_with_finds_shows_its_own_picture(format):
    plain = saved(photo(5), format)
    (before, alone), (info, coded) = kept(plain), kept(plain + PNG + COUNTS.tobytes())
    assert dict(info.contents) == {"png": 1, "guessed-array": 1}
    assert (len(info.images), bool(info.jpeg)) == (len(before.images), bool(before.jpeg))
    np.testing.assert_array_equal(iwt.thumbnail(coded, 40), iwt.thumbnail(alone, 40))
    iwt.decode_file(coded, converted := io.BytesIO(), format="png")
    for samples in iwt.decode(coded), Image.open(converted):
        np.testing.assert_array_equal(samples, Image.open(io.BytesIO(plain)))


def test_a_jpeg_inside_a_tiff_is_not_its_picture():
    info, coded = kept(saved(RGB, "TIFF") + JPEG)
    assert info.contents == (("jpeg", 1),) and not info.jpeg
    np.testing.assert_array_equal(iwt.decode(coded), RGB)


def nested(data, wrap, depth):
    for _ in range(depth):
        data = wrap({"inner": data})
    return data


def test_each_container_in_another():
    data = tar_of({"a": zip_of({"b": pdf_of([("/Filter /DCTDecode", JPEG)]), "c": BMP})})
    assert found_in(data) == {"jpeg": 1, "bmp": 1, "stream": 2}


@pytest.mark.parametrize("depth", [DEEPEST, DEEPEST + 1, 300])
def test_members_are_followed_to_the_stated_depth(depth):
    data = nested(BMP, lambda members: zip_of(members, zipfile.ZIP_STORED), depth)
    assert ("bmp" in found_in(data)) == (depth <= DEEPEST)


@pytest.mark.parametrize("depth", [MAX_STAGES, MAX_STAGES + 1, 40])
def test_compressed_members_are_followed_to_the_stated_depth(depth):
    assert ("bmp" in found_in(nested(BMP, zip_of, depth))) == (depth <= MAX_STAGES)


def test_far_repeats_cost_what_they_do_in_xz():
    once = random.Random(2).randbytes(1_200_000)
    data = once + b"between" + once
    assert kept(data, effort="normal")[0].size <= 1.03 * len(lzma.compress(data))


def deflated_zeros(megabytes):
    """Raw deflate data, made without the time that compressing it would take."""
    packer = zlib.compressobj(9, wbits=-15)
    return (packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)) * megabytes + b"\3\0"


def zip_bomb(packed):
    data = bytearray(zip_of({"zeros": packed}, zipfile.ZIP_STORED))
    data[8] = data[data.rindex(b"PK\1\2") + 10] = zipfile.ZIP_DEFLATED
    return bytes(data)


HUGE = "/Width 65536 /Height 65536 /BitsPerComponent 8 /Filter /FlateDecode"
BOMBS = {
    "zip": zip_bomb,
    "zip in zip": lambda packed: zip_of({"inner": zip_bomb(packed)}),
    "gzip": lambda packed: b"\x1f\x8b\x08" + bytes(7) + packed + bytes(8),
    "pdf": lambda packed: pdf_of([(HUGE, b"\x78\xda" + packed + bytes(4))]),
}


@pytest.mark.parametrize("name", BOMBS)
def test_four_gigabytes_of_zeros_are_not_inflated(name):
    data, start = BOMBS[name](deflated_zeros(4096)), time.process_time()
    tracemalloc.start()
    try:
        info, _ = kept(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert info.size < len(data) + 300
    assert peak < 100 << 20 and time.process_time() - start < 10


PNG_HEAD = PNG[:33]
CHAINS = {
    "jpeg": b"\xff\xd8\xff\xfe\0\4" * 10_000,
    "png": (PNG_HEAD + len(PNG_HEAD[4:]).to_bytes(4) + b"teXt") * 5000,
}


@pytest.mark.parametrize("name", CHAINS)
def test_signatures_inside_each_others_headers_take_little_time(name):
    start = time.process_time()
    assert kept(b"junk" + CHAINS[name])[0].stored
    assert time.process_time() - start < 10


SIZE = 40
ranges = st.tuples(st.integers(0, SIZE), st.integers(0, 9)).map(lambda r: (r[0], min(sum(r), SIZE)))


@given(st.lists(st.lists(ranges, max_size=3), max_size=6))
def test_claims_agree_with_a_set(batches):
    claims, taken = Claims(), set()
    for batch in batches:
        wanted = [at for each in batch for at in range(*each)]
        is_apart = len(set(wanted)) == len(wanted)
        assert claims.can_take(batch) == (is_apart and taken.isdisjoint(wanted))
        claims.take(batch)
        taken.update(wanted)
        ends = [min(at for at in {*taken, SIZE} if at >= start) for start in range(SIZE)]
        assert [claims.free_end(start, SIZE) for start in range(SIZE)] == ends
        for start in range(SIZE):
            assert claims.is_free(start, start + 3) == taken.isdisjoint(range(start, start + 3))
        starts = [start for start in range(SIZE) if start == 0 or start - 1 in taken]
        gaps = [(start, ends[start]) for start in starts if ends[start] - start >= 2]
        assert list(claims.gaps(SIZE, 2)) == gaps
