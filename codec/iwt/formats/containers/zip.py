"""ZIP, and so CBZ, EPUB, Office files and NPZ."""

import io
import struct
import warnings
import zipfile
from collections.abc import Iterator
from operator import attrgetter

from iwt.bitstreams.streams import DEFLATE, Wrapping
from iwt.formats.containers.member import Member
from iwt.storage.seekable import SeekableFile
from iwt.storage.sources import Source

_LOCAL_HEADER = struct.Struct("<4s22xHH")
_SIGNATURE = b"PK\x03\x04"
_IS_ENCRYPTED = 1
_WRAPPINGS = {zipfile.ZIP_STORED: None, zipfile.ZIP_DEFLATED: Wrapping(DEFLATE)}
_LARGEST_DIRECTORY = 1 << 24
"""In bytes. Its entries take about ten times that in memory."""


def members(source: Source) -> Iterator[Member]:
    """By the central directory, since a local header need not have the sizes."""
    for entry in sorted(_entries(source), key=attrgetter("header_offset")):
        start = entry.header_offset
        if entry.flag_bits & _IS_ENCRYPTED or entry.compress_type not in _WRAPPINGS:
            continue
        if not 0 <= start <= source.size - _LOCAL_HEADER.size:
            continue
        signature, *lengths = _LOCAL_HEADER.unpack(source.read(start, _LOCAL_HEADER.size))
        if signature == _SIGNATURE:
            offset = start + _LOCAL_HEADER.size + sum(lengths)
            yield Member(offset, entry.compress_size, _WRAPPINGS[entry.compress_type])


class _Bounded(SeekableFile):
    def read(self, size: int = -1) -> bytes:
        if size > _LARGEST_DIRECTORY:
            raise zipfile.BadZipFile("its directory is too large")
        return super().read(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if super().seek(offset, whence) < 0:
            super().seek(0)
            raise zipfile.BadZipFile("it points before its start")
        return super().seek(0, io.SEEK_CUR)


def _entries(source: Source) -> list[zipfile.ZipInfo]:
    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(_Bounded(source)) as file:
            return file.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, struct.error):
        return []
