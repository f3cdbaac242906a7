"""A page's descriptive tags and its EXIF and GPS directories, as a TIFF structure of their own."""

import struct

from iwt.formats.tiff.directories import Directory, Entry, Structure
from iwt.formats.tiff.tags import IFD, LONG, LONG8, METADATA_POINTERS, Tag

DESCRIPTIVE_TAGS = frozenset({270, 271, 272, 274, 305, 306, 315, 33432, Tag.Exif, Tag.GPS})
"""Description, make, model, orientation, software, date, artist and copyright."""
_CHILDREN = {0: (Tag.Exif, Tag.GPS), Tag.Exif: (Tag.Interoperability,)}
_MAKER_NOTE = 37500
_MAX_SIZE = 1 << 24


def extract(tiff: Structure, page: Directory) -> bytes | None:
    entries = [entry for tag, entry in page.entries.items() if tag in DESCRIPTIVE_TAGS]
    if not entries:
        return None
    out = bytearray(tiff.mark + struct.pack(f"{tiff.order}HI", 42, 8))
    _write(tiff, page, entries, 0, out)
    return bytes(out)


def has_maker_note(tiff: Structure, page: Directory) -> bool:
    inner = tiff.metadata.get(tiff.number(page, Tag.Exif))
    return inner is not None and _MAKER_NOTE in inner.entries


def _write(
    tiff: Structure, directory: Directory, entries: list[Entry], own_tag: int, out: bytearray
) -> None:
    children = {
        int(tag): child
        for tag in _CHILDREN.get(own_tag, ())
        if (child := tiff.metadata.get(tiff.number(directory, tag)))
    }
    chosen, room = [], _MAX_SIZE
    for entry in sorted(entries):
        size = entry.values.end - entry.values.start
        plain = entry.tag not in METADATA_POINTERS and entry.kind not in (IFD, *range(LONG8, 19))
        if entry.tag in children or (plain and size <= room):
            chosen.append(entry)
            room -= size
    table = len(out) + 2
    out += struct.pack(f"{tiff.order}H", len(chosen)) + bytes(12 * len(chosen) + 4)
    for index, entry in enumerate(chosen):
        kind, length, field = entry.kind, entry.length, struct.pack(f"{tiff.order}I", len(out))
        if child := children.get(entry.tag):
            kind, length = LONG, 1
            _write(tiff, child, list(child.entries.values()), entry.tag, out)
        elif len(data := tiff.data(entry)) > len(field):
            out += data + bytes(len(data) % 2)
        else:
            field = data
        at = table + 12 * index
        struct.pack_into(f"{tiff.order}HHI4s", out, at, entry.tag, kind, length, field)
