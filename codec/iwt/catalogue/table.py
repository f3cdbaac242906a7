"""A catalogue's entries, ready to be looked up. They wait on disk, so any number will do."""

from collections.abc import Iterable, Iterator
from itertools import count, islice

from iwt.catalogue.entries import Entry, Run, Source, parse_entry
from iwt.storage.paths import below, relative, to_bytes
from iwt.storage.spool import Spool
from iwt.storage.status import ACL, NFS_ACL, Owner

_SCHEMA = """
    CREATE TABLE entries (
        number INTEGER PRIMARY KEY, kind, path, place, archive, since, until, source, size, sha256,
        inode, line
    );
    CREATE INDEX by_path ON entries (path);
    CREATE INDEX by_place ON entries (place);
    CREATE INDEX by_archive ON entries (archive);
    CREATE INDEX by_inode ON entries (inode) WHERE inode NOT NULL
"""
_PUT = "INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
_PAGE = 256
HELD_FILE = "kind = 'file' AND place NOT NULL"
LIVE = "until IS NULL"


class Catalogue:
    def __init__(self) -> None:
        self.spool = Spool(_SCHEMA)
        self.runs: dict[int, Run] = {}
        self.sources: dict[int, Source] = {}
        self.taken_in: set[tuple[str, str]] = set()
        """The folder and the fingerprint of each catalogue that has become a part of this one."""
        self.accesses: set[tuple[bool, int, Owner | None]] = set()
        """Each that an entry has: whether it is a folder, who may read it, and its owner."""
        self.changes: list[bytes] | None = None
        """Unless it is None, the line of each entry that is put is added here."""
        self.last_number = self.last_run = 0

    def close(self) -> None:
        self.spool.close()

    def put(self, entry: Entry) -> Entry:
        """One without a number is new, and gets one. Any other replaces its earlier state."""
        if not entry.number:
            entry = entry._replace(number=self.last_number + 1)
        line = entry.pack()
        self.spool.run(_PUT, *self._row(entry, line))
        if self.changes is not None:
            self.changes.append(line)
        return entry

    def put_lines(self, entries: Iterable[tuple[Entry, bytes]]) -> None:
        """Numbered entries as they were read, with their lines."""
        rows = (self._row(entry, line) for entry, line in entries)
        while page := list(islice(rows, _PAGE)):
            self.spool.run_many(_PUT, page)

    def _row(self, entry: Entry, line: bytes) -> tuple[object, ...]:
        self.last_number = max(self.last_number, entry.number)
        self.last_run = max(self.last_run, entry.since, entry.until or 0)
        if (status := entry.status) and entry.kind != "link":
            has_list = status.attributes and {ACL, NFS_ACL} & dict(status.attributes).keys()
            mode = status.mode & (0o700 if has_list else 0o777)
            self.accesses.add((entry.kind == "folder", mode, status.owner))
        path, archive = to_bytes(entry.path), entry.archive
        return (
            entry.number,
            entry.kind,
            path,
            None if entry.place is None else to_bytes(entry.place),
            None if archive is None else to_bytes(archive),
            entry.since,
            entry.until,
            entry.source,
            entry.size,
            entry.sha256,
            to_bytes(entry.inode) or None,
            line,
        )

    def replace_by(self, other: "Catalogue") -> None:
        self.spool.run("DELETE FROM entries")
        self.runs, self.sources = dict(other.runs), dict(other.sources)
        self.taken_in, self.last_number, self.last_run = set(other.taken_in), 0, other.last_run
        self.put_lines((entry_of(line), line) for line in other.lines())

    def remove(self, entry: Entry) -> None:
        """It lasts only from the next rewriting on, since a part cannot say this."""
        self.spool.run("DELETE FROM entries WHERE number = ?", entry.number)

    def add_run(self, run: Run) -> None:
        self.runs[run.number] = run
        self.last_run = max(self.last_run, run.number)

    def number_of(self, source: Source) -> int:
        for number, known in self.sources.items():
            if known == source:
                return number
        number = next(n for n in count(len(self.sources) + 1) if n not in self.sources)
        self.sources[number] = source
        return number

    def first(self, test: str, *values: object) -> Entry | None:
        row = self.spool.run(f"SELECT line FROM entries WHERE {test} LIMIT 1", *values)
        return entry_of(row[0]) if row else None

    def held(self, place: str) -> Entry | None:
        return self.first("place = ?", to_bytes(place))

    def live(self, path: str) -> Entry | None:
        return self.first(f"path = ? AND {LIVE} AND kind != 'lack'", to_bytes(path))

    def owner_of(self, archive: str) -> Entry | None:
        """The file that the archive of this name holds, or else one that was forgotten there."""
        return self.first("archive = ? ORDER BY place IS NULL", to_bytes(archive))

    def holders_of(self, sha256: str | None) -> Iterator[Entry]:
        self.spool.run("CREATE INDEX IF NOT EXISTS by_hash ON entries (sha256)")
        return self.where(f"sha256 = ? AND {HELD_FILE}", sha256)

    def versions_of(self, path: str, sha256: str | None) -> Iterator[Entry]:
        """The held files that had this path and this content."""
        return self.where(f"path = ? AND +sha256 = ? AND {HELD_FILE}", to_bytes(path), sha256)

    def holds_size(self, size: int) -> bool:
        self.spool.run("CREATE INDEX IF NOT EXISTS by_size ON entries (size)")
        return bool(self.spool.run(f"SELECT 1 FROM entries WHERE size = ? AND {HELD_FILE}", size))

    def where(self, test: str, *values: object) -> Iterator[Entry]:
        """The few that fit, as they are now."""
        rows = list(self.spool.rows(f"SELECT line FROM entries WHERE {test}", *values))
        return (entry_of(line) for (line,) in rows)

    def within(
        self, column: str, folder: str, test: str = "1", *values: object, backwards: bool = False
    ) -> Iterator[Entry]:
        """Those whose name in a column is the folder or lies below it, each folder before what it
        holds. They come a page at a time, so entries may change meanwhile."""
        start = to_bytes(folder)
        # All that lies below a folder sorts between its name with "/" and its name with "0".
        lowest, highest = (start + b"/", start + b"0") if folder else (b"\0", b"\xff" * 256)
        itself = self.where(f"{column} = ? AND {test}", start, *values)
        if not backwards:
            yield from itself
        order, beyond = ("DESC", "<") if backwards else ("ASC", ">")
        bound = f"{column} > ?" if backwards else f"{column} < ?"
        query = (
            f"SELECT {column}, number, line FROM entries WHERE ({column}, number) {beyond} (?, ?) "
            f"AND {bound} AND {test} ORDER BY {column} {order}, number {order} LIMIT {_PAGE}"
        )
        last, end = ((highest, 0), lowest) if backwards else ((lowest, 0), highest)
        while rows := list(self.spool.rows(query, *last, end, *values)):
            last = rows[-1][:2]
            yield from (entry_of(row[2]) for row in rows)
        if backwards:
            yield from itself

    def lines(self) -> Iterator[bytes]:
        """Of all entries, in the order of their paths."""
        return (
            line for (line,) in self.spool.rows("SELECT line FROM entries ORDER BY path, number")
        )

    def move_folder(self, old: str, new: str) -> None:
        """Give new places to all that is held in a folder whose archives have moved with it."""
        for entry in self.within("place", old):
            assert entry.place is not None
            place = new + entry.place[len(old) :]
            archive = entry.archive
            if archive and archive.startswith(old + "/"):
                archive = f"{new}/{relative(archive, old)}"
            self.put(entry.held_at(place, archive))
        for entry in self.within("archive", old, "place IS NULL AND archive != ?", to_bytes(old)):
            self.put(entry._replace(odd_archive=below(new, relative(entry.odd_archive, old))))


def entry_of(line: bytes) -> Entry:
    """Its checksum was tested as it was loaded."""
    return parse_entry(line.decode().split("\t")[:-1])
