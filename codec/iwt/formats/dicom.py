"""DICOM with native pixel data. Samples are whole words, with any bits above BitsStored."""

import re
import struct
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import prod
from typing import Any, BinaryIO, NamedTuple, cast

import numpy as np

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.shapes import Shape
from iwt.bitstreams.streams import DEFLATE, Span, Stream, Unwrapped, Wrapping
from iwt.errors import DamagedError, IwtError, TruncatedError, UnsupportedError
from iwt.formats import gzip
from iwt.formats.appearance import Appearance, ColourModel
from iwt.formats.layout import Layout, Packing
from iwt.formats.stacks import stack
from iwt.storage.sources import Source, Window, check_range

_PREAMBLE = 128
_PREFIX = re.compile(rb"DICM(?:[\0\x02\x08]{2}|.?\Z)")
"""With the group of the first tag, as four letters alone may be another format's text."""
_UNDEFINED_LENGTH = 0xFFFFFFFF
_ITEM = b"\xfe\xff\x00\xe0"
_PIXEL_DATA = 0x7FE00010
_FLOAT_BITS = {0x7FE00008: 32, 0x7FE00009: 64}
_DEFLATED = ("1.2.840.10008.1.2.1.99", "1.2.840.10008.1.2.4.95", "1.2.840.10008.1.2.4.205")
_IMAGE_TAGS = [
    0x00280000 + element
    for element in (2, 4, 6, 8, 0x10, 0x11, 0x100, 0x101, 0x103, 0x2000)
    + tuple(table + colour for table in (0x1100, 0x1200, 0x1220) for colour in (1, 2, 3))
]
"""The image's shape, sample type, profile and palette. Other values are not read."""
_MODELS: dict[str, ColourModel] = {
    "MONOCHROME1": "grey",
    "MONOCHROME2": "grey",
    "PALETTE COLOR": "palette",
    "RGB": "rgb",
    "CMYK": "cmyk",
}
_WARNING_FILTERS = threading.Lock()
"""The filters belong to the whole process."""


class _Pixels(NamedTuple):
    tag: int
    vr: str | None
    offset: int
    length: int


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


def matches(head: bytes) -> bool:
    if _PREFIX.match(head, _PREAMBLE):
        return True
    return _starts_with_elements(head, "<") or _starts_with_elements(head, ">")


def _starts_with_elements(head: bytes, order: str) -> bool:
    """Without a preamble, the only sign is a few rising tags of the first groups."""
    offset, last = 0, (0, 0)
    for _ in range(3):
        if offset + 12 > len(head):
            return False
        group, element, vr, length = struct.unpack_from(f"{order}HH2sH", head, offset)
        if (group, element) <= last or group not in (
            (2, 8, 0x10, 0x18, 0x20, 0x28) if offset else (2, 8)
        ):
            return False
        if vr in (b"OB", b"SQ", b"UN"):
            offset += 4
        if vr in (b"OB", b"SQ", b"UN") or not re.fullmatch(rb"[A-Z]{2}", vr):
            (length,) = struct.unpack_from(f"{order}I", head, offset + 4)
        offset, last = offset + 8 + length, (group, element)
    return True


def is_deflated(source: Source, limits: Limits) -> bool:
    with _parsing():
        return _read_meta(_File(source, limits)).get("TransferSyntaxUID") in _DEFLATED


def deflated_data_set(source: Source, _: Sequence[Unwrapped | None]) -> Iterator[Stream]:
    """An envelope. What it holds reads as a file without a preamble."""
    with _parsing():
        _read_meta(file := _File(source, DEFAULT_LIMITS))
    yield Stream((Span(file.tell(), source.size - file.tell()),), Wrapping(DEFLATE), None)


def read(source: Source, limits: Limits) -> Layout:
    with _parsing():
        dataset, pixels = _read_header(source, limits)
        shape = Shape(
            int(dataset.get("NumberOfFrames") or 1),
            _number(dataset, "Rows"),
            _number(dataset, "Columns"),
            int(dataset.get("SamplesPerPixel") or 1),
        )
        bits = _FLOAT_BITS.get(pixels.tag) or _number(dataset, "BitsAllocated")
        is_signed = dataset.get("PixelRepresentation") == 1 and bits > 1
        planar = dataset.get("PlanarConfiguration") == 1
        is_subsampled = str(dataset.get("PhotometricInterpretation")).endswith("_422")
    big_endian = not dataset.original_encoding[1]
    if min(shape) < 1:
        raise DamagedError("the DICOM image has no rows, columns or frames")
    if bits not in (1, 8, 16, 32, 64):
        raise UnsupportedError(f"its DICOM samples are packed in {bits} bits")
    if is_subsampled and pixels.length * 8 < prod(shape) * bits:
        raise UnsupportedError("its DICOM colour is subsampled")
    if (needed := (prod(shape) * bits + 7) // 8) > pixels.length:
        raise DamagedError(f"the DICOM pixel data has {pixels.length} bytes and needs {needed}")
    if shape.width * bits % 8:
        raise UnsupportedError("its DICOM rows do not start on a byte")
    if big_endian and bits <= 8 and pixels.vr == "OW":
        raise UnsupportedError("its DICOM samples are swapped in pairs")
    kind = "float" if pixels.tag in _FLOAT_BITS else "int" if is_signed else "uint"
    packing = Packing(bits, big_endian and bits > 1)
    dtype = f"{kind}{max(bits, 8)}"
    return Layout([stack(source, pixels.offset, shape, dtype, packing, limits, planar=planar)])


def check_whole(source: Source, limits: Limits) -> None:
    if is_deflated(source, limits):
        offset, length, _ = next(deflated_data_set(source, ())).spans[0]
        gzip.check_whole(Window(source, offset, length), is_bare=True)
        return
    with _parsing():
        _, pixels = _read_header(source, limits, may_be_encapsulated=True)
    offset = pixels.offset
    while pixels.length == _UNDEFINED_LENGTH:
        tag, length = struct.unpack("<4sI", source.read(offset, 8))
        if tag != _ITEM:
            return
        offset += 8 + length


def describe(source: Source, limits: Limits) -> list[Appearance]:
    from pydicom.pixels.processing import apply_color_lut

    with _parsing():
        dataset, pixels = _read_header(source, limits)
        meaning = str(dataset.get("PhotometricInterpretation"))
        model = _MODELS.get(meaning, "other")
        allocated = _FLOAT_BITS.get(pixels.tag) or _number(dataset, "BitsAllocated")
        stored = min(int(dataset.get("BitsStored") or allocated), allocated)
        maxima = palette = None
        if model == "palette":
            palette = apply_color_lut(np.arange(1 << min(allocated, 16)), dataset)
        elif stored < max(allocated, 8) and not dataset.get("PixelRepresentation"):
            maxima = ((1 << stored) - 1,) * int(dataset.get("SamplesPerPixel") or 1)
        return [
            Appearance(
                model,
                inverted=meaning == "MONOCHROME1",
                maxima=maxima,
                palette=palette,
                icc=dataset.get("ICCProfile"),
                other_metadata=("DICOM attributes",),
            )
        ]


@contextmanager
def _parsing() -> Iterator[None]:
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
        if tag >> 16 == 2 and length != _UNDEFINED_LENGTH:
            check_range(file.source, file.tell(), length)
        return tag >> 16 != 2

    filereader.read_preamble(cast(BinaryIO, file), force=True)
    return filereader.read_dataset(cast(BinaryIO, file), False, True, stop_when=has_ended)


def _read_header(
    source: Source, limits: Limits, may_be_encapsulated: bool = False
) -> tuple[Any, _Pixels]:
    """pydicom's data set of the image's attributes, and where the pixel data lies."""
    from pydicom import filereader

    file = _File(source, limits)
    stream = cast(BinaryIO, file)
    found = []

    def is_pixel_data(tag: int, vr: str | None, length: int) -> bool:
        if length != _UNDEFINED_LENGTH:
            check_range(source, file.tell(), length)
        if tag != _PIXEL_DATA and tag not in _FLOAT_BITS:
            return False
        found.append(_Pixels(int(tag), vr, file.tell(), length))
        return True

    # The syntax is looked at first, since pydicom would inflate a whole file in memory.
    if _read_meta(file).get("TransferSyntaxUID") in _DEFLATED:
        raise UnsupportedError("it is deflated DICOM")
    file.seek(0)
    tags = cast(Any, _IMAGE_TAGS)
    dataset = filereader.read_partial(stream, is_pixel_data, force=True, specific_tags=tags)
    if not found:
        if file.was_cut:
            raise TruncatedError("truncated: it ends inside a DICOM element")
        raise UnsupportedError("it is DICOM with no pixel data")
    if found[-1].length == _UNDEFINED_LENGTH and not may_be_encapsulated:
        raise UnsupportedError("its DICOM pixel data is encapsulated")
    return dataset, found[-1]
