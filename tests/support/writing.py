"""Sample originals."""

import io

import numpy as np
import pydicom
from pydicom import uid

import draw

ORIGINAL = b"P6 48 48 255\n" + draw.smooth(48, 48).tobytes()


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
