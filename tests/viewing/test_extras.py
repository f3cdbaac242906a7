"""Formats that need an optional library. Each skips without it, and .ci/run installs them all."""

import io

import numpy as np
import pytest
import tifffile

import draw
import iwt
from fuzz.seeds import written
from restoring import round_trip

RGB = draw.smooth(48, 64).reshape(48, 64, 3)


@pytest.mark.parametrize("scale", [1, 257])
def test_heif_keeps_its_depth(scale):
    heif = pytest.importorskip("pillow_heif")
    samples = (RGB * np.uint16(scale)).astype(np.min_scalar_type(255 * scale))
    picture = heif.from_bytes("RGB" if scale == 1 else "RGB;16", (64, 48), samples.tobytes())
    picture.save(out := io.BytesIO(), quality=100, chroma=444)
    found = iwt.decode(round_trip(out.getvalue())[1])
    assert found.dtype == samples.dtype and abs(found / scale - RGB).mean() < 2


def test_openexr():
    exr, samples = pytest.importorskip("OpenEXR"), (RGB / 255).astype("f2")
    data = written(exr.File({"type": exr.scanlineimage}, {"RGB": samples}).write)
    np.testing.assert_array_equal(iwt.decode(round_trip(data)[1]), samples, strict=True)


def test_a_raw_file_is_developed():
    """A Bayer mosaic with a red half and a blue half, under the signature of an Olympus file."""
    pytest.importorskip("rawpy")
    mosaic = np.full((64, 64), 100, np.uint16)
    mosaic[0::2, 0:32:2] = mosaic[1::2, 33::2] = 3000
    pattern = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
    dng = [(50706, "B", 4, (1, 4, 0, 0)), (50708, "s", 0, "Test camera"), (50717, "H", 1, 4095)]
    tifffile.imwrite(out := io.BytesIO(), mosaic, photometric="cfa", extratags=pattern + dng)
    found = iwt.decode(round_trip(b"IIRO" + out.getvalue()[4:])[1])
    assert (found.shape, found.dtype) == ((64, 64, 3), np.uint16)
    assert (found[8:-8, 8:24].argmax(2) == 0).all() and (found[8:-8, 40:56].argmax(2) == 2).all()
