"""The list at the root of a tree of archives (catalogue.md: "Lines", "Parts" and "Version 1").

This module only reads the text. `program/holdings.py` matches the entries with the archives.
"""

import codecs
import hashlib
import os
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from restorer.directory import MAX_ID, Owner
from restorer.notation import NeedsNewer

NAME = ".iwt-catalogue"
HEADING = "iwt-catalogue"
KINDS = (b"file", b"folder", b"link")
ENTRY_KINDS = (*KINDS, b"was-file", b"was-folder", b"was-link", b"lack")
FIELDS_OF_VERSION_1 = 12
FIELDS_OF_VERSION_2 = 20
ABSENT = b"-"
TOOK_DIGITS = 16
SET_ASIDE = re.compile(r".+\.~[0-9]+~(\.[^.]*)?", re.DOTALL)

TreePath = tuple[str, ...]  # The components of a path from the root, which has none.
Content = tuple[int, bytes]  # A file's size and hash.


@dataclass(eq=False, slots=True)
class Entry:
    """One version of one path. What the catalogue leaves out is None."""

    kind: str  # `file`, `folder`, `link` or `lack`.
    place: TreePath
    path: TreePath
    text: str  # Field 5, such as a link's target or a lack's cause.
    is_held: bool = False
    content: Content | None = None
    archive: TreePath = ()  # The name of a file's archive.
    inode: bytes | None = None  # The same for files that are hard links of each other.
    time: int | None = None
    mode: int | None = None
    owner: Owner | None = None
    attributes: dict[bytes, bytes] = field(default_factory=dict)
    since: int = 1
    until: int | None = None
    source: int = 0
    is_forgotten: bool = False

    def was_seen_by(self, run: int) -> bool:
        return self.since <= run and (self.until is None or self.until > run)


class Catalogue:
    """The sound lines of a catalogue and its parts, and a clause for each sign of damage."""

    def __init__(self, location: str) -> None:
        self.entries: dict[int | TreePath, Entry] = {}  # By number, or in version 1 by name.
        self.took: set[tuple[TreePath, str]] = set()
        self.problems: list[tuple[str, str]] = []  # Each with the file that it concerns.
        self.last_run = 1
        self._version: bytes | None = None
        self._revision = ""
        self._hash = hashlib.sha256()
        self._read_file(location)
        if self._revision:
            self._read_parts(location)
        self.digest = self._hash.hexdigest()[:TOOK_DIGITS]  # As a `took` line gives it.

    def _read_parts(self, location: str) -> None:
        for number in count(1):
            part = f"{location}.{self._revision}.{number}"
            if not os.path.isfile(part):
                return
            try:
                self._read_file(part)
            except OSError as error:
                self.problems.append((part, f"it cannot be read: {error.strerror}"))

    def _read_file(self, location: str) -> None:
        data = as_utf8(Path(location).read_bytes())
        self._hash.update(data)
        self.problems += [(location, problem) for problem in self._read_lines(data.split(b"\n"))]

    def _read_lines(self, lines: Iterable[bytes]) -> list[str]:
        problems = []
        has_heading = False
        end = None
        line_count = 0  # Of the lines that `end` should have counted.
        for number, line in enumerate(lines, 1):
            line = line.removesuffix(b"\r")
            if not line:
                continue
            try:
                fields = [] if line.startswith(b"#") else split_line(line)
                if fields[:1] == [HEADING.encode()] and not has_heading:
                    self._read_heading(fields)
                    has_heading = True
                elif fields[:1] == [b"end"] and end is None:
                    end = int(b"".join(fields[1:]))
                else:
                    if fields:
                        self._read_line(fields)
                    if end is None or self._version == b"2":
                        line_count += 1
            except ValueError as error:
                problems.append(f"line {number} is damaged: {error}")
        if not problems and not has_heading:
            problems.append("its first line is missing")
        if end is None:
            problems.append("it is cut short")
        elif end != line_count and not problems:
            problems.append("lines have been lost from it, or added")
        return problems

    def _read_heading(self, fields: list[bytes]) -> None:
        _, version, *rest = fields
        if version not in (b"1", b"2"):
            raise NeedsNewer("it is a catalogue of a later version")
        self._version = version
        if version == b"2":
            if len(rest) != 1 or not rest[0].isalnum():
                raise ValueError("its revision is not a word of letters and digits")
            self._revision = self._revision or rest[0].decode()

    def _read_line(self, fields: list[bytes]) -> None:
        """If the first line is lost, the lines of either version are taken."""
        kind = fields[0]
        may_be_1, may_be_2 = self._version != b"2", self._version != b"1"
        if may_be_2 and kind in ENTRY_KINDS and len(fields) == FIELDS_OF_VERSION_2:
            entry = read_entry_of_version_2(fields)
            self.entries[int(fields[12])] = entry
            self.last_run = max(self.last_run, entry.since, entry.until or 0)
        elif may_be_2 and kind == b"run":
            self.last_run = max(self.last_run, int(b"".join(fields[1:2])))
        elif may_be_2 and kind == b"took":
            _, folder, digest = fields
            self.took.add((read_path(folder), digest.decode()))
        elif may_be_2 and kind == b"source":
            pass  # Restoring does not depend on it.
        elif may_be_1 and kind in KINDS and len(fields) == FIELDS_OF_VERSION_1:
            entry = read_entry(fields)
            if any(SET_ASIDE.fullmatch(component) for component in entry.place):
                entry.until = 1
            self.entries[entry.place] = entry
        elif may_be_1 and kind in (b"begin", b"lacks"):
            cause = "the run did not finish"
            if kind == b"lacks":
                cause = f"the run could not archive {read_name(b' '.join(fields[1:]))}"
            self.entries[len(self.entries)] = Entry("lack", (), (), cause)
        else:
            raise ValueError("its kind is unknown or out of place, or it has the wrong fields")


def as_utf8(data: bytes) -> bytes:
    """The text without a byte-order mark. UTF-16 that has none is known by its first word."""
    for codec, mark in ("utf-16-le", codecs.BOM_UTF16_LE), ("utf-16-be", codecs.BOM_UTF16_BE):
        start = data[:256].decode(codec, "replace").lstrip()
        if data.startswith(mark) or start.startswith(HEADING):
            return data.removeprefix(mark).decode(codec, "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def split_line(line: bytes) -> list[bytes]:
    """A line's fields, without its checksum."""
    body, tab, crc = line.rpartition(b"\t")
    if not tab or crc != b"%08x" % zlib.crc32(body + tab):
        raise ValueError("it fails its checksum")
    return body.split(b"\t")


def read_entry(fields: list[bytes]) -> Entry:
    """An entry from the twelve fields that both versions have."""
    kind, size, digest, name, text, time, mode, uid, gid, user, group, attributes = fields
    place = read_path(name, may_be_root=kind in (b"folder", b"was-folder", b"lack"))
    entry = Entry(
        kind=kind.decode().removeprefix("was-"),
        place=place,
        path=place,
        text=read_name(text),
        is_held=kind in KINDS,
        time=None if time == ABSENT else int(time),
        mode=None if mode == ABSENT else int(mode, 8) & 0o7777,
        owner=read_owner(uid, gid, user, group),
        attributes=read_attributes(attributes),
    )
    if entry.kind == "file":
        entry.archive = (*place[:-1], place[-1] + ".iwt")
        if ABSENT not in (size, digest):
            entry.content = (int(size), bytes.fromhex(digest.decode()))
        if text:
            entry.inode = b"\t".join([digest, *fields[4:]])
    return entry


def read_entry_of_version_2(fields: list[bytes]) -> Entry:
    entry = read_entry(fields[:FIELDS_OF_VERSION_1])
    _number, since, until, source, path, note, archive, _size = fields[FIELDS_OF_VERSION_1:]
    entry.since = int(since)
    entry.until = None if until == ABSENT else int(until)
    entry.source = int(source)
    entry.is_forgotten = note == b"forgotten"
    if path:
        entry.path = read_path(path, may_be_root=entry.kind in ("folder", "lack"))
    if archive:
        entry.archive = read_path(archive)
    return entry


def read_path(text: bytes, may_be_root: bool = False) -> TreePath:
    path = read_name(text)
    if path == "." and may_be_root:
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
