import io
import subprocess
import sys

import numpy as np
import pydicom
import pytest
from pydicom import uid

import iwt
from restoring import appearance_of, check_mutations, round_trip, samples_of
from writing import dicom

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RAMP = np.arange(3 * 5 * 7 * 3).reshape(3, 5, 7, 3) - 99


@pytest.mark.parametrize("dtype", ["u1", "i2", "u4", "f4"])
@pytest.mark.parametrize("planar", [0, 1])
@pytest.mark.parametrize(
    "syntax", [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian]
)
def test_native(dtype, planar, syntax):
    array = RAMP.astype(dtype)
    data = dicom(array, syntax, planar)
    meta_end = 144 + int.from_bytes(data[140:144], "little")
    for start in 0, 132, meta_end:
        assert np.array_equal(samples_of(data[start:], "dicom")[0], array)


def test_one_bit():
    data = dicom(np.zeros((2, 4, 16, 1), "u1"), BitsAllocated=1, BitsStored=1, PixelData=b"ab" * 8)
    expected = pydicom.dcmread(io.BytesIO(data)).pixel_array
    assert np.array_equal(samples_of(data, "dicom")[0][..., 0], expected)
    assert appearance_of(data, "dicom").maxima == (1,)


def test_corpus(corpus):
    paths = sorted((corpus / "medical").iterdir())
    assert paths
    for path in paths:
        (samples,) = samples_of(path.read_bytes(), "dicom")
        expected = pydicom.pixels.pixel_array(path, raw=True, correct_unused_bits=False)
        assert np.array_equal(samples.squeeze(), expected)


def test_refusals():
    array = RAMP.astype("u1")
    fragments = pydicom.encaps.encapsulate([b"ab"])
    for cause, data in {
        "encapsulated": dicom(array, uid.RLELossless, PixelData=fragments),
        "no pixel data": dicom(array).rpartition(b"\xe0\x7f\x10\0")[0],
    }.items():
        with pytest.raises(iwt.UnsupportedError, match=cause):
            samples_of(data, "dicom")
    for data in dicom(array)[:-2], dicom(array)[:170], dicom(array, Rows=6):
        with pytest.raises(iwt.DamagedError, match="needs"):
            samples_of(data, "dicom")
    check_mutations(dicom(array), "dicom", 480)


def test_telling_formats_imports_no_reader():
    script = (
        "import sys; from iwt.formats import registry; from iwt.storage import sources;"
        "print(registry.identify(sources.MemorySource(b'GIF89a')), registry.CODED.get('gif'),"
        "{'pydicom', 'imagecodecs'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]) == b"gif None set()\n"


def test_deflated():
    array = np.tile(RAMP.astype("u2"), (1, 9, 9, 1))
    data = dicom(array, uid.DeflatedExplicitVRLittleEndian)
    result, coded = round_trip(data)
    assert not result.info.stored
    np.testing.assert_array_equal(iwt.decode(coded), pydicom.dcmread(io.BytesIO(data)).pixel_array)
    assert not iwt.decode_file(coded, io.BytesIO(), format="tiff").damage
    with pytest.raises(iwt.DamagedError, match="truncated"):
        round_trip(data[:-20])
