"""Sample originals."""

import io

import numpy as np
import pydicom
import tifffile
from pydicom import uid

import draw

ORIGINAL = b"P6 48 48 255\n" + draw.smooth(48, 48).tobytes()
TIFF_RAMP = (np.arange(40 * 37 * 3).reshape(40, 37, 3) // 7 % 251).astype("u1")


def dicom(array, syntax=uid.ExplicitVRLittleEndian, planar=0, **changes):
    dataset = pydicom.Dataset()
    dataset.preamble = b"II*\0\x08\0\0\0".ljust(128, b"\0")
    dataset.file_meta = pydicom.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.SOPClassUID, dataset.SOPInstanceUID = uid.SecondaryCaptureImageStorage, "1.2"
    dataset.NumberOfFrames, dataset.Rows, dataset.Columns, dataset.SamplesPerPixel = array.shape
    dataset.PhotometricInterpretation = "RGB" if array.shape[3] == 3 else "MONOCHROME2"
    dataset.BitsAllocated = dataset.BitsStored = 8 * array.itemsize
    dataset.PixelRepresentation, dataset.PlanarConfiguration = int(array.dtype.kind == "i"), planar
    ordered = array.astype(array.dtype.newbyteorder("<" if syntax.is_little_endian else ">"))
    keyword = "FloatPixelData" if array.dtype.kind == "f" else "PixelData"
    pixels = (np.moveaxis(ordered, 3, 1) if planar else ordered).tobytes()
    dataset.update({keyword: pixels} | changes)
    out = io.BytesIO()
    dataset.save_as(out, enforce_file_format=True)
    return out.getvalue()


def tiff_of(array=TIFF_RAMP, **options):
    out = io.BytesIO()
    tifffile.imwrite(out, array, **{"photometric": "rgb", **options})
    return out.getvalue()


def overwritten(data, values):
    """A TIFF with other values for some tags of its first page."""
    file = io.BytesIO(data)
    with tifffile.TiffFile(file) as opened:
        for tag, value in values.items():
            opened.pages[0].tags[tag].overwrite(value)
    return file.getvalue()
