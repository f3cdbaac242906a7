"""The list of all that a tree held. It waits on disk, so any size will do."""

import codecs
import io
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

from iwt.errors import FileError, UnsupportedError, blaming
from iwt.storage.names import CATALOGUE
from iwt.storage.opening import open_source
from iwt.storage.paths import (
    below,
    from_bytes,
    to_bytes,
)
from iwt.storage.seekable import SeekableFile
from iwt.storage.spool import Spool
from iwt.storage.stores import kind_of, look
from iwt.trees.entries import Entry, unsealed

TITLE, VERSION = "iwt-catalogue", "1"
_LONGEST_LINE = 1 << 24
_SCHEMA = """
    CREATE TABLE entries (name PRIMARY KEY, kind, line, is_met) WITHOUT ROWID;
    CREATE TABLE links (link PRIMARY KEY, name) WITHOUT ROWID
"""
_PAGE = 256


class Condition(NamedTuple):
    fault: str | None = None
    is_finished: bool = True
    lacking: str | None = None
    """What the last run could not archive."""


class Catalogue:
    """Entries by name, each with a mark for whether this run has met it."""

    def __init__(self) -> None:
        self._spool = Spool(_SCHEMA)

    def close(self) -> None:
        self._spool.close()

    def get(self, name: str) -> Entry | None:
        row = self._spool.run("SELECT line FROM entries WHERE name = ?", to_bytes(name))
        return Entry.parse(unsealed(row[0])) if row else None

    def put(self, entry: Entry, is_met: bool = False, line: bytes | None = None) -> None:
        name = to_bytes(entry.name)
        row = name, entry.kind, line or entry.pack(), is_met
        self._spool.run("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)", *row)
        if entry.kind == "file" and entry.link:
            self._spool.run("INSERT OR IGNORE INTO links VALUES (?, NULL)", to_bytes(entry.link))

    def meet(self, name: str) -> None:
        self._spool.run("UPDATE entries SET is_met = 1 WHERE name = ?", to_bytes(name))

    def has_link(self, link: str) -> bool:
        return bool(self._spool.run("SELECT 1 FROM links WHERE link = ?", to_bytes(link)))

    def leader(self, link: str) -> str | None:
        """The first of these hard links that this run has done."""
        row = self._spool.run("SELECT name FROM links WHERE link = ?", to_bytes(link))
        return from_bytes(row[0]) if row and row[0] else None

    def lead(self, link: str, name: str) -> None:
        if not self.leader(link):
            row = map(to_bytes, (link, name))
            self._spool.run("INSERT OR REPLACE INTO links VALUES (?, ?)", *row)

    def move(self, old: str, new: str) -> None:
        """A folder, and all below it."""
        start = to_bytes(old)
        for entry in self._where(
            "name = ? OR name > ? AND name < ?", start, start + b"/", start + b"0"
        ):
            self._spool.run("DELETE FROM entries WHERE name = ?", to_bytes(entry.name))
            self.put(entry._replace(name=new + entry.name.removeprefix(old)))

    def __iter__(self) -> Iterator[Entry]:
        """Each folder comes before what it holds."""
        return self._where("1")

    def of_kind(self, kind: str, backwards: bool = False) -> Iterator[Entry]:
        return self._where("kind = ?", kind, backwards=backwards)

    def unmet_files(self) -> Iterator[Entry]:
        return self._where("kind = 'file' AND NOT is_met")

    def _where(self, test: str, *values: object, backwards: bool = False) -> Iterator[Entry]:
        """A page at a time, so that entries may change meanwhile."""
        order, beyond = ("DESC", "<") if backwards else ("ASC", ">")
        start = ""
        while rows := list(
            self._spool.rows(
                f"SELECT name, line FROM entries WHERE ({test}) {start} ORDER BY name {order} "
                f"LIMIT {_PAGE}",
                *values,
            )
        ):
            start = f"AND name {beyond} x'{rows[-1][0].hex()}'"
            yield from (Entry.parse(unsealed(line)) for _, line in rows)

    def load(self, folder: str, name: str = "") -> Condition | None:
        """Add the sound lines of the catalogue in `folder`, with `name` in front of theirs."""
        path = below(folder, CATALOGUE)
        if not look(path):
            return None
        with blaming(path):
            if kind_of(path) != "file":
                raise FileError("not a regular file")
            with open_source(path) as file:
                return self._read(io.BufferedReader(SeekableFile(file.source)), name)

    def _read(self, file: BinaryIO, prefix: str) -> Condition:
        lacking = None
        bad_lines, first_bad, entries, promised, is_finished = 0, 0, 0, None, True
        for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE), b""), 1):
            line = line.removeprefix(codecs.BOM_UTF8)
            if line.startswith(b"#"):
                entries += promised is None
                continue
            try:
                fields = unsealed(line) if line.strip() else [""]
                if fields[0] == TITLE and fields[1:] != [VERSION]:
                    raise UnsupportedError("it needs a newer iwt")
                if fields[0] == "end":
                    promised = int(fields[-1])
                elif fields[0] == "lacks":
                    lacking = fields[-1]
                elif fields[0] == "begin":
                    is_finished = False
                elif fields[0] not in (TITLE, ""):
                    entry = Entry.parse(fields)
                    name = below(prefix, entry.name).rstrip("/")
                    self.put(entry._replace(name=name), line=None if prefix else line)
                    entries += promised is None
            except ValueError:
                if is_finished or line.endswith(b"\n"):  # a run that is killed may tear its last
                    bad_lines, first_bad = bad_lines + 1, first_bad or number
        if bad_lines:
            more = f" and {bad_lines - 1} more" * (bad_lines > 1)
            return Condition(f"damaged: line {first_bad}{more} cannot be used", is_finished)
        if promised != entries:
            return Condition("damaged: it is cut short, or has lost or gained lines", is_finished)
        return Condition(None, is_finished, lacking)
