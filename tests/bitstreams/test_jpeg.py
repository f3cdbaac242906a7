"""JPEG's scans give the coefficients that libjpeg sees, and come back however they were written."""

import io
import random
import re

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import iwt
from fuzz.mutations import Opened
from fuzz.seeds import picture, written
from iwt.bitstreams import unwrapping
from iwt.bitstreams.bit_io import as_bytes
from iwt.bitstreams.jpeg import bands, scans
from iwt.bitstreams.streams import Codestream, Span
from iwt.coders.coefficients.blocks import ZIGZAG
from iwt.storage.sources import MemorySource
from restoring import round_trip

GRAIN = np.random.default_rng(0).integers(0, 40, (45, 70, 3), "u1")
RGB = picture(shape=GRAIN.shape) + GRAIN * (np.arange(70) > 40)[:, None].astype("u1")


def jpeg(array=RGB, mode="RGB", **options):
    return written(Image.fromarray(array).convert(mode).save, "JPEG", **options)


def read(data):
    reader = bands.BandReader(MemorySource(data), Codestream((Span(0, len(data)),)))
    return reader, list(reader.bands())


def coded_share(data):
    """Of its bytes, once it has come back."""
    archive = round_trip(data)[1]
    return 1 - Opened(archive).directory.original.remainder_size / len(data)


def on_every_backend(data):
    found = set()
    for name in iwt.available_backends():
        iwt.select_backend(name)
        reader, parts = read(data)
        for band, blocks in parts:
            wanted = b"".join(data[at : at + n] for at, n, _ in band.spans)
            assert bands.write_band(reader.geometry, band, blocks) == wanted
        found.add(tuple((band, blocks.tobytes()) for band, blocks in parts))
    assert len(found) == 1
    return reader, parts


@pytest.mark.parametrize("progressive", [False, True])
def test_the_coefficients_are_libjpegs(progressive, backend):
    reader, ((_, blocks),) = read(data := jpeg(mode="L", progressive=progressive))
    squares, (steps,) = np.zeros((6, 9, 8, 8)), reader.geometry.frame.steps
    squares[(..., *np.transpose(ZIGZAG))] = reader.geometry.planes(blocks)[0] * np.array(steps)
    n = np.arange(8)
    basis = np.cos((2 * n + 1) * n[:, None] * np.pi / 16) * np.where(n, 0.5, 0.125**0.5)[:, None]
    pixels = (basis.T @ squares @ basis + 128).swapaxes(1, 2).reshape(48, 72)[:45, :70]
    assert np.abs(pixels.clip(0, 255) - Image.open(io.BytesIO(data))).max() < 1.5


@settings(max_examples=40)
@given(
    st.sampled_from(["L", "RGB", "CMYK"]),
    st.sampled_from([0, 1, 2]),
    st.booleans(),
    st.sampled_from([0, 1, 7]),
    st.sampled_from([20, 100]),
    st.sampled_from([40, 1 << 17]),
)
def test_any_usual_jpeg_in_any_bands(mode, sampling, progressive, interval, quality, most):
    options = {"subsampling": sampling, "progressive": progressive, "quality": quality}
    data = jpeg(mode=mode, restart_marker_blocks=interval, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bands, "BAND_BLOCKS", most + 32)
        reader, _ = on_every_backend(data)
        assert reader.is_whole and coded_share(data) > 0.05


@settings(max_examples=30)
@given(st.integers(0, 1 << 32), st.booleans())
def test_odd_padding_short_runs_and_needless_zero_runs(seed, progressive):
    data = jpeg(progressive=progressive, restart_marker_rows=1, quality=40)
    (reader, ((band, blocks),)), rng, odd = read(data), random.Random(seed), bytearray(data)
    for scan, span in reversed(list(zip(reader.geometry.scans, band.spans, strict=True))):
        kinds = {
            scans.FILLER: [0, 0x55],
            scans.RUN: [1],
            scans.ZERO_RUNS: [0, 1] * (not progressive) or [0],
        }
        keys = sorted(rng.sample([4 * block + kind for block in range(90) for kind in kinds], 70))
        quirks = as_bytes(word for key in keys for word in (key, rng.choice(kinds[key % 4])))
        # Each scan's last byte is made again, with ones after its last bits.
        part = reader.geometry.slice_of(scan, 0, band.rows)
        spare = np.concatenate([blocks, blocks])
        longer = part._replace(rows=part.rows + 1)
        if packed := scans.write_slice(longer, scan.codes, scans.State(), quirks, spare):
            end = re.compile(rb"\xff[^\0]").search(data, span.offset + span.length).start()
            marker = bytes([255, 0xD0 + (part.rows - 1) % 8])
            odd[span.offset : end] = packed[: packed.rindex(marker)]
    np.testing.assert_array_equal(Image.open(io.BytesIO(odd)), Image.open(io.BytesIO(data)))
    reader, ((band, _),) = on_every_backend(bytes(odd))
    assert reader.is_whole and any(band.quirks)
    round_trip(bytes(odd))


@settings(max_examples=60)
@given(st.booleans(), st.floats(0, 1), st.integers(0, 255), st.booleans())
def test_a_damaged_or_cut_file_comes_back(progressive, place, value, is_cut):
    data = bytearray(jpeg(progressive=progressive, restart_marker_blocks=9 * is_cut))
    at = 3 + int(place * (len(data) - 4))
    data[at : None if is_cut else at + 1] = [value]
    on_every_backend(bytes(data))
    round_trip(bytes(data))


@pytest.mark.parametrize("progressive", [False, True])
def test_a_cut_file_is_coded_as_far_as_it_is_sound(progressive):
    data = jpeg(np.tile(RGB, (9, 4, 1)), progressive=progressive)
    assert coded_share(data[: len(data) * 2 // 3]) > 0.85
    assert "cut short" in round_trip(data[: len(data) * 2 // 3])[0].warnings[0]


def test_repeated_and_empty_tables_fill_bytes_and_trailing_bytes():
    data = jpeg(np.tile(RGB, (4, 4, 1)))
    table = data[(at := data.index(b"\xff\xc4")) : data.index(b"\xff\xc4", at + 2)]
    more = table + b"\xff\xc4\0\2" + b"\xff\xdd\0\4\0\7" + b"\xff\xff\xff\xdd\0\4\0\0"
    odd = data[:at] + more + data[at:] + b"trailer"
    np.testing.assert_array_equal(Image.open(io.BytesIO(odd)), Image.open(io.BytesIO(data)))
    assert coded_share(odd) > 0.9


def test_twelve_bits():
    data = bytes(imagecodecs.jpeg8_encode(RGB.astype("u2") * 16, level=95, bitspersample=12))
    on_every_backend(data)
    np.testing.assert_array_equal(iwt.decode(round_trip(data)[1]), imagecodecs.jpeg8_decode(data))


def check_lossless(data, samples):
    archives = set()
    for name in iwt.available_backends():
        iwt.select_backend(name)
        result, archive = round_trip(data)
        assert result.info.images, result.stored_because
        np.testing.assert_array_equal(iwt.decode(archive), samples)
        archives.add(archive)
    assert len(archives) == 1


def lossless_samples(bits, channels, seed=0):
    """With flat parts, noise, and the largest steps."""
    samples = np.random.default_rng(seed).integers(0, 1 << bits, (14, 19, channels))
    samples[:5], samples[5:9, :12] = samples[0, 0], samples[5:9, :12] >> bits - 2
    samples[9, ::2], samples[9, 1::2] = 0, 1 << bits - 1
    return samples.astype("u1" if bits <= 8 else "u2").squeeze()


@pytest.mark.parametrize("predictor", range(1, 8))
@pytest.mark.parametrize(("bits", "channels"), [(8, 3), (12, 1), (16, 1)])
def test_lossless_jpeg(predictor, bits, channels, monkeypatch):
    monkeypatch.setattr(unwrapping, "_segment_size", lambda *_: 100)
    samples, options = (
        lossless_samples(bits, channels),
        {"predictor": predictor, "bitspersample": bits},
    )
    check_lossless(bytes(imagecodecs.jpeg8_encode(samples, lossless=True, **options)), samples)


@settings(max_examples=20)
@given(st.sampled_from([8, 16]), st.sampled_from([1, 3, 4]), st.integers(0, 99))
def test_jpeg_ls(bits, channels, seed):
    samples = lossless_samples(bits, channels, seed)
    check_lossless(bytes(imagecodecs.jpegls_encode(samples)), samples)


def test_near_lossless_jpeg_ls_is_stored_and_can_be_seen():
    data = bytes(imagecodecs.jpegls_encode(RGB, level=2))
    result, archive = round_trip(data)
    assert result.info.stored
    np.testing.assert_array_equal(iwt.decode(archive), imagecodecs.jpegls_decode(data))
