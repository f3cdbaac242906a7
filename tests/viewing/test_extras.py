"""Formats that need an optional library. Each is skipped where that is not installed."""

import io

import numpy as np
import pytest

import draw
import iwt
from fuzz.seeds import written
from restoring import round_trip

RGB = draw.smooth(48, 64).reshape(48, 64, 3)


@pytest.mark.parametrize("scale", [1, 257])
def test_heif_keeps_its_depth(scale):
    heif, samples = (
        pytest.importorskip("pillow_heif"),
        (RGB * np.uint16(scale)).astype(np.min_scalar_type(255 * scale)),
    )
    picture = heif.from_bytes("RGB" if scale == 1 else "RGB;16", (64, 48), samples.tobytes())
    picture.save(out := io.BytesIO(), quality=100, chroma=444)
    found = iwt.decode(round_trip(out.getvalue())[1])
    assert found.dtype == samples.dtype and abs(found / scale - RGB).mean() < 2


def test_openexr():
    exr, samples = pytest.importorskip("OpenEXR"), (RGB / 255).astype("f2")
    data = written(exr.File({"type": exr.scanlineimage}, {"RGB": samples}).write)
    np.testing.assert_array_equal(iwt.decode(round_trip(data)[1]), samples, strict=True)
