"""Damage is never silent, and costs only the tiles that it touches."""

import errno
import io
import os
import re
from contextlib import suppress
from functools import cache, partial
from unittest import mock

import numpy as np
import pydicom
import pytest
import tifffile
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from PIL import Image

import iwt
from iwt.container.reader import Archive
from iwt.images import choosing
from iwt.storage.sources import MemorySource
from writing import dicom

KINDS = "array", "png", "tiff", "deflated tiff", "dicom"
SIDE = 64


def waves(height, width, seed=0, noise=4):
    y, x, c = np.ogrid[:height, :width, :3]
    grain = np.random.default_rng(seed).integers(0, noise, (height, width, 3))
    return (80 + 60 * np.sin(x / 25 + c) * np.cos(y / 20) + grain).astype(np.uint8)


SAMPLES = waves(2 * SIDE, 2 * SIDE)


def file_of(kind, samples):
    if kind == "dicom":
        return dicom(samples[None])
    out = io.BytesIO()
    if kind == "png":
        Image.fromarray(samples).save(out, "png")
    else:
        tifffile.imwrite(out, samples, compression="zlib" if kind == "deflated tiff" else None)
    return out.getvalue()


def samples_in(data):
    if data[128:132] == b"DICM":
        return pydicom.dcmread(io.BytesIO(data)).pixel_array
    if data.startswith(b"\x93NUMPY"):
        return np.load(io.BytesIO(data))
    return np.asarray(Image.open(io.BytesIO(data)))


def encoded(data, **options):
    iwt.encode_file(data, out := io.BytesIO(), **options)
    return out.getvalue()


@cache
def four_tiles(kind, effort="fast", seed=0):
    samples = waves(2 * SIDE, 2 * SIDE, seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choosing, "USUAL_SIDE", SIDE)
        if kind == "array":
            return iwt.encode(samples, effort=effort)
        return encoded(file_of(kind, samples), effort=effort)


@cache
def large(kind):
    """Over 1 MiB when coded, from which size whole sectors have a spare copy."""
    samples = waves(700, 700, noise=100)
    if kind == "array":
        return samples, iwt.encode(samples, effort="fast")
    return samples, encoded(file_of(kind, samples), effort="fast")


def directory_of(data):
    return Archive(MemorySource(data), iwt.Limits()).directory


def overwritten(data, offset, new):
    return data[:offset] + new + data[offset + len(new) :]


def flipped(data, offset, bit=0):
    return overwritten(data, offset, bytes([data[offset] ^ 1 << bit]))


def salvaged(source):
    result = iwt.decode_file(source, out := io.BytesIO(), salvage=True, threads=1)
    return out.getvalue(), result


def check_refused(data):
    for call in iwt.verify, partial(iwt.decode_file, target=(out := io.BytesIO())):
        with pytest.raises(iwt.IwtError):
            call(data)
    assert not out.getvalue()


def check_unnamed_tiles_are_exact(data):
    restored, result = salvaged(data)
    assert result.damage and not result.verified
    named = re.findall(r"tile (\d+)", " ".join(result.damage))
    samples = samples_in(restored)
    for number in {0, 1, 2, 3} - set(map(int, named)):
        place = tuple(slice(SIDE * n, SIDE * n + SIDE) for n in divmod(number, 2))
        assert np.array_equal(samples[place], SAMPLES[place])
    return samples, named


@settings(max_examples=15, phases=[Phase.generate])
@given(st.sampled_from(KINDS), st.sampled_from(["fast", "normal"]), st.data())
def test_no_flip_cut_or_splice_is_silent(kind, effort, draws):
    data, other = four_tiles(kind, effort), four_tiles(kind, effort, seed=1)
    pieces, foreign = (list(directory_of(each).pieces()) for each in (data, other))
    at = draws.draw(st.integers(pieces[0].offset, len(data) - 1))
    i, j = sorted(draws.draw(st.sets(st.integers(0, len(pieces) - 1), min_size=2, max_size=2)))

    def replaced(data, piece, new):
        return data[: piece.offset] + new + data[piece.offset + piece.length :]

    def bytes_of(data, piece):
        return data[piece.offset :][: piece.length]

    first, second = bytes_of(data, pieces[i]), bytes_of(data, pieces[j])
    for damaged in {
        flipped(data, at, at % 8),
        data[:at],
        data[:at] + other[at:],
        replaced(replaced(data, pieces[j], first), pieces[i], second),
        replaced(data, pieces[j], bytes_of(other, foreign[j])),
    } - {data}:
        check_refused(damaged)
        check_unnamed_tiles_are_exact(damaged)
        with suppress(iwt.DamagedError):  # it does not read the source's headers
            assert np.array_equal(iwt.decode(damaged), SAMPLES)


@pytest.mark.parametrize("effort", ["fast", "normal"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("lost", [1, 2])
def test_a_damaged_tile_is_filled_from_its_coarser_levels(kind, effort, lost):
    data = four_tiles(kind, effort)
    damaged = flipped(data, directory_of(data).images[0].pieces[1][-lost].offset + 2)
    samples, named = check_unnamed_tiles_are_exact(damaged)
    assert named == ["1"]
    assert 0 < np.abs(samples.astype(int) - SAMPLES)[:SIDE, SIDE:].mean() < 3
    converted = {"array": "npy", "png": "png", "deflated tiff": "tiff"}
    assert salvaged(damaged)[1].converted_to == converted.get(kind)


@pytest.mark.parametrize("kind", ["png", "deflated tiff"])
@pytest.mark.parametrize("number", [0, 1])
def test_damaged_corrections_cost_the_bytes_but_not_the_picture(kind, number):
    data = four_tiles(kind)
    damaged = flipped(data, list(directory_of(data).wrap.pieces())[number].offset)
    check_refused(damaged)
    restored, result = salvaged(damaged)
    assert result.damage and result.converted_to and not result.verified
    assert np.array_equal(samples_in(restored), SAMPLES)


def test_a_file_that_is_mostly_remainder_is_salvaged_as_it_is():
    rest = np.random.default_rng(0).bytes(200_000)
    data = encoded(file_of("deflated tiff", SAMPLES) + rest, effort="fast")
    restored, result = salvaged(flipped(data, directory_of(data).images[0].pieces[0][-1].offset))
    assert result.damage and restored.endswith(rest)


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_file_needs_no_salvage(kind):
    restored, result = salvaged(four_tiles(kind))
    assert result.verified and not result.damage
    assert np.array_equal(samples_in(restored), SAMPLES)


def test_verify_lists_each_damaged_tile_once():
    data = four_tiles("tiff")
    tiles = directory_of(data).images[0].pieces
    for piece in tiles[0][1], tiles[0][2], tiles[3][0]:
        data = flipped(data, piece.offset)
    with pytest.raises(iwt.DamagedError) as caught:
        iwt.verify(data)
    assert [re.search(r"tile (\d)", fault)[1] for fault in caught.value.damage] == ["0", "3"]


@pytest.mark.parametrize("kind", KINDS[1:])
def test_verify_against(kind):
    assert iwt.verify(four_tiles(kind), against=file_of(kind, SAMPLES)).verified
    other = SAMPLES.copy()
    other[-1, -1, -1] ^= 1
    with pytest.raises(iwt.VerificationError, match="differ"):
        iwt.verify(four_tiles(kind), against=file_of(kind, other))


@pytest.mark.parametrize("kind", KINDS[1:])
def test_samples_outlive_the_source_s_headers(kind):
    data = four_tiles(kind)
    restored, result = salvaged(flipped(data, directory_of(data).original.remainder.offset + 3))
    assert result.damage and result.converted_to == ("png" if kind == "png" else "tiff")
    assert np.array_equal(samples_in(restored), SAMPLES)


@pytest.mark.parametrize("kind", ["array", "png", "tiff"])
@pytest.mark.parametrize(("offset", "length"), [(0, 512), (0, 4096), (512, 512), (-4096, 4096)])
def test_a_zeroed_sector_at_either_end_loses_nothing(kind, offset, length):
    samples, data = large(kind)
    damaged = overwritten(data, offset % len(data), bytes(length))
    check_refused(damaged)
    restored, result = salvaged(damaged)
    assert result.damage and np.array_equal(samples_in(restored), samples)


@pytest.fixture
def with_bad_sector(tmp_path, monkeypatch):
    def write(data, start):
        path = tmp_path / "a.iwt"
        path.write_bytes(data)
        pread = os.pread

        def failing(descriptor, length, offset):
            ours = os.path.samestat(os.fstat(descriptor), path.stat())
            if ours and start - length < offset < start + 4096:
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            return pread(descriptor, length, offset)

        monkeypatch.setattr(os, "pread", failing)
        return path

    return write


@pytest.mark.parametrize("start", [0, 1 << 19])
def test_an_unreadable_sector(with_bad_sector, start):
    samples, data = large("tiff")
    path = with_bad_sector(data, start)
    with pytest.raises(iwt.DamagedError, match="cannot be read"):
        iwt.verify(path)
    with pytest.raises(iwt.IwtError):
        iwt.decode_file(path, io.BytesIO())
    restored, result = salvaged(path)
    assert result.damage
    if start:
        assert np.abs(samples_in(restored).astype(int) - samples).mean() < 30
    else:
        assert restored == file_of("tiff", samples)


def test_a_stored_file_loses_only_its_unreadable_sector(with_bad_sector):
    original = np.random.default_rng(0).bytes(100_000)
    data = encoded(original, store_any=True)
    start = 8192 - directory_of(data).original.remainder.offset
    restored, result = salvaged(with_bad_sector(data, 8192))
    assert result.damage and restored == overwritten(original, start, bytes(4096))


@pytest.mark.parametrize("values", [4, 256], ids=["compressed", "as it is"])
def test_a_stored_file_is_kept_up_to_the_damage(values):
    original = np.random.default_rng(0).integers(values, size=50_000, dtype=np.uint8).tobytes()
    with mock.patch("iwt.originals.finding.arrays._beats_lzma", return_value=False):
        data = encoded(original, store_any=True)
    rng = np.random.default_rng(1)
    for at in rng.integers(len(data) // 2, len(data) - 1, 20):
        for damaged in data[:at], flipped(data, at), overwritten(data, at, b"\xff" * 512):
            check_refused(damaged)
            restored, result = salvaged(damaged)
            assert result.damage and restored[:15_000] == original[:15_000]
