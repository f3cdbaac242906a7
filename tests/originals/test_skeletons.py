"""Archives of fidelity `content`, which 1.0.0 wrote, give files that other readers accept."""

import io
from contextlib import suppress
from dataclasses import replace
from unittest.mock import patch

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

import iwt
from fuzz import seeds
from fuzz.mutations import Opened
from golden import hashes
from golden.manifest import FILES, restored, stream
from iwt.basics import fields
from iwt.container.records import Keeping
from iwt.legacy import png, tiff
from restoring import LIMITS, round_trip
from writing import TIFF_RAMP as RAMP
from writing import tiff_of

NOISE = np.random.default_rng(0).integers(0, 256, (400, 400, 3), "u1")


def pages_of(data):
    return list(tifffile.TiffFile(io.BytesIO(data)).pages)


def skeleton_of(data):
    """By the format's document, for files with no padding or trailer."""
    kept, holes = bytearray(data), []
    for page in pages_of(data):
        for tag in page.tags[273], page.tags[279]:
            kept[tag.valueoffset : tag.valueoffset + tag.valuebytecount] = bytes(tag.valuebytecount)
    strips = (zip(p.dataoffsets, p.databytecounts, strict=True) for p in pages_of(data))
    for offset, count in sorted(strip for each in strips for strip in each):
        start = holes.pop()[0] if holes and holes[-1][1] == offset else offset
        holes.append((start, offset + count))
    for start, end in reversed(holes):
        del kept[start:end]
    return fields.numbers(0, 0, 0, len(holes), *map(int, np.diff([0, *np.ravel(holes)]))) + kept


def as_content(data):
    with patch("iwt.formats.tiff.pages.claimed_frames", return_value=1):  # as in 1.0.0
        opened = Opened(round_trip(data)[1])
    opened.put_remainder(skeleton_of(data))
    record = opened.directory.original
    opened.directory.original, opened.directory.wrap = (
        replace(record, keeping=Keeping.UNPACKED),
        None,
    )
    return opened.close()


def written(*pages):
    out = io.BytesIO()
    with tifffile.TiffWriter(out) as writer:
        for array, options in pages:
            writer.write(array, photometric="rgb", **options)
    return out.getvalue()


@pytest.mark.parametrize("level", [0, 1, 12])
def test_strips_go_back_in_rising_order(level):
    options = {"compression": "zlib", "compressionargs": {"level": level}, "rowsperstrip": 9}
    large = NOISE // np.linspace(8, 200, 400).astype("u1")[:, None, None]
    data = written((large, options), (RAMP, options), (large[::-1], options))
    back = restored(as_content(data))
    assert hashes.of_content(back) == hashes.of_content(data)
    assert all(list(page.dataoffsets) == sorted(page.dataoffsets) for page in pages_of(back))


def test_uncompressed_strips_stay_beside_the_frames_that_follow():
    movies = [np.stack([RAMP + n, RAMP[::-1], RAMP // 2]) for n in range(2)]
    loose = {"compression": "zlib", "compressionargs": {"level": 0}}
    pages = [(np.tile(RAMP, (3, 3, 1)), loose), *((each, {"truncate": True}) for each in movies)]
    data = written(*pages, (RAMP[:9], loose))
    back = pages_of(restored(as_content(data)))
    assert [page.dataoffsets for page in back[1:3]] == [p.dataoffsets for p in pages_of(data)[1:3]]


def test_strips_that_outgrow_their_holes_and_lists():
    skeleton = skeleton_of(tiff_of(0 * NOISE, compression="zlib", rowsperstrip=100))
    back = b"".join(tiff.rebuild(skeleton, [NOISE[None]], LIMITS))
    np.testing.assert_array_equal(tifffile.imread(io.BytesIO(back)), NOISE)


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_a_strip_that_is_packed_in_place(dtype):
    array = np.tile(RAMP, (15, 15, 1)).astype(dtype)
    data = tiff_of(array, compression="zlib", predictor=True, rowsperstrip=600, byteorder=">")
    np.testing.assert_array_equal(tifffile.imread(io.BytesIO(restored(as_content(data)))), array)


@pytest.mark.parametrize("name", ["png-rgb", "tiff-zlib-strips"])
def test_a_library_that_writes_something_else_is_caught(name, monkeypatch):
    encode = imagecodecs.deflate_encode
    monkeypatch.setattr(
        imagecodecs, "deflate_encode", lambda data, *a, **k: encode(bytes(len(data)), *a, **k)
    )
    with pytest.raises(iwt.VerificationError, match="rebuilt file"):
        restored(stream("files", name))


@pytest.mark.parametrize("name", [name for name, entry in FILES.items() if "content" in entry])
def test_against_accepts_a_restored_copy_and_no_other(name):
    data = stream("files", name)
    iwt.verify(data, against=(copy := restored(data)))
    for other in (
        copy + b"more" * 99,
        seeds.source("png interlaced" if "l" in name[-1] else "png L"),
    ):
        with pytest.raises(iwt.VerificationError, match="content differs"):
            iwt.verify(data, against=other)


def test_against_sees_a_changed_tag():
    one, other = (tiff_of(compression="lzw", software=name) for name in "ab")
    with pytest.raises(iwt.VerificationError, match="content differs"):
        iwt.verify(as_content(one), against=other)


@settings(max_examples=300)
@given(st.booleans(), st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), max_size=3))
def test_a_changed_skeleton_raises_only_iwt_errors(is_png, changes):
    data = stream("files", "apng" if is_png else "tiff-compressed-pages")
    skeleton, array = bytearray(Opened(data).remainder()), iwt.decode(data)
    for at, value in changes:
        skeleton[at % len(skeleton)] = value
    module, images = (png, list(array[:, None])) if is_png else (tiff, [array])
    with suppress(iwt.IwtError):
        assert b"".join(module.rebuild(bytes(skeleton), images, iwt.Limits(memory=1 << 24)))
