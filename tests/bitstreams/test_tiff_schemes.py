"""LZW, PackBits and CCITT come back however they were written."""

import io
import random

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from iwt.bitstreams import streams, unwrapping
from iwt.bitstreams.fax_codes import CODES, HORIZONTAL
from iwt.bitstreams.streams import Wrapping
from wrapping import bytes_of, check_every_backend, corrections, odd_lzw, odd_packbits, wordy

SEEDS = st.integers(0, 1 << 32)
PLAIN = wordy(random.Random(0), 200 * 300)


def by_libtiff(array, compression, **tags):
    tiffinfo = {278: len(array)} | {int(tag[1:]): value for tag, value in tags.items()}
    Image.fromarray(array).save(
        out := io.BytesIO(), "TIFF", compression=compression, tiffinfo=tiffinfo
    )
    page = tifffile.TiffFile(io.BytesIO(out.getvalue())).pages[0]
    return out.getvalue()[page.dataoffsets[0] :][: page.databytecounts[0]]


def page_of(seed, height, width):
    edges = np.random.default_rng(seed).random((height // 3 + 1, width)) < 3 / width**0.7
    blobs = np.cumsum(edges, 1).repeat(3, 0)[:height] % 2 > 0
    return np.array([np.roll(row, y % 5) for y, row in enumerate(blobs)])


@pytest.mark.parametrize("scheme", ["lzw", "packbits"])
@pytest.mark.parametrize("writer", ["libtiff", "imagecodecs"])
def test_usual_writers_cost_little(scheme, writer):
    rows = np.frombuffer(PLAIN, "u1").reshape(200, 300)
    if writer == "libtiff":
        packed = by_libtiff(rows, scheme.replace("lzw", "tiff_lzw"))
    else:
        packed = (
            imagecodecs.lzw_encode(PLAIN) if scheme == "lzw" else imagecodecs.packbits_encode(rows)
        )
    assert len(corrections(packed, Wrapping(scheme, 300), PLAIN)) < 0.003 * len(packed)


@given(SEEDS, st.sampled_from([1, 2, 700, 3000]), st.booleans(), st.sampled_from([0, 0.1]))
def test_any_lzw(seed, size, is_old, oddness):
    plain = wordy(rng := random.Random(seed), size)
    packed = odd_lzw(rng, plain, is_old, oddness)
    assert size < 9 or imagecodecs.lzw_decode(packed + bytes(2), out=size) == plain
    check_every_backend(packed, Wrapping(streams.OLD_LZW if is_old else streams.LZW), plain)


@given(SEEDS, st.integers(1, 900), st.integers(1, 200), st.booleans())
def test_any_packbits(seed, size, width, is_reversed):
    plain = wordy(rng := random.Random(seed), size)
    packed = odd_packbits(rng, plain)
    assert imagecodecs.packbits_decode(packed) == plain
    packed = imagecodecs.bitorder_encode(packed) if is_reversed else packed
    check_every_backend(packed, Wrapping(streams.PACKBITS, width, is_reversed), plain)


FAXES = {
    streams.FAX_RUNS: ("tiff_ccitt", 0),
    streams.GROUP_3: ("group3", 4),
    streams.GROUP_3_MIXED: ("group3", 1),
    streams.GROUP_4: ("group4", 0),
}


@settings(max_examples=30)
@given(SEEDS, st.sampled_from(list(FAXES)), st.sampled_from([1, 7, 64, 300, 6000]))
def test_libtiffs_faxes_cost_next_to_nothing(seed, scheme, width):
    page, (name, options) = page_of(seed, 12, width), FAXES[scheme]
    case = (
        by_libtiff(page, name, t292=options),
        Wrapping(scheme, width),
        np.packbits(page, 1).tobytes(),
    )
    check_every_backend(*case)
    assert len(corrections(*case)) < 8


def test_every_run_length_is_libtiffs():
    page = np.arange(2700) < np.array([*range(64), *range(64, 2700, 64)])[:, None]
    page = np.vstack([page, ~page])
    packed, plain = by_libtiff(page, "tiff_ccitt"), np.packbits(page, 1).tobytes()
    assert len(corrections(packed, Wrapping(streams.FAX_RUNS, 2700), plain)) < 4


@given(SEEDS, st.sampled_from([0, 0.2]), st.binary(max_size=3))
def test_group_4_in_horizontal_mode_alone_and_with_empty_runs(seed, oddness, ending):
    def code(table, index):
        return "{:0{}b}".format(*CODES[table][index])

    page, rng, bits = page_of(seed, 6, 50), random.Random(seed), ""
    for row in page:
        runs = np.diff([0, *np.flatnonzero(np.diff(row, prepend=False)), 50]).tolist()
        runs = [runs[0], 0, 0, *runs[1:]] if rng.random() < oddness and len(runs) > 1 else runs
        for white, black in zip(runs[::2], [*runs[1::2], 0], strict=False):
            bits += code(2, HORIZONTAL) + code(0, white) + code(1, black)
    packed = bytes_of(bits, True, "1") + ending
    check_every_backend(packed, Wrapping(streams.GROUP_4, 50), np.packbits(page, 1).tobytes())


@pytest.mark.parametrize("scheme", [streams.LZW, streams.PACKBITS, *FAXES])
def test_many_segments(scheme, monkeypatch):
    monkeypatch.setattr(unwrapping, "_segment_size", lambda *_: 700)
    monkeypatch.setattr(unwrapping, "_BUNDLE_PLAIN", 3000)
    monkeypatch.setattr(unwrapping, "_FIRST_WINDOW", 10)
    if scheme in FAXES:
        page, (name, options) = page_of(0, 150, 300), FAXES[scheme]
        packed, plain = by_libtiff(page, name, t292=options), np.packbits(page, 1).tobytes()
    else:
        plain, rng = PLAIN[:9000], random.Random(0)
        packed = odd_lzw(rng, plain, False, 0.1) if scheme == "lzw" else odd_packbits(rng, plain)
    check_every_backend(packed, Wrapping(scheme, 300), plain)
