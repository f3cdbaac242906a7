"""The list at the root of a tree of archives (catalogue.md).

This module only reads the text. What to do about the entries is in `program/trees.py`.
"""

import codecs
import os
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from restorer.directory import MAX_ID, Owner
from restorer.notation import NeedsNewer

NAME = ".iwt-catalogue"
VERSION = b"1"
KINDS = (b"file", b"folder", b"link")
ENTRY_FIELDS = 12
ABSENT = b"-"

TreePath = tuple[str, ...]  # The components of a path from the root, which has none.


class Entry(NamedTuple):
    """A file, a folder or a symbolic link. What the catalogue leaves out is None."""

    kind: str
    size: int | None
    hash: bytes | None
    target: str | None  # Of a symbolic link.
    inode: bytes | None  # The same for files that are hard links of each other.
    time: int | None
    mode: int | None
    owner: Owner | None
    attributes: dict[bytes, bytes]


@dataclass
class Catalogue:
    """The sound entries, and a clause for each sign that the tree may not be complete."""

    entries: dict[TreePath, Entry] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


def read_catalogue(lines: Iterable[bytes]) -> Catalogue:
    catalogue = Catalogue()
    entry_count = 0
    damaged_count = 0
    has_heading = has_end = has_begin = False
    for number, line in enumerate(lines, 1):
        line = line.removeprefix(codecs.BOM_UTF8).removesuffix(b"\n").removesuffix(b"\r")
        if not line:
            continue
        if line.startswith(b"#"):
            entry_count += 1
            continue
        try:
            kind, *fields = split_line(line)
            if kind in KINDS:
                path, entry = read_entry([kind, *fields])
                catalogue.entries[path] = entry
                entry_count += 1
            elif kind == b"iwt-catalogue" and not has_heading:
                if fields[:1] != [VERSION]:
                    raise NeedsNewer("it is a catalogue of a later version")
                has_heading = True
            elif kind == b"end" and not has_end:
                has_end = True
                if int(b"".join(fields)) != entry_count and not damaged_count:
                    catalogue.problems.append("lines have been lost from it, or added")
            elif kind == b"begin":
                has_begin = True
            elif kind == b"lacks":
                lacking = read_name(b" ".join(fields))
                catalogue.problems.append(f"the last run could not archive {lacking}")
            else:
                raise ValueError("its first field is unknown, or out of place")
        except ValueError as error:
            damaged_count += 1
            catalogue.problems.append(f"line {number} is damaged: {error}")
    if not has_heading and not damaged_count:
        catalogue.problems.append("its first line is missing")
    if has_begin or not has_end:
        catalogue.problems.append("the run that wrote it did not finish, or it is cut short")
    return catalogue


def split_line(line: bytes) -> list[bytes]:
    """A line's fields, without its checksum."""
    body, tab, crc = line.rpartition(b"\t")
    if not tab or crc != b"%08x" % zlib.crc32(body + tab):
        raise ValueError("it fails its checksum")
    return body.split(b"\t")


def read_entry(fields: list[bytes]) -> tuple[TreePath, Entry]:
    if len(fields) != ENTRY_FIELDS:
        raise ValueError(f"it has {len(fields)} fields")
    kind, size, digest, path, link, time, mode, uid, gid, user, group, attributes = fields
    inode = None
    if kind == b"file" and link:
        inode = b"\t".join([digest, *fields[4:]])
    entry = Entry(
        kind=kind.decode(),
        size=None if size == ABSENT else int(size),
        hash=None if digest == ABSENT else bytes.fromhex(digest.decode()),
        target=read_name(link) if kind == b"link" else None,
        inode=inode,
        time=None if time == ABSENT else int(time),
        mode=None if mode == ABSENT else int(mode, 8) & 0o7777,
        owner=read_owner(uid, gid, user, group),
        attributes=read_attributes(attributes),
    )
    return read_path(path, kind), entry


def read_path(text: bytes, kind: bytes) -> TreePath:
    path = read_name(text)
    if path == "." and kind == b"folder":
        return ()
    components = tuple(path.split("/"))
    if any(component in ("", ".", "..") for component in components):
        raise ValueError(f"the path {path} does not lead down from the root")
    return components


def read_owner(uid: bytes, gid: bytes, user: bytes, group: bytes) -> Owner | None:
    if ABSENT in (uid, gid):
        return None
    if not (0 <= int(uid) <= MAX_ID and 0 <= int(gid) <= MAX_ID):
        raise ValueError("its uid or gid is outside the range")
    return Owner(int(uid), int(gid), unescape(user), unescape(group))


def read_attributes(text: bytes) -> dict[bytes, bytes]:
    attributes = {}
    if text:
        for pair in text.decode().split(","):
            name, _, value = pair.partition("=")
            attributes[bytes.fromhex(name)] = bytes.fromhex(value)
    return attributes


def read_name(text: bytes) -> str:
    name = unescape(text)
    if b"\0" in name:
        raise ValueError("a name in it has a null byte")
    return os.fsdecode(name)


def unescape(text: bytes) -> bytes:
    return re.sub(rb"\\x([0-9a-f]{2})", lambda match: bytes([int(match[1], 16)]), text)
