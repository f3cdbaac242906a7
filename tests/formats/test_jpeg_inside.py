"""JPEG data is coded wherever it lies: alone, in other JPEGs, in TIFF and in DICOM."""

import gzip
import io

import imagecodecs
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate

import draw
import iwt
from fuzz.mutations import Opened
from fuzz.seeds import written
from iwt.bitstreams.jpeg import bands
from iwt.originals import jpeg_pieces
from restoring import round_trip
from running import run
from writing import dicom, tiff_of

RGB = draw.smooth(160, 200).reshape(160, 200, 3) + np.random.default_rng(0).integers(
    0, 9, (160, 200, 3), "u1"
)
FRAMES = np.stack([RGB, RGB[::-1]])


def jpeg(array=RGB, **options):
    return written(Image.fromarray(array).save, "JPEG", quality=90, **options)


def pixels(data):
    return np.asarray(Image.open(io.BytesIO(data)))


@pytest.mark.parametrize("effort", iwt.EFFORTS)
def test_a_jpeg_shrinks_and_can_be_seen(effort):
    result, archive = round_trip(
        data := jpeg(icc_profile=b"profile", dpi=(300, 300)), effort=effort
    )
    assert not result.info.stored and len(archive) < 0.8 * len(data)
    assert result.info.jpeg == iwt.JpegInfo(1, 200, 160, 3, result.info.jpeg.weights)
    np.testing.assert_array_equal(iwt.decode(archive), pixels(data))
    iwt.decode_file(archive, out := io.BytesIO(), format="png")
    np.testing.assert_array_equal(pixels(out.getvalue()), pixels(data))
    assert Image.open(out).info["icc_profile"] == b"profile"
    assert np.abs(iwt.decode(archive, reduce=2) - pixels(data)[1::4, 1::4].astype(int)).mean() < 4


def test_previews_further_pictures_and_gzip():
    preview, first = jpeg(RGB[:60, :80]), Image.fromarray(RGB)
    data = written(
        first.save,
        "MPO",
        save_all=True,
        append_images=[first.rotate(9)],
        exif=b"Exif\0\0" + preview,
    )
    for each in data, gzip.compress(data):
        result, archive = round_trip(each)
        assert result.info.jpeg.codestreams >= 3
        assert Opened(archive).directory.original.remainder_size < 4000


def test_damage_stays_in_its_piece(monkeypatch):
    for module in bands, jpeg_pieces:
        monkeypatch.setattr(module, "BAND_BLOCKS", 200)
    archive = bytearray(round_trip(data := jpeg())[1])
    pieces = Opened(bytes(archive)).directory.jpeg.pieces
    archive[pieces[1].offset + 20] ^= 1
    with pytest.raises(iwt.DamagedError):
        iwt.verify(bytes(archive))
    assert iwt.decode_file(bytes(archive), out := io.BytesIO(), salvage=True).damage
    wrong = np.frombuffer(out.getvalue(), "u1") != np.frombuffer(data, "u1")
    assert len(pieces) > 3 and 0 < wrong.mean() < 1.5 / len(pieces)


def test_arithmetic_coding_is_stored():
    assert round_trip(jpeg().replace(b"\xff\xc0", b"\xff\xc9", 1))[0].info.stored


def test_info_names_it(here):
    open("a.iwt", "wb").write(round_trip(jpeg())[1])  # noqa: SIM115
    assert b"200x160, 3 channels; 1 codestream" in run("info", "a.iwt").out


@pytest.mark.parametrize("writer", ["libtiff", "tifffile"])
def test_tiff_strips_and_tiles(writer):
    if writer == "libtiff":  # with shared tables
        data = written(
            Image.fromarray(RGB).save, "TIFF", compression="jpeg", quality=90, tiffinfo={278: 8}
        )
    else:
        data = tiff_of(RGB, compression="jpeg", tile=(32, 48))
    result, archive = round_trip(data)
    assert (result.info.jpeg.width, result.info.jpeg.height) == (200, 160)
    assert result.info.jpeg.codestreams >= 20 and len(archive) < 0.85 * len(data)
    np.testing.assert_array_equal(iwt.decode(archive), tifffile.imread(io.BytesIO(data)))


def test_dng_tiles_of_two_components():
    mosaic = RGB[:64, :96, 0].astype("u2") * 16
    tiles = (mosaic[y : y + 32, x : x + 48].reshape(32, 24, 2) for y in (0, 32) for x in (0, 48))
    packed = (bytes(imagecodecs.jpeg8_encode(t, lossless=True, bitspersample=12)) for t in tiles)
    options = {"shape": (64, 96), "dtype": "u2", "tile": (32, 48), "bitspersample": 12}
    result, archive = round_trip(tiff_of(packed, compression="jpeg", photometric="cfa", **options))
    assert result.info.images
    np.testing.assert_array_equal(iwt.decode(archive), mosaic)


def encapsulated(array, syntax, encode, fragments=1, **changes):
    frames = [bytes(encode(frame.squeeze())) for frame in array]
    return dicom(array, syntax, PixelData=encapsulate(frames, fragments), **changes)


LOSSLESS = {
    uid.JPEGLosslessSV1: lambda frame: imagecodecs.jpeg8_encode(
        frame.view(f"u{frame.itemsize}"), lossless=True, bitspersample=8 * frame.itemsize
    ),
    uid.JPEGLSLossless: lambda frame: imagecodecs.jpegls_encode(frame.view(f"u{frame.itemsize}")),
}
DEEP = (FRAMES[..., :1].astype("i2") - 99) * 7


@pytest.mark.parametrize("syntax", LOSSLESS)
@pytest.mark.parametrize("array", [FRAMES, DEEP], ids=["rgb", "signed"])
@pytest.mark.parametrize("fragments", [1, 3])
def test_lossless_dicom_goes_to_the_sample_coders(syntax, array, fragments):
    result, archive = round_trip(encapsulated(array, syntax, LOSSLESS[syntax], fragments))
    assert result.info.images
    np.testing.assert_array_equal(iwt.decode(archive), array, strict=True)


@pytest.mark.parametrize("array", [FRAMES, DEEP], ids=["rgb", "16"])
def test_dicom_rle(array):
    dataset = pydicom.dcmread(io.BytesIO(dicom(array)))
    dataset.compress(uid.RLELossless, encoding_plugin="pydicom")
    result, archive = round_trip(written(dataset.save_as))
    assert result.info.images
    np.testing.assert_array_equal(iwt.decode(archive), array, strict=True)


@pytest.mark.parametrize("fragments", [1, 3])
def test_dicom_frames_of_baseline_jpeg(fragments):
    data = encapsulated(
        FRAMES, uid.JPEGBaseline8Bit, jpeg, fragments, PhotometricInterpretation="YBR_FULL_422"
    )
    result, archive = round_trip(data)
    assert result.info.jpeg.codestreams == 2 and len(archive) < 0.8 * len(data)
    np.testing.assert_array_equal(
        iwt.decode(archive, meaning=True), [pixels(jpeg(f)) for f in FRAMES]
    )


@pytest.mark.parametrize("array", [FRAMES, DEEP], ids=["rgb", "signed"])
def test_dicom_of_jpeg_2000_is_stored_and_can_be_seen(array):
    data = encapsulated(
        array, uid.JPEG2000Lossless, lambda f: imagecodecs.jpeg2k_encode(f, codecformat="j2k")
    )
    result, archive = round_trip(data)
    assert result.info.stored
    np.testing.assert_array_equal(iwt.decode(archive), array, strict=True)


def test_fill_bytes_before_restarts_and_tables_that_are_left_out():
    data = jpeg(restart_marker_rows=1)
    filled = data.replace(b"\xff\xd2", b"\xff\xff\xff\xd2").replace(b"\xff\xd3", b"\xff\xff\xd3")
    bare = data[: data.index(b"\xff\xc4")] + data[data.index(b"\xff\xdd") :]
    for each in filled, bare:
        np.testing.assert_array_equal(pixels(each), pixels(data))
        result, archive = round_trip(each)
        assert not result.warnings and len(archive) < 0.8 * len(data)


def test_what_is_cut_short_is_coded_with_a_warning_and_shown():
    frames = encapsulated(
        FRAMES, uid.JPEGBaseline8Bit, jpeg, PhotometricInterpretation="YBR_FULL_422"
    )
    for data in jpeg(), frames, tiff_of(RGB, compression="jpeg", tile=(32, 48)):
        result, archive = round_trip(data[:-2000])
        assert result.warnings and result.info.jpeg
        top = iwt.decode(archive, page=0, region=(0, 0, 200, 32))
        assert abs(top - RGB[:32].astype(int)).mean() < 4
