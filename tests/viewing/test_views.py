"""Reduced pictures, regions and the first part of a file."""

import io

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import draw
import iwt
from iwt.container import reader

pytestmark = pytest.mark.skipif(iwt.backend_name() == "reference", reason="needs the kernels")

PHOTO = draw.textured(150, 203)
WIDE = draw.textured(70, 2200)
METHODS = [
    {"effort": "fast"},
    {"effort": "max"},
    {"coder": "spiht"},
    *({"wavelet": name} for name in ("s", "d4", "d6", "9-7", "spline-2-2", "dct-8")),
    {"variant": "modular"},
    {"variant": "precoder"},
    {"wavelet": "d4", "expansion": "split"},
    {"wavelet": "d4", "expansion": "upward"},
    {"levels": 1, "effort": "fast"},
]


def psnr(picture, original):
    return 10 * np.log10(255**2 / max(np.mean((picture - original.astype(float)) ** 2), 1e-9))


@pytest.fixture(scope="module")
def wide():
    return {effort: iwt.encode(WIDE, effort=effort) for effort in ("fast", "normal")}


@pytest.fixture
def bytes_read(monkeypatch):
    lengths, stream = [], reader.Archive.stream

    def counting(self, piece, name):
        lengths.append(piece.length)
        return stream(self, piece, name)

    monkeypatch.setattr(reader.Archive, "stream", counting)
    return lengths


@pytest.mark.parametrize("reduce", [1, 3, 5, 7, 12])
def test_normal_reduces_to_true_samples(wide, reduce):
    assert np.array_equal(
        iwt.decode(wide["normal"], reduce=reduce), WIDE[:: 2**reduce, :: 2**reduce]
    )


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_every_method_reduces_to_the_same_picture(options):
    smooth = draw.smooth(90, 131)
    small = iwt.decode(iwt.encode(smooth, **options), reduce=2)
    expected = np.asarray(Image.fromarray(smooth).reduce(4))
    assert (small.shape, small.dtype) == (expected.shape, expected.dtype)
    assert np.abs(small - expected.astype(int)).mean() < 6


@pytest.mark.parametrize("effort", ["fast", "normal"])
@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "i4", "f2", "f4", "f8", "u8"])
def test_a_reduced_picture_keeps_type_and_range(effort, dtype):
    ramp = np.add.outer(np.arange(60), np.arange(50)) * 0.9137 + 10
    samples = (ramp > 50 if dtype == "?" else ramp).astype(dtype)
    small = iwt.decode(iwt.encode(samples, effort=effort), reduce=2)
    assert (small.shape, small.dtype) == ((15, 13), samples.dtype)
    assert samples.min() <= small.min() and small.max() <= samples.max()
    assert np.abs(small.astype(float) - samples[::4, ::4]).mean() < (0.1 if dtype == "?" else 4)


@given(st.data(), st.sampled_from(["fast", "normal"]), st.integers(0, 7))
def test_a_region_is_that_part_of_the_whole(wide, data, effort, reduce):
    x, y = data.draw(st.integers(0, 2199)), data.draw(st.integers(0, 69))
    w, h = data.draw(st.integers(1, min(2200 - x, 900))), data.draw(st.integers(1, 70 - y))
    step = 1 << reduce
    whole = iwt.decode(wide[effort], reduce=reduce) if reduce else WIDE
    expected = whole[y // step : -(-(y + h) // step), x // step : -(-(x + w) // step)]
    assert np.array_equal(iwt.decode(wide[effort], region=(x, y, w, h), reduce=reduce), expected)


def test_only_the_needed_pieces_are_read(wide, bytes_read):
    iwt.decode(wide["normal"], reduce=3)
    assert sum(bytes_read) < len(wide["normal"]) / 20
    bytes_read.clear()
    iwt.decode(wide["normal"], region=(5, 5, 10, 10))
    assert sum(bytes_read) < 0.4 * len(wide["normal"])


def test_a_region_of_one_frame():
    stack = np.stack([draw.grey(40, 50) + frame for frame in range(20)])[..., None]
    part = iwt.decode(iwt.encode(stack), page=17, region=(3, 4, 20, 10))
    assert np.array_equal(part, stack[17, 4:14, 3:23, 0])


@pytest.mark.parametrize(
    "view",
    [
        {"region": (0, 0, 2201, 1)},
        {"region": (-1, 0, 5, 5)},
        {"region": (0, 0, 0, 5)},
        {"region": (1, 2, 3)},
        {"reduce": -1},
        {"reduce": 1.5},
        {"bpp": 0},
        {"bpp": float("nan")},
    ],
)
def test_a_view_that_cannot_be_is_refused(wide, view):
    with pytest.raises(iwt.OptionError):
        iwt.decode(wide["fast"], **view)


@pytest.mark.parametrize("effort", ["fast", "normal"])
def test_palette_entries_are_never_mixed(effort):
    indices = (draw.textured(120, 160)[..., 1] // 16 * 7 % 16).astype(np.uint8)
    picture = Image.fromarray(indices, "P")
    picture.putpalette(bytes(range(48)))
    source, coded = io.BytesIO(), io.BytesIO()
    picture.save(source, "TIFF")
    assert not iwt.encode_file(source.getvalue(), coded, effort=effort).info.stored
    assert np.array_equal(iwt.decode(coded.getvalue(), reduce=2), indices[::4, ::4])


@pytest.mark.parametrize("options", [{}, {"effort": "fast"}, {"coder": "spiht"}], ids=str)
def test_more_of_a_file_gives_a_better_picture(options):
    data = iwt.encode(PHOTO, **options)
    qualities = []
    for share in (0.02, 0.1, 0.4):
        start = data[: int(share * len(data))]
        qualities.append(psnr(iwt.decode(start, partial=True), PHOTO))
        for view in ({}, {"reduce": 4}):
            with pytest.raises(iwt.TruncatedError):
                iwt.decode(start, **view)
    assert 15 < qualities[0] < qualities[1] < qualities[2]
    assert np.array_equal(iwt.decode(data, partial=True), PHOTO)


def test_the_first_twentieth_holds_the_picture_at_an_eighth(wide):
    start = wide["normal"][: len(wide["normal"]) // 20]
    assert np.array_equal(iwt.decode(start, partial=True, reduce=3), WIDE[::8, ::8])


def test_partial_does_not_excuse_damage_or_a_file_without_a_picture():
    data = bytearray(iwt.encode(PHOTO)[:5000])
    with pytest.raises(iwt.TruncatedError, match="too few"):
        iwt.decode(data[:150], partial=True)
    data[600] ^= 1
    with pytest.raises(iwt.DamagedError, match="bytes have changed"):
        iwt.decode(data, partial=True)


def test_a_partial_file_is_never_verified_nor_removed(tmp_path):
    Image.fromarray(PHOTO).save(tmp_path / "a.png")
    iwt.encode_file(tmp_path / "a.png")
    cut = tmp_path / "cut.png.iwt"
    cut.write_bytes((tmp_path / "a.png.iwt").read_bytes()[:9000])
    result = iwt.decode_file(cut, partial=True)
    assert not result.verified and "partial" in result.warnings[0]
    assert psnr(np.asarray(Image.open(tmp_path / "cut.png")), PHOTO) > 20
    with pytest.raises(iwt.OptionError):
        iwt.decode_file(cut, tmp_path / "b.png", partial=True, remove_source=True)
    result = iwt.decode_file(
        tmp_path / "a.png.iwt", tmp_path / "c.png", reduce=1, remove_source=True
    )
    assert not result.verified and not result.removed
    assert np.array_equal(Image.open(tmp_path / "c.png"), PHOTO[::2, ::2])


@pytest.mark.parametrize("lesser", [{"reduce": 1}, {"region": (0, 0, 5, 5)}, {"bpp": 1}])
def test_a_lesser_picture_never_replaces_the_original(tmp_path, lesser):
    original = tmp_path / "a.png"
    Image.fromarray(PHOTO).save(original)
    before = original.read_bytes()
    iwt.encode_file(original, effort="fast")
    with pytest.raises(iwt.FileError, match="it is the original"):
        iwt.decode_file(tmp_path / "a.png.iwt", overwrite=True, **lesser)
    assert original.read_bytes() == before


def test_a_lesser_picture_never_replaces_a_restored_file(tmp_path):
    original, coded = tmp_path / "a.png", tmp_path / "a.png.iwt"
    Image.fromarray(PHOTO).save(original)
    iwt.encode_file(original, effort="fast")
    iwt.decode_file(coded, overwrite=True)
    with pytest.raises(iwt.FileError, match="it is the original"):
        iwt.decode_file(coded, overwrite=True, reduce=1)
    assert np.array_equal(Image.open(original), PHOTO)


def test_resuming_never_moves_the_original_aside_for_a_lesser_picture(tmp_path):
    Image.fromarray(PHOTO).save(tmp_path / "a.png")
    iwt.encode_file(tmp_path / "a.png", effort="fast")
    with pytest.raises(iwt.FileError, match="it is the original"):
        iwt.decode_file(tmp_path / "a.png.iwt", resume=True, reduce=1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.png", "a.png.iwt"]


@pytest.mark.parametrize("flavour", [{}, {"imagej": True}, {"ome": True}], ids=str)
def test_a_part_of_a_tiff_does_not_claim_the_size_of_the_whole(tmp_path, flavour):
    stack = np.stack([draw.grey(40, 50) + page for page in range(5)])
    tifffile.imwrite(tmp_path / "a.tif", stack, **flavour)
    iwt.encode_file(tmp_path / "a.tif", effort="fast")
    result = iwt.decode_file(
        tmp_path / "a.tif.iwt", tmp_path / "b.tif", page=0, region=(0, 0, 9, 8)
    )
    assert any("description" in warning for warning in result.warnings)
    with tifffile.TiffFile(tmp_path / "b.tif") as written:
        assert not written.pages[0].description
        assert np.array_equal(written.asarray(), stack[0, :8, :9])


def test_the_first_sector_does_not_cost_a_small_file_its_tiles(wide):
    assert 1 << 16 < len(wide["fast"]) < 1 << 20
    out = io.BytesIO()
    iwt.decode_file(bytes(4096) + wide["fast"][4096:], out, salvage=True)
    assert np.array_equal(np.load(io.BytesIO(out.getvalue())), WIDE)
