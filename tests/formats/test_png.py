import io
import os
import struct
import tracemalloc
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import png as pypng
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import iwt
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.errors import DamagedError, LimitError
from iwt.formats import png
from iwt.formats.png import writing
from restoring import images_of, round_trip

SIGNATURE = b"\x89PNG\r\n\x1a\n"
KINDS = [(1, 1), (1, 2), (1, 4), *((n, depth) for n in (1, 2, 3, 4) for depth in (8, 16))]
seeded = settings(max_examples=150, deadline=None, derandomize=True, database=None)


def assemble(*chunks):
    file = io.BytesIO()
    pypng.write_chunks(file, chunks)
    return file.getvalue()


def chunks_of(data):
    return list(pypng.Reader(bytes=data).chunks())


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


def coded_images(data):
    """As the archive has them, once the file has come back from it."""
    result, coded = round_trip(data)
    assert not result.info.stored, result.stored_because
    return [iwt.decode(coded, page=page) for page in range(len(result.info.images))]


def converted(data):
    array = samples_of(data)[0].astype(images_of(data)[0].dtype)
    iwt.decode_file(iwt.encode(array, effort="fast"), out := io.BytesIO(), format="png")
    return out.getvalue()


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
    (found,) = coded_images(file.getvalue())
    assert found.dtype == ("uint16" if depth == 16 else "uint8")
    np.testing.assert_array_equal(found.reshape(samples.shape), samples)


@pytest.mark.parametrize(("channels", "depth"), KINDS)
def test_every_filter_is_undone_and_applied(channels, depth, monkeypatch, backend):
    monkeypatch.setattr(writing, "_BAND_SIZE", 40)
    monkeypatch.setattr(writing, "_ONE_CALL_SIZE", 0)
    lines = np.random.default_rng(1).integers(256, size=(20, 1 + channels * depth), dtype="uint8")
    lines[:, 0] %= 5
    header = ihdr(8, 20, depth, {1: 0, 2: 4, 3: 2, 4: 6}[channels])
    data = assemble(header, idat(lines.tobytes()), IEND)
    np.testing.assert_array_equal(coded_images(data)[0].ravel(), samples_of(data).ravel())
    np.testing.assert_array_equal(samples_of(converted(data)), samples_of(data))


def test_a_row_may_be_as_wide_as_the_limit():
    width = DEFAULT_LIMITS.side
    (found,) = coded_images(assemble(ihdr(width), idat(b"\1" * (1 + width)), IEND))
    np.testing.assert_array_equal(found.ravel(), np.arange(1, width + 1) % 256)


def test_an_animation_with_a_hidden_image_and_split_frames():
    for chunks in ANIMATION, [*ANIMATION[:5], TEXT, *ANIMATION[5:]]:
        images = coded_images(assemble(*chunks))
        assert [image.ravel().tolist() for image in images] == [[1, 2], [1, 2], [7]]


@pytest.mark.parametrize("default_image", [False, True])
def test_pillows_animations(default_image):
    frames = np.random.default_rng(2).integers(256, size=(3, 20, 30, 4), dtype="uint8")
    first, *rest = map(Image.fromarray, frames)
    file = io.BytesIO()
    first.save(file, "PNG", save_all=True, append_images=rest, default_image=default_image)
    np.testing.assert_array_equal(coded_images(file.getvalue()), frames)


@pytest.mark.parametrize(
    "chunks",
    [
        [ihdr(), idat(b"\0\1\2\3")],
        [ihdr(), (b"IDAT", STREAM + b"\0")],
        [ihdr(), idat(), (b"IDAT", b"\0")],
        [ihdr(), *((b"IDAT", part) for part in (STREAM[:1], b"", STREAM[1:-2], STREAM[-2:], b""))],
        [ihdr(), (b"IDAT", STREAM[:-4])],
        [ihdr(depth=2), idat(b"\0\x6b")],
        [ihdr(), (b"iDOT", bytes(28)), (b"CRIt", b""), idat(), (b"dSIG", b"signed")],
        [ihdr(), fctl(0), actl(1), idat()],
        [ihdr(), idat(), fctl(9), fdat(5, b"junk")],
    ],
)
def test_oddities_are_coded(chunks):
    assert coded_images(assemble(*chunks, IEND) + b"tail")[0].ravel().tolist() == [1, 2]


def with_wrong_crc(data, kind):
    at = data.index(kind) + 4 + int.from_bytes(data[data.index(kind) - 4 :][:4])
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


SOUND = assemble(ihdr(), TEXT, idat(), IEND)
WRONG_ADLER = assemble(ihdr(), (b"IDAT", STREAM[:-1] + b"\xff"), IEND)


@pytest.mark.parametrize(
    ("flaw", "data"),
    [
        *((f"{k} chunk at", with_wrong_crc(SOUND, k.encode())) for k in ("tEXt", "IDAT", "IEND")),
        ("no IEND", SOUND[:-12]),
        ("no IEND", SOUND[:-5]),
        ("checksum of its compressed data", WRONG_ADLER),
        ("where none may be", assemble(ihdr(), PLTE, idat(), IEND)),
        (
            "not consecutive",
            assemble(ihdr(), (b"IDAT", STREAM[:4]), TEXT, (b"IDAT", STREAM[4:]), IEND),
        ),
    ],
)
def test_flaws_are_kept_and_named(flaw, data):
    assert coded_images(data)[0].ravel().tolist() == [1, 2]
    (warning,) = round_trip(data)[0].warnings
    assert flaw in warning


@pytest.mark.parametrize(
    "data", [with_wrong_crc(WRONG_ADLER, b"IDAT"), with_wrong_crc(SOUND, b"IHDR")]
)
def test_samples_that_nothing_vouches_for_are_damaged(data):
    with pytest.raises(DamagedError, match="has a wrong checksum"):
        round_trip(data)


@pytest.mark.parametrize(
    ("cause", "chunks"),
    [
        ("one IHDR", [TEXT, ihdr(), idat()]),
        ("one IHDR", [ihdr(), ihdr(), idat()]),
        ("0 by 1", [ihdr(width=0), idat()]),
        ("bit depth 3", [ihdr(depth=3), idat()]),
        ("no IDAT", [ihdr()]),
        ("no PLTE", [ihdr(colour_type=3), idat()]),
        ("where none may be", [ihdr(colour_type=3), PLTE, PLTE, idat()]),
        ("too few samples", [ihdr(), idat(b"\0\1")]),
        ("ends too early", [ihdr(), (b"IDAT", STREAM[:-6])]),
        ("does not decompress", [ihdr(), (b"IDAT", STREAM[:2] + b"\xff" * 9)]),
        ("filter type", [ihdr(), idat(b"\5\1\2")]),
        ("too few samples", [ihdr(6000, 6000), idat()]),
        ("out of sequence", [ihdr(), actl(1), fctl(1), idat()]),
        ("declares 2", [ihdr(), actl(2), fctl(0), idat()]),
        ("no image data", [ihdr(), actl(1), idat(), fctl(0)]),
        ("outside", [ihdr(), actl(1), idat(), fctl(0, x=1), fdat(1, STREAM)]),
        ("first frame", [ihdr(), actl(1), fctl(0, width=1), idat()]),
    ],
)
def test_damage_is_named(cause, chunks):
    with pytest.raises(DamagedError, match=cause):
        images_of(assemble(*chunks, IEND))


@pytest.mark.parametrize(
    ("cause", "chunks"),
    [
        ("far more", [ihdr(), idat(bytes(1 << 26))]),
        ("CgBI", [(b"CgBI", bytes(4)), ihdr(), idat()]),
    ],
)
def test_what_is_only_stored(cause, chunks):
    assert cause in round_trip(assemble(*chunks, IEND))[0].stored_because


@pytest.mark.parametrize("limit", [{"side": 1}, {"frames": 2}, {"memory": 4}])
def test_limits(limit):
    with pytest.raises(LimitError):
        images_of(assemble(*ANIMATION), Limits(**limit))


def test_no_cut_or_flipped_bit_passes_in_silence_or_changes_a_sample():
    data = assemble(*ANIMATION)
    for at in range(4, len(data)):
        for bad in (data[:at], data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]):
            with suppress(DamagedError, LimitError):
                result, coded = round_trip(bad)
                assert result.warnings and iwt.decode(coded, page=0).tolist() == [[1, 2]]


def test_a_large_image_is_never_held():
    side = 9000
    data = assemble(ihdr(side, side), idat(bytes(side * (side + 1))), IEND)
    round_trip(SOUND)  # Imports are not what is measured.
    tracemalloc.start()
    round_trip(data, threads=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < side * side


def test_matches():
    assert png.matches(SIGNATURE)
    assert not any(map(png.matches, (b"", b"PNG", b"\xff\xd8\xff\xe0")))


def test_pngsuite_agrees_with_pypng():
    for data in corpus_files("pngsuite/[!x]*.png"):
        np.testing.assert_array_equal(images_of(data)[0], samples_of(data))
