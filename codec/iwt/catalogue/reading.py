"""Reads a catalogue of either version, with the parts that an unfinished run has left."""

import codecs
import hashlib
import io
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import count

from iwt.catalogue.entries import Entry, Run, parse_entry, parse_run, parse_source
from iwt.catalogue.lines import TITLE, unescaped, unsealed
from iwt.catalogue.table import Catalogue
from iwt.errors import FileError, UnsupportedError, blaming
from iwt.storage.names import CATALOGUE
from iwt.storage.opening import open_source
from iwt.storage.paths import below
from iwt.storage.seekable import SeekableFile
from iwt.storage.sources import COPY_SIZE, Source
from iwt.storage.store import Stat
from iwt.storage.stores import look

VERSION = "2"
UNFINISHED = "the run did not finish"
_LONGEST_LINE = 1 << 24
_OLD_RELEASE = "1.1.0"


@dataclass
class Loaded:
    """What is known of a catalogue's file besides its contents."""

    path: str
    stat: Stat
    revision: str | None = None
    """Its parts are named by this. Version 1 has none."""
    parts: int = 0
    fingerprint: str = ""
    fault: str | None = None
    version: int | None = None
    sound_lines: int = 0
    promised_lines: int | None = None
    """What its last line says, if that could be read. Neither count includes the parts."""

    def is_current(self) -> bool:
        now = look(self.path)
        has_new_part = self.revision and look(part_name(self.path, self.revision, self.parts + 1))
        return bool(now and now.version == self.stat.version and not has_new_part)


def part_name(path: str, revision: str, number: int) -> str:
    return f"{path}.{revision}.{number}"


def load(catalogue: Catalogue, folder: str) -> Loaded | None:
    """Put the sound lines of the folder's catalogue into an empty one. None if there is no file."""
    path = below(folder, CATALOGUE)
    if not (stat := look(path)):
        return None
    loaded = Loaded(path, stat)
    with blaming(path):
        if stat.kind != "file":
            raise FileError("not a regular file")
        reader = _Reader(catalogue, loaded)
        reader.read(path)
    for number in count(1):
        if not loaded.revision or not look(part := part_name(path, loaded.revision, number)):
            break
        reader.read(part)
        loaded.parts = number
    loaded.fingerprint = reader.digest.hexdigest()[:16]
    return loaded


class _Reader:
    def __init__(self, catalogue: Catalogue, loaded: Loaded) -> None:
        self.digest = hashlib.sha256()
        self._catalogue, self._loaded = catalogue, loaded
        self._is_old = self._has_begun = False

    def read(self, path: str) -> None:
        self._bad_lines: list[int] = []
        self._bad_count = self._count = 0
        self._promised: int | None = None
        with open_source(path) as opened:
            self._catalogue.put_lines(self._entries(_lines_of(opened.source)))
        if path == self._loaded.path:
            self._loaded.sound_lines, self._loaded.promised_lines = self._count, self._promised
        if self._is_old:
            self._loaded.version = 1
            time = datetime.fromtimestamp(max(self._loaded.stat.modified_ns // 10**9, 0), UTC)
            self._catalogue.add_run(Run(1, time, "encode -a", not self._has_begun, _OLD_RELEASE))
        where = "" if path == self._loaded.path else f" of {path}"
        if self._bad_count:
            more = f" and {self._bad_count - 1} more" if self._bad_count > 1 else ""
            fault = f"damaged: line {self._bad_lines[0]}{more}{where} cannot be used"
        elif self._promised != self._count:
            fault = f"damaged: {path if where else 'it'} is cut short, or has lost or gained lines"
        else:
            return
        self._loaded.fault = self._loaded.fault or fault

    def _entries(self, lines: Iterator[bytes]) -> Iterator[tuple[Entry, bytes]]:
        for number, line in enumerate(lines, 1):
            self.digest.update(line)
            try:
                if entry := self._take(line):
                    yield entry, line.rstrip(b"\r\n") + b"\n"
            except ValueError:
                # A run of 1.1.0 that was killed may have torn its last line.
                if not self._has_begun or line.endswith(b"\n"):
                    self._bad_count += 1
                    self._bad_lines = self._bad_lines or [number]

    def _take(self, line: bytes) -> Entry | None:
        """Returns an entry of version 2, since those are put many at once. Raises `ValueError`."""
        if not line.strip():
            return None
        fields = ["#"] if line.startswith(b"#") else unsealed(line)
        word, catalogue = fields[0], self._catalogue
        if word == TITLE:
            self._take_title(fields)
            return None
        if word == "end":
            self._promised = int(fields[-1])
            return None
        if self._promised is None:
            self._count += 1
        if word == "run":
            catalogue.add_run(parse_run(fields))
        elif word == "source":
            number, source = parse_source(fields)
            catalogue.sources[number] = source
        elif word == "took":
            _, folder, fingerprint = fields
            catalogue.taken_in.add((unescaped(folder), fingerprint))
        elif word in ("begin", "lacks"):
            self._has_begun |= word == "begin"
            lacking = f"{unescaped(fields[-1])} could not be archived"
            catalogue.put(
                Entry("lack", "", cause=UNFINISHED if word == "begin" else lacking, since=1)
            )
        elif word != "#":
            entry = parse_entry(fields)
            if entry.number:
                return entry
            self._take_old(entry)
        return None

    def _take_title(self, fields: list[str]) -> None:
        if fields[1:] == ["1"]:
            self._is_old = True
        elif len(fields) == 3 and fields[1] == VERSION and fields[2].isalnum():
            self._loaded.version, self._loaded.revision = 2, fields[2]
        else:
            raise UnsupportedError("it needs a newer iwt")

    def _take_old(self, entry: Entry) -> None:
        """In version 1, a later entry replaces an earlier one of the same path."""
        self._is_old = True
        earlier = self._catalogue.held(entry.path)
        self._catalogue.put(entry._replace(number=earlier.number if earlier else 0))


def _lines_of(source: Source) -> Iterator[bytes]:
    """As UTF-8, also if an editor has saved it with a byte-order mark or as UTF-16."""
    start, file = (
        source.read(0, min(source.size, 3)),
        io.BufferedReader(SeekableFile(source), COPY_SIZE),
    )
    encodings = {
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
        TITLE[0].encode("utf-16-le"): "utf-16-le",
        TITLE[0].encode("utf-16-be"): "utf-16-be",
    }
    if start[:2] in encodings:
        text = io.TextIOWrapper(file, encodings[start[:2]], "replace", newline="\n")
        return (line.encode() for line in iter(partial(text.readline, _LONGEST_LINE), ""))
    if start == codecs.BOM_UTF8:
        file.read(len(start))
    return iter(partial(file.readline, _LONGEST_LINE), b"")
