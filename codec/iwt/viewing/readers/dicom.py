"""DICOM whose pixel data iwt stores, or codes as JPEG's coefficients."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.bitstreams.joined import Joined
from iwt.errors import DamagedError
from iwt.formats import dicom, jpeg, opaque
from iwt.formats.dicom.fragments import RLE, frames_of
from iwt.formats.dicom.header import read_header
from iwt.storage.sources import MemorySource, Source
from iwt.viewing.pictures import Picture
from iwt.viewing.readers import codecs
from iwt.viewing.readers.base import Framewise, reading, whole


def read(name: str, file: Source, limits: Limits) -> list[Picture]:
    import pydicom
    from pydicom.pixels.utils import pixel_array

    if dicom.is_deflated(file, limits):
        with reading(name):
            dataset = pydicom.dcmread(io.BytesIO(whole(file, limits)))
            dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
            inflated = io.BytesIO()
            dataset.save_as(inflated)
        file = MemorySource(inflated.getvalue())
    header = read_header(file, limits)
    (look,) = dicom.describe(file, limits)
    frames, is_lossy_jpeg = None, False
    if header.is_encapsulated and header.syntax != RLE:
        frames = frames_of(file, header, [])
    if frames and jpeg.matches(Joined(file, frames[0]).read(0, 3)):
        is_lossy_jpeg = not jpeg.is_lossless(file, frames[0])

    def decode(number: int) -> NDArray[Any]:
        if frames is not None and number >= len(frames):
            raise DamagedError(f"the DICOM file that it holds lacks frame {number}")
        if not frames:
            source = io.BytesIO(whole(file, limits))
            return pixel_array(source, index=number, raw=True, correct_unused_bits=False)
        joined = Joined(file, frames[number])
        data = joined.read(0, joined.size)
        kind = opaque.identify(data[:64]) or "jpeg"
        _, height, width, channels = header.shape
        options = {}
        says_rgb = look.model == "rgb" and b"JFIF\0" not in data[:16]
        if kind == "jpeg" and channels == 3 and (says_rgb or not is_lossy_jpeg):
            options = {"colorspace": "RGB", "outcolorspace": "RGB"}  # that is, do not convert
        samples = codecs.decode(kind, data, **options)
        is_planar = samples.shape == (channels, height, width) and not height == width == channels
        return np.moveaxis(samples, 0, 2) if is_planar else samples

    shown = look
    if look.model.startswith("ycbcr"):  # decoders give each pixel its own colour
        shown = replace(look, model="rgb" if is_lossy_jpeg else "ycbcr")
    return [Framewise(name, header.shape, header.dtype, shown, decode, limits)]
