"""Reads the attributes of a DICOM file's image, and finds its pixel data."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any, BinaryIO, NamedTuple, cast

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError, IwtError, NoImageError, TruncatedError, UnsupportedError
from iwt.storage.sources import Source, check_range

UNDEFINED_LENGTH = 0xFFFFFFFF
DEFLATED = ("1.2.840.10008.1.2.1.99", "1.2.840.10008.1.2.4.95", "1.2.840.10008.1.2.4.205")
_PIXEL_DATA = 0x7FE00010
_FLOAT_BITS = {0x7FE00008: 32, 0x7FE00009: 64}
_IMAGE_ELEMENTS = (
    *(0x0002, 0x0004, 0x0006, 0x0008, 0x0010, 0x0011),  # SamplesPerPixel to Columns
    *(0x0030, 0x0034),  # PixelSpacing, PixelAspectRatio
    *range(0x0100, 0x0104),  # BitsAllocated to PixelRepresentation
    *(0x1052, 0x1053, 0x2000),  # RescaleIntercept, RescaleSlope, ICCProfile
    *(table + colour for table in (0x1100, 0x1200, 0x1220) for colour in (1, 2, 3)),  # palettes
)
_IMAGE_TAGS = [0x00280000 + element for element in _IMAGE_ELEMENTS]
"""The image's shape, sample type, profile and palette. Other values are not read."""
_WARNING_FILTERS = threading.Lock()
"""The filters belong to the whole process."""


class Pixels(NamedTuple):
    tag: int
    vr: str | None
    offset: int
    length: int


class Header(NamedTuple):
    dataset: Any
    pixels: Pixels
    syntax: str
    shape: Shape
    bits: int
    dtype: str
    big_endian: bool
    is_planar: bool
    photometric: str

    @property
    def is_encapsulated(self) -> bool:
        return self.pixels.length == UNDEFINED_LENGTH

    @property
    def is_in_pairs(self) -> bool:
        """Of pixels that share their colour."""
        _, _, width, channels = self.shape
        is_short = self.pixels.length * 8 < prod(self.shape) * self.bits
        return self.photometric.endswith("_422") and is_short and channels == 3 and not width % 2


def read_header(source: Source, limits: Limits) -> Header:
    with parsing():
        dataset, pixels = _read_attributes(source, limits)
        shape = Shape(
            int(dataset.get("NumberOfFrames") or 1),
            _number(dataset, "Rows"),
            _number(dataset, "Columns"),
            int(dataset.get("SamplesPerPixel") or 1),
        )
        bits = _FLOAT_BITS.get(pixels.tag) or _number(dataset, "BitsAllocated")
        is_signed = dataset.get("PixelRepresentation") == 1 and bits > 1
        kind = "float" if pixels.tag in _FLOAT_BITS else "int" if is_signed else "uint"
        dtype = f"{kind}{next((size for size in (8, 16, 32) if bits <= size), 64)}"
        syntax = str(dataset.file_meta.get("TransferSyntaxUID"))
        big_endian = not dataset.original_encoding[1]
        is_planar = dataset.get("PlanarConfiguration") == 1
        photometric = str(dataset.get("PhotometricInterpretation"))
    if min(shape) < 1:
        raise DamagedError("the DICOM image has no rows, columns or frames")
    return Header(dataset, pixels, syntax, shape, bits, dtype, big_endian, is_planar, photometric)


def read_meta(source: Source, limits: Limits) -> tuple[str, int]:
    """The transfer syntax, and where the data set starts."""
    with parsing():
        file = _File(source, limits)
        syntax = _read_meta(file).get("TransferSyntaxUID")
        return str(syntax), file.tell()


class _File:
    """A source as the file that pydicom reads."""

    def __init__(self, source: Source, limits: Limits) -> None:
        self.source = source
        self._limits = limits
        self._offset = self._total = 0
        self.was_cut = False
        """The last read ran over the end."""

    def tell(self) -> int:
        return self._offset

    def seek(self, offset: int, whence: int = 0) -> int:
        self._offset = offset + (0, self._offset, self.source.size)[whence]
        return self._offset

    def read(self, length: int = -1) -> bytes:
        left = max(self.source.size - self._offset, 0)
        self.was_cut = 0 < left < length
        length = left if length < 0 else min(length, left)
        self._total += length
        self._limits.check_metadata(self._total)
        self._offset += length
        return self.source.read(self._offset - length, length) if length else b""


@contextmanager
def parsing() -> Iterator[None]:
    """pydicom warns of much that is harmless here, and has no one error for a bad file."""
    with _WARNING_FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pydicom")
        try:
            yield
        except (IwtError, ImportError, MemoryError):
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise DamagedError(f"the DICOM header does not parse: {str(error)[:100]!a}") from None


def _number(dataset: Any, keyword: str) -> int:
    value = dataset.get(keyword)
    if not isinstance(value, int):
        raise DamagedError(f"the DICOM header has no number for {keyword}")
    return value


def _read_meta(file: _File) -> Any:
    """Leaves the file at the start of the data set."""
    from pydicom import filereader

    def has_ended(tag: int, _: str | None, length: int) -> bool:
        if tag >> 16 == 2 and length != UNDEFINED_LENGTH:
            check_range(file.source, file.tell(), length)
        return tag >> 16 != 2

    filereader.read_preamble(cast(BinaryIO, file), force=True)
    return filereader.read_dataset(cast(BinaryIO, file), False, True, stop_when=has_ended)


def _read_attributes(source: Source, limits: Limits) -> tuple[Any, Pixels]:
    """pydicom's data set of the image's attributes, and where the pixel data lies."""
    from pydicom import filereader

    file = _File(source, limits)
    stream = cast(BinaryIO, file)
    found = []

    def is_pixel_data(tag: int, vr: str | None, length: int) -> bool:
        if length != UNDEFINED_LENGTH:
            check_range(source, file.tell(), length)
        if tag != _PIXEL_DATA and tag not in _FLOAT_BITS:
            return False
        found.append(Pixels(int(tag), vr, file.tell(), length))
        return True

    # The syntax is looked at first, since pydicom would inflate a whole file in memory.
    if _read_meta(file).get("TransferSyntaxUID") in DEFLATED:
        raise UnsupportedError("it is deflated DICOM")
    file.seek(0)
    tags = cast(Any, _IMAGE_TAGS)
    dataset = filereader.read_partial(stream, is_pixel_data, force=True, specific_tags=tags)
    if not found:
        if file.was_cut:
            raise TruncatedError("truncated: it ends inside a DICOM element")
        raise NoImageError("it is DICOM with no pixel data")
    return dataset, found[-1]
