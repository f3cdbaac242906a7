import io
import os
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import png as pypng
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageSequence

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.errors import DamagedError, IwtError, LimitError, UnsupportedError
from iwt.formats import png
from iwt.formats.png import compression, scanlines
from iwt.storage.sources import MemorySource

SIGNATURE = b"\x89PNG\r\n\x1a\n"
KINDS = [(1, 1), (1, 2), (1, 4), *((n, depth) for n in (1, 2, 3, 4) for depth in (8, 16))]
seeded = settings(max_examples=150, deadline=None, derandomize=True, database=None)


def read(data, limits=DEFAULT_LIMITS):
    return png.read(MemorySource(data), limits)


def rebuild(skeleton, images):
    return b"".join(png.rebuild(skeleton, images, DEFAULT_LIMITS))


def assemble(*chunks):
    file = io.BytesIO()
    pypng.write_chunks(file, chunks)
    return file.getvalue()


def chunks_of(data):
    return list(pypng.Reader(bytes=data).chunks())


def other_chunks(data):
    return [chunk for chunk in chunks_of(data) if chunk[0] != b"IDAT"]


def samples_of(data):
    width, height, rows, info = pypng.Reader(bytes=data).read()
    return np.array([list(row) for row in rows]).reshape(1, height, width, info["planes"])


def ihdr(width=2, height=1, depth=8, colour_type=0):
    return b"IHDR", struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0)


def idat(lines=b"\0\1\2"):
    return b"IDAT", zlib.compress(lines)


def actl(frames):
    return b"acTL", struct.pack(">II", frames, 0)


def fctl(number, width=2, x=0):
    return b"fcTL", struct.pack(">IIIIIHHBB", number, width, 1, x, 0, 1, 10, 0, 0)


def fdat(number, data):
    return b"fdAT", struct.pack(">I", number) + data


STREAM = idat()[1]
IEND, TEXT, PLTE = (b"IEND", b""), (b"tEXt", b"Title\0x"), (b"PLTE", bytes(9))
ANIMATION = [
    *(ihdr(), actl(2), idat(), fctl(0), fdat(1, STREAM[:3]), fdat(2, b""), fdat(3, STREAM[3:])),
    *(TEXT, fctl(4, width=1, x=1), fdat(5, zlib.compress(b"\0\7")), IEND),
]


def round_trip(data):
    first = read(data)
    rebuilt = rebuild(first.skeleton, first.images)
    second = read(rebuilt)
    assert second.skeleton == first.skeleton
    for before, after in zip(first.images, second.images, strict=True):
        np.testing.assert_array_equal(before, after, strict=True)
    return first, rebuilt


def corpus_files(pattern):
    if "IWT_CORPUS" not in os.environ:
        pytest.skip("IWT_CORPUS is not set")
    files = sorted(Path(os.environ["IWT_CORPUS"], "formats").glob(pattern))
    assert files
    return [file.read_bytes() for file in files]


@seeded
@given(st.sampled_from(KINDS), st.integers(1, 19), st.integers(1, 19), st.booleans())
def test_every_kind_and_size_agrees_with_pypng(kind, height, width, interlace):
    channels, depth = kind
    samples = np.random.default_rng(0).integers(1 << depth, size=(1, height, width, channels))
    options = {"greyscale": channels < 3, "alpha": channels % 2 == 0, "interlace": interlace}
    file = io.BytesIO()
    writer = pypng.Writer(width, height, bitdepth=depth, gamma=0.3, chunk_limit=50, **options)
    writer.write(file, samples.reshape(height, -1).tolist())
    unpacked, rebuilt = round_trip(file.getvalue())
    assert unpacked.images[0].dtype == ("uint16" if depth == 16 else "uint8")
    np.testing.assert_array_equal(unpacked.images[0], samples)
    np.testing.assert_array_equal(samples_of(rebuilt), samples)
    assert other_chunks(rebuilt) == other_chunks(file.getvalue())


@pytest.mark.parametrize(("channels", "depth"), KINDS)
def test_filters_carry_across_bands(channels, depth, monkeypatch, capfd):
    monkeypatch.setattr(scanlines, "_BAND_SIZE", 40)
    monkeypatch.setattr(compression, "_ONE_CALL_SIZE", 0)
    lines = np.random.default_rng(1).integers(256, size=(60, 1 + channels * depth), dtype="uint8")
    lines[:, 0] %= 5
    header = ihdr(8, 60, depth, {1: 0, 2: 4, 3: 2, 4: 6}[channels])
    data = assemble(header, idat(lines.tobytes()), IEND)
    unpacked, rebuilt = round_trip(data)
    np.testing.assert_array_equal(unpacked.images[0], samples_of(data))
    np.testing.assert_array_equal(samples_of(rebuilt), samples_of(data))
    assert capfd.readouterr().err == ""


def test_a_row_may_be_as_wide_as_the_limit():
    width = DEFAULT_LIMITS.side
    unpacked, _ = round_trip(assemble(ihdr(width), idat(b"\1" * (1 + width)), IEND))
    np.testing.assert_array_equal(unpacked.images[0].ravel(), np.arange(1, width + 1) % 256)


def test_skeleton_is_the_file_without_its_image_data():
    before, after = [ihdr(colour_type=3), PLTE, (b"tRNS", b"\0")], [TEXT, (b"prVt", b"1"), IEND]
    cut = [(b"IDAT", part) for part in (STREAM[:1], b"", STREAM[1:], b"")]
    unpacked, rebuilt = round_trip(assemble(*before, *cut, *after) + b"tail")
    assert unpacked.skeleton == assemble(*before, (b"IDAT", b""), *after) + b"tail"
    assert unpacked.images[0].ravel().tolist() == [1, 2]
    assert other_chunks(rebuilt) == before + after
    assert rebuilt.endswith(b"tail")


def test_animation_is_renumbered():
    unpacked, _ = round_trip(assemble(*ANIMATION))
    assert [image.ravel().tolist() for image in unpacked.images] == [[1, 2], [1, 2], [7]]
    assert chunks_of(unpacked.skeleton)[2:] == [
        *((b"IDAT", b""), fctl(0), fdat(1, b""), TEXT, fctl(2, width=1, x=1), fdat(3, b""), IEND)
    ]


def test_frame_chunks_without_actl_are_kept_as_they_are():
    data = assemble(ihdr(), idat(), fctl(9), fdat(5, b"junk"), IEND)
    assert other_chunks(round_trip(data)[1]) == other_chunks(data)


@pytest.mark.parametrize("default_image", [False, True])
def test_pillow_sees_the_same_animation(default_image, monkeypatch):
    monkeypatch.setattr(compression, "COPY_SIZE", 100)
    frames = np.random.default_rng(2).integers(256, size=(3, 20, 30, 4), dtype="uint8")
    first, *rest = map(Image.fromarray, frames)
    file = io.BytesIO()
    first.save(file, "PNG", save_all=True, append_images=rest, default_image=default_image)
    unpacked, rebuilt = round_trip(file.getvalue())
    np.testing.assert_array_equal(np.concatenate(unpacked.images), frames)
    seen = [np.array(frame) for frame in ImageSequence.Iterator(Image.open(io.BytesIO(rebuilt)))]
    np.testing.assert_array_equal(seen, frames)


@pytest.mark.parametrize(
    ("cause", "chunks"),
    [
        ("one IHDR", [TEXT, ihdr(), idat()]),
        ("one IHDR", [ihdr(), ihdr(), idat()]),
        ("0 by 1", [ihdr(width=0), idat()]),
        ("bit depth 3", [ihdr(depth=3), idat()]),
        ("no IDAT", [ihdr()]),
        ("no PLTE", [ihdr(colour_type=3), idat()]),
        ("where none may be", [ihdr(), PLTE, idat()]),
        ("not consecutive", [ihdr(), idat(), TEXT, idat()]),
        ("less image data", [ihdr(), idat(b"\0\1")]),
        ("ends too early", [ihdr(), (b"IDAT", STREAM[:-1])]),
        ("data is damaged", [ihdr(), (b"IDAT", STREAM[:-1] + b"\xff")]),
        ("filter type", [ihdr(), idat(b"\5\1\2")]),
        ("can hold", [ihdr(60_000, 60_000), idat()]),
        ("out of sequence", [ihdr(), actl(1), fctl(1), idat()]),
        ("declares 2", [ihdr(), actl(2), fctl(0), idat()]),
        ("no image data", [ihdr(), actl(1), idat(), fctl(0)]),
        ("outside", [ihdr(), actl(1), idat(), fctl(0, x=1), fdat(1, STREAM)]),
        ("first frame", [ihdr(), actl(1), fctl(0, width=1), idat()]),
    ],
)
def test_damage_is_named(cause, chunks):
    with pytest.raises(DamagedError, match=cause):
        read(assemble(*chunks, IEND))


@pytest.mark.parametrize(
    ("cause", "chunks"),
    [
        ("surplus", [ihdr(), idat(b"\0\1\2\3")]),
        ("surplus", [ihdr(), (b"IDAT", STREAM + b"\0")]),
        ("surplus", [ihdr(), idat(), (b"IDAT", b"\0")]),
        ("padding", [ihdr(depth=1), idat(b"\0\x01")]),
        ("critical", [(b"CgBI", bytes(4)), ihdr(), idat()]),
        ("iDOT", [ihdr(), (b"iDOT", bytes(28)), idat()]),
        ("before its acTL", [ihdr(), fctl(0), actl(1), idat()]),
        ("interrupt", [*ANIMATION[:5], TEXT, *ANIMATION[5:-1]]),
    ],
)
def test_what_cannot_be_carried_is_refused(cause, chunks):
    with pytest.raises(UnsupportedError, match=cause):
        read(assemble(*chunks, IEND))


@pytest.mark.parametrize("limit", [{"side": 1}, {"frames": 2}, {"memory": 4}, {"metadata": 99}])
def test_limits(limit):
    with pytest.raises(LimitError):
        read(assemble(*ANIMATION), Limits(**limit))


def test_every_cut_and_flipped_bit_is_damage():
    data = assemble(*ANIMATION)
    for at in range(len(data)):
        for bad in (data[:at], data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]):
            with pytest.raises(DamagedError):
                read(bad)


@settings(seeded, max_examples=400)
@given(st.data())
def test_any_skeleton_is_refused_or_reads_back(data):
    unpacked = read(assemble(*ANIMATION))
    chunks = chunks_of(unpacked.skeleton)
    kind, body = chunks.pop(data.draw(st.integers(0, len(chunks) - 1)))
    at = data.draw(st.integers(0, len(body)))
    body = body[:at] + data.draw(st.binary(max_size=2)) + body[at + 1 :]
    chunks.insert(data.draw(st.integers(0, len(chunks))), (kind, body))
    skeleton = assemble(*chunks)
    try:
        rebuilt = rebuild(skeleton, unpacked.images)
    except IwtError:
        return
    assert read(rebuilt).skeleton == skeleton


def test_rebuild_refuses_images_that_do_not_fit():
    skeleton = assemble(ihdr(depth=2), (b"IDAT", b""), IEND)
    good = np.full((1, 1, 2, 1), 3, "uint8")
    for images in ([], [good, good], [good[:, :, :1]], [good.astype("uint16")], [good + 1]):
        with pytest.raises(DamagedError):
            rebuild(skeleton, images)
    with pytest.raises(DamagedError, match="holds image data"):
        rebuild(assemble(ihdr(depth=2), idat(), IEND), [good])


def test_a_large_image_is_held_once(monkeypatch):
    monkeypatch.setattr(compression, "_ONE_CALL_SIZE", 1 << 20)
    side = 5000
    data = assemble(ihdr(side, side), idat(bytes(side * (side + 1))), IEND)
    round_trip(assemble(*ANIMATION))  # Imports are not what is measured.
    tracemalloc.start()
    unpacked = read(data)
    rebuild(unpacked.skeleton, unpacked.images)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < side * side + (8 << 20)


def test_matches():
    assert png.matches(SIGNATURE)
    assert not any(map(png.matches, (b"", b"PNG", b"\xff\xd8\xff\xe0")))


def test_pngsuite_agrees_with_pypng(capfd):
    for data in corpus_files("pngsuite/[!x]*.png"):
        unpacked, rebuilt = round_trip(data)
        np.testing.assert_array_equal(unpacked.images[0], samples_of(data))
        np.testing.assert_array_equal(unpacked.images[0], samples_of(rebuilt))
        assert other_chunks(rebuilt) == other_chunks(data)
    assert capfd.readouterr().err == ""


def test_invalid_pngsuite_files_are_damaged():
    for data in corpus_files("pngsuite/x*.png"):
        with pytest.raises(DamagedError):
            read(data)


def test_real_files_look_the_same_to_pillow():
    for data in corpus_files("other/*.png"):
        files = (data, round_trip(data)[1])
        originals, copies = (ImageSequence.all_frames(Image.open(io.BytesIO(f))) for f in files)
        for original, copy in zip(originals, copies, strict=True):
            assert (copy.tobytes(), copy.info) == (original.tobytes(), original.info)
