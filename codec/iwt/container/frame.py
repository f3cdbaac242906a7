"""The fixed fields around the directory and the pieces."""

import struct
import zlib

from iwt.container.records import Directory

SIGNATURE = b"\x89IWT\r\n\x1a\n"
VERSION = 1
PREFIX = struct.Struct("<8sBI")
"""Signature, version, length of the directory."""
CRC = struct.Struct("<I")
TRAILER = struct.Struct("<II")
"""Length and CRC of the copy of the front."""

_SECTOR = 4096
_SMALLEST_WITH_COPY = 1 << 16
_SMALLEST_WITH_WHOLE_SECTORS = 1 << 20


def head_of(directory: Directory) -> bytes:
    records = directory.pack()
    head = PREFIX.pack(SIGNATURE, VERSION, len(records)) + records
    return head + CRC.pack(zlib.crc32(head))


def with_trailer(front: bytes) -> bytes:
    return front + TRAILER.pack(len(front), zlib.crc32(front))


def copy_length(directory: Directory, head_length: int, end: int) -> int:
    """How much of its front a file repeats after its pieces, which `end` there."""
    if end < _SMALLEST_WITH_COPY:
        return 0
    leading = directory.leading_piece()
    front = head_length + (leading.length if leading else 0)
    # The header's sector also holds the first tiles' coarsest layers, without which they are lost.
    large = end >= _SMALLEST_WITH_WHOLE_SECTORS
    if not any(large or image.grid.count > 1 for image in directory.all_images):
        return front
    return min(front + -front % _SECTOR, end)
