"""Sample originals."""

import io
import struct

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


def dpx(samples, bits=10, packing=1, order=">", spare=0):
    """`spare` is the value of the bits that hold no sample."""
    height, width, channels = samples.shape
    head = bytearray(b"\xff" * 2048)
    struct.pack_into(f"{order}II8s", head, 0, 0x53445058, len(head), b"V2.0")
    struct.pack_into(f"{order}2H2I", head, 768, 0, 1, width, height)
    descriptor = {1: 6, 3: 50, 4: 51}[channels]
    struct.pack_into(f"{order}4B2H2I", head, 800, descriptor, 1, 1, bits, packing, 0, len(head), 0)
    for row in samples.reshape(height, -1).tolist():
        size, filler = (
            (4 if bits == 10 or (bits, packing) == (12, 0) else -(-bits // 8)),
            255 * spare,
        )
        if bits in (10, 12) and not packing:
            whole = sum(value << bits * n for n, value in enumerate(row)) - (
                spare << bits * len(row)
            )
            words = [whole >> 32 * n & 0xFFFFFFFF for n in range(-(-bits * len(row) // 32))]
        elif bits == 10:
            triples = [(row[n : n + 3] + [0, 0])[:3] for n in range(0, len(row), 3)]
            words = [
                sum(v << 10 * n for n, v in enumerate(t[:: 1 if channels == 1 else -1]))
                for t in triples
            ]
            words = [word << 2 | spare if packing == 1 else word | spare << 31 for word in words]
        else:
            words = (
                [v << 4 | spare if packing == 1 else v | spare << 15 for v in row]
                if bits == 12
                else row
            )
        head += np.array(words, f"{order}u{size}").tobytes()
        head += bytes([filler]) * (-len(head) % 4)
    return bytes(head)
