"""Any valid deflate stream comes back, and those of known encoders cost little."""

import random
import zlib
from functools import partial

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import draw
import iwt
from iwt.bitstreams import unwrapping
from iwt.bitstreams.deflate import scheme
from iwt.bitstreams.deflate.models import PRESETS
from iwt.bitstreams.streams import DEFLATE, ZLIB, Wrapping
from wrapping import check_every_backend, corrections, odd_deflate, wordy

needs_kernels = pytest.mark.skipif(len(iwt.available_backends()) < 2, reason="slow without kernels")
GRAIN = np.random.default_rng(0).integers(0, 3, (300, 400, 3), "u1")
ROWS = np.diff(draw.smooth(300, 400).reshape(GRAIN.shape) + GRAIN, axis=1).tobytes()


def by_zlib(plain, level=6, memory=8, strategy=0, window=15, flush=zlib.Z_NO_FLUSH):
    packer, half = zlib.compressobj(level, zlib.DEFLATED, window, memory, strategy), len(plain) // 2
    first = packer.compress(plain[:half]) + (packer.flush(flush) if flush else b"")
    return first + packer.compress(plain[half:]) + packer.flush()


ENCODERS = {
    **{f"zlib {n}": (partial(by_zlib, level=n), 0.0005) for n in range(10)},
    **{f"zlib strategy {n}": (partial(by_zlib, strategy=n), 0.0005) for n in range(1, 5)},
    **{f"zlib memory {n}": (partial(by_zlib, memory=n), 0.0005) for n in (5, 9)},
    **{f"zlib flush {n}": (partial(by_zlib, flush=n), 0.0005) for n in (2, 3)},
    "zlib window": (partial(by_zlib, window=11), 0.0005),
    **{f"zlib-ng {n}": (partial(imagecodecs.zlibng_encode, level=n), 0.01) for n in (1, 2, 6, 9)},
    **{f"libdeflate {n}": (partial(imagecodecs.deflate_encode, level=n), 0.01) for n in (1, 6, 9)},
    "libdeflate 12": (partial(imagecodecs.deflate_encode, level=12), 0.04),
    "zopfli": (partial(imagecodecs.zopfli_encode, numiterations=1), 0.04),
}


@needs_kernels
@pytest.mark.parametrize("name", ENCODERS)
def test_known_encoders_cost_little(name):
    encode, share = ENCODERS[name]
    packed = bytes(encode(ROWS))
    assert len(corrections(packed, Wrapping(ZLIB), ROWS)) <= share * len(packed)


@needs_kernels
@pytest.mark.parametrize("name", ["zlib 9", "zlib 1", "libdeflate 12", "zlib strategy 4"])
@pytest.mark.parametrize("effort", ["fast", "normal"])
def test_many_segments(name, effort, monkeypatch):
    monkeypatch.setattr(unwrapping, "_segment_size", lambda *_: 20_000)
    monkeypatch.setattr(unwrapping, "_BUNDLE_PLAIN", 90_000)
    monkeypatch.setattr(unwrapping, "_FIRST_WINDOW", 100)
    packed = bytes(ENCODERS[name][0](ROWS))
    assert len(corrections(packed, Wrapping(ZLIB), ROWS, effort)) < len(packed) / 5


@needs_kernels
@pytest.mark.parametrize("level", range(1, 10))
@pytest.mark.parametrize("flush", [zlib.Z_NO_FLUSH, zlib.Z_FULL_FLUSH])
def test_zlib_is_predicted_exactly_where_data_repeats_its_start(level, flush, monkeypatch):
    choose, verdicts = scheme.Deflate._choose, []
    monkeypatch.setattr(
        scheme.Deflate, "_choose", lambda *given: verdicts.append(choose(*given)) or verdicts[-1]
    )
    plain = (b"start" + ROWS[:2000] + b"start") * 2
    corrections(by_zlib(plain, level, flush=flush), Wrapping(ZLIB), plain)
    assert [is_exact for _, is_exact in verdicts] == [True]


@needs_kernels
def test_fast_follows_the_longest_chains():
    plain = bytes(random.Random(0).choices(range(2), k=100_000))
    packed = by_zlib(plain, level=9)
    assert len(corrections(packed, Wrapping(ZLIB), plain, "fast")) < len(packed) / 500


@needs_kernels
def test_a_block_longer_than_any_segment():
    plain = bytes(40 << 20)
    packed = bytes(imagecodecs.zlibng_encode(plain, level=1))
    assert len(corrections(packed, Wrapping(ZLIB), plain)) < len(packed) / 100


@settings(max_examples=25)
@given(st.integers(0, 1 << 32), st.integers(0, 900))
def test_any_valid_stream(seed, size):
    plain = wordy(rng := random.Random(seed), size)
    packed = odd_deflate(rng, plain)
    assert zlib.decompress(packed, -15) == plain
    iwt.select_backend("auto")
    corrections(packed + rng.randbytes(2), Wrapping(DEFLATE), plain)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_back_ends_agree_on_every_model(preset, monkeypatch):
    monkeypatch.setattr(scheme.Deflate, "_choose", lambda *_: (PRESETS[preset], False))
    plain = wordy(rng := random.Random(preset), 2500)
    for packed in odd_deflate(rng, plain), zlib.compress(plain, wbits=-15):
        check_every_backend(packed, Wrapping(DEFLATE), plain)


@pytest.mark.parametrize("name", ["zlib 1", "zlib 9", "zlib-ng 6", "libdeflate 6", "zopfli"])
def test_the_back_ends_choose_alike(name):
    plain = wordy(random.Random(name), 1200)
    check_every_backend(bytes(ENCODERS[name][0](plain)), Wrapping(ZLIB), plain)


@given(st.integers(0, 1 << 32), st.integers(0, 200), st.integers(1, 255))
def test_a_changed_stream_is_read_as_zlib_reads_it(seed, at, change):
    plain = wordy(rng := random.Random(seed), 300)
    packed = bytearray(odd_deflate(rng, plain))
    packed[at % len(packed)] ^= change
    try:
        plain = zlib.decompress(packed, -15)
    except zlib.error:
        return
    corrections(bytes(packed), Wrapping(DEFLATE), plain)
