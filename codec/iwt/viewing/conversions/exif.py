"""Moves the directories of an EXIF structure into a little-endian TIFF file."""

import struct
from typing import NamedTuple

import numpy as np

from iwt.storage.sources import Sink

EXIF, GPS, _INTEROPERABILITY = 34665, 34853, 40965
MAKER_NOTE = 37500
_LONG, _LONG8 = 4, 16
# For each TIFF type: the bytes of a number, and the numbers of a value.
_TYPES = {
    **dict.fromkeys((1, 2, 6, 7), (1, 1)),
    **dict.fromkeys((3, 8), (2, 1)),
    **dict.fromkeys((4, 9, 11, 13), (4, 1)),
    **dict.fromkeys((5, 10), (4, 2)),
    12: (8, 1),
}
_CHILDREN = {None: (EXIF, GPS), EXIF: (_INTEROPERABILITY,)}


class Field(NamedTuple):
    type: int
    values: int
    data: bytes
    """Little-endian."""


Directory = dict[int, "Field | Directory"]


def read_exif(exif: bytes) -> tuple[Directory, bool]:
    """The first directory, and whether a thumbnail's follows. Raises ValueError if malformed."""
    order = {b"II*\0": "<", b"MM\0*": ">"}.get(exif[:4])
    if order is None:
        raise ValueError("not a TIFF structure")
    budget = 2 * len(exif)  # values that overlap must not multiply its size

    def number(kind: str, offset: int) -> int:
        return int(np.frombuffer(exif, order + kind, 1, offset)[0])

    def entries(offset: int) -> range:
        return range(offset + 2, offset + 2 + 12 * number("u2", offset), 12)

    def directory(offset: int, own_tag: int | None) -> Directory:
        nonlocal budget
        found: Directory = {}
        for at in entries(offset):
            tag, kind, count = number("u2", at), number("u2", at + 2), number("u4", at + 4)
            if tag in found or kind not in _TYPES:
                raise ValueError("a repeated tag or an unknown type")
            if tag in _CHILDREN.get(own_tag, ()):
                found[tag] = directory(number("u4", at + 8), tag)
                continue
            width, parts = _TYPES[kind]
            size = width * parts * count
            budget -= size
            if budget < 0:
                raise ValueError("more values than bytes")
            start = at + 8 if size <= 4 else number("u4", at + 8)
            numbers = np.frombuffer(exif, f"{order}u{width}", parts * count, start)
            found[tag] = Field(kind, count, numbers.astype(f"<u{width}").tobytes())
        return found

    first = number("u4", 4)
    return directory(first, None), any(exif[entries(first).stop :][:4])


def append_directory(directory: Directory, out: Sink, big: bool) -> int:
    """Write it, and all that it points to, at the end of `out`. Return its offset."""
    pointer = pointer_layout(big)
    table = [struct.pack("<Q" if big else "<H", len(directory))]
    for tag, field in sorted(directory.items()):
        if isinstance(field, dict):
            offset = append_directory(field, out, big)
            field = Field(pointer_type(big), 1, pointer.pack(offset))
        inline = len(field.data) <= pointer.size
        value = field.data if inline else pointer.pack(_append(field.data, out))
        table += struct.pack("<HH", tag, field.type), pointer.pack(field.values)
        table.append(value.ljust(pointer.size, b"\0"))
    return _append(b"".join(table) + pointer.pack(0), out)


def pointer_layout(big: bool) -> struct.Struct:
    return struct.Struct("<Q" if big else "<I")


def pointer_type(big: bool) -> int:
    return _LONG8 if big else _LONG


def _append(data: bytes, out: Sink) -> int:
    offset = out.size + out.size % 2
    out.write(offset, data)
    return offset
