"""NIfTI, MRC, DPX and TGA come back, with the samples that their own readers see."""

import gzip
import io
import struct

import numpy as np
import pytest
from PIL import Image

import draw
import iwt
from fuzz.seeds import written
from restoring import check_mutations, round_trip
from writing import dpx, tiff_of

mrcfile, nibabel = pytest.importorskip("mrcfile"), pytest.importorskip("nibabel")
VOLUME = np.arange(5 * 6 * 7 * 2).reshape(5, 6, 7, 2) % 101
RGB = draw.smooth(40, 51).reshape(40, 51, 3)


def decoded(data, **options):
    result, archive = round_trip(data)
    assert not result.info.stored, result.stored_because
    return iwt.decode(archive, **options)


@pytest.mark.parametrize("kind", ["Nifti1Image", "Nifti2Image"])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "f4", "f8"])
@pytest.mark.parametrize("scaling", [(1, 0), (0.5, -7)])
def test_nifti(kind, order, dtype, scaling):
    kind = getattr(nibabel, kind)
    image = kind(VOLUME.astype(dtype), np.eye(4), kind.header_class(endianness=order), dtype=dtype)
    image.header.set_slope_inter(*scaling)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"an extension"))
    seen = kind.from_bytes(data := image.to_bytes())
    for each in data, gzip.compress(data):
        np.testing.assert_array_equal(decoded(each).ravel(), VOLUME.T.ravel())
        meant = decoded(each, meaning=True)
        np.testing.assert_allclose(meant, seen.get_fdata().T.reshape(14, 6, 5, 1))


@pytest.mark.parametrize("dtype", ["i1", "<i2", ">i2", "<u2", "<f2", ">f4", "<c8"])
def test_mrc(dtype, tmp_path):
    with mrcfile.new(tmp_path / "a.mrc", VOLUME[..., 0].astype(dtype)) as file:
        file.set_extended_header(np.ones(20, "V4"))
    data, wanted = (tmp_path / "a.mrc").read_bytes(), mrcfile.read(tmp_path / "a.mrc")
    for each in data, data[:208] + bytes(8) + data[216:]:
        np.testing.assert_array_equal(decoded(each)[..., 0], wanted.real)
    check_mutations(data, "mrc", 100)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize(
    ("bits", "packing"), [(8, 0), (16, 0), *((bits, n) for bits in (10, 12) for n in range(3))]
)
@pytest.mark.parametrize("spare", [0, 1])
def test_dpx(order, channels, bits, packing, spare):
    samples = np.random.default_rng(0).integers(0, 1 << bits, (6, 11, channels))
    np.testing.assert_array_equal(
        decoded(dpx(samples, bits, packing, order, spare)), samples.squeeze()
    )


def test_dpx_costs_what_tiff_does():
    grain = np.random.default_rng(0).integers(0, 9, (300, 400, 3))
    samples = (draw.smooth(300, 400).reshape(grain.shape) * np.uint16(4) + grain).clip(0, 1023)
    film, tiff = (round_trip(each)[1] for each in (dpx(samples), tiff_of(samples.astype("u2"))))
    assert len(film) < 1.01 * len(tiff)
    check_mutations(dpx(samples[:9, :9]), "dpx", 820)


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB", "RGBA"])
@pytest.mark.parametrize("orientation", [1, -1])
@pytest.mark.parametrize("compression", [None, "tga_rle"])
def test_tga(mode, orientation, compression):
    image = Image.fromarray(RGB).convert(mode)
    data = written(
        image.save, "TGA", orientation=orientation, compression=compression, id_section=b"id"
    )
    result, archive = round_trip(data)
    assert (result.info.source_format, result.info.stored) == ("tga", bool(compression))
    wanted = image.convert("RGB") if mode == "P" else image
    np.testing.assert_array_equal(iwt.decode(archive, meaning=True), wanted)


@pytest.mark.parametrize("orientation", [1, -1])
def test_a_bilevel_tga(orientation):
    image = Image.fromarray(np.tile(RGB[:, :13, 1] & 1 > 0, (9, 9)))
    result, archive = round_trip(written(image.save, "TGA", orientation=orientation))
    assert (result.info.source_format, result.info.stored) == ("tga", False)
    iwt.decode_file(archive, out := io.BytesIO(), format="png")
    np.testing.assert_array_equal(Image.open(out).convert("L"), image.convert("L"))


def test_a_tga_without_a_footer_is_known_by_its_size_or_name(tmp_path):
    data = struct.pack("<3B9x2H2B", 0, 0, 2, 51, 40, 16, 48) + bytes(range(240)) * 17
    iwt.decode_file(round_trip(data)[1], out := io.BytesIO(), format="png")
    assert (
        np.abs(np.asarray(Image.open(out), int) - Image.open(io.BytesIO(data)).convert("RGB")).max()
        <= 1
    )
    with pytest.raises(iwt.ForeignFileError):
        round_trip(data + b"more")
    (tmp_path / "a.tga").write_bytes(data + b"more")
    assert iwt.encode_file(tmp_path / "a.tga", effort="fast").info.source_format == "tga"
