"""What a folder of archives holds, beside what its catalogue says that it should."""

import unicodedata
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import NamedTuple

from iwt.api.info import may_be_archive, read_directory
from iwt.basics.limits import Limits
from iwt.batch.tasks import Remark, remarking
from iwt.catalogue.entries import Entry
from iwt.catalogue.locating import locate
from iwt.catalogue.reading import Loaded, load
from iwt.catalogue.table import HELD_FILE, Catalogue, entry_of
from iwt.container.records import Directory
from iwt.errors import IwtError
from iwt.storage.names import (
    CATALOGUE,
    DRAFT_SUFFIX,
    SUFFIX,
    aside_name,
    decoded_name,
    is_archive_name,
    is_catalogue_name,
    is_part_name,
)
from iwt.storage.paths import below, from_bytes, is_within, last_part, lineage, parent, to_bytes
from iwt.storage.spool import SpooledList
from iwt.storage.store import Stat
from iwt.storage.stores import kind_of, look
from iwt.trees.nesting import take_in
from iwt.trees.walking import Filter, Seen, everything

_SCHEMA = (
    "CREATE TABLE present (name UNIQUE, size, identity)",
    "CREATE TABLE mirrors (name PRIMARY KEY) WITHOUT ROWID",
)
_ROWS_AT_ONCE = 512
_STRAYS = """
    SELECT name FROM present WHERE NOT EXISTS (
        SELECT 1 FROM entries WHERE archive = name AND place NOT NULL
    ) ORDER BY rowid
"""
_PAIRS = """
    SELECT name, present.size, identity, line FROM present
    LEFT JOIN entries ON archive = name AND place NOT NULL ORDER BY present.rowid
"""
_IS_ABSENT = "NOT EXISTS (SELECT 1 FROM present WHERE name = archive)"


class Present(NamedTuple):
    """A file with an archive's name."""

    name: str
    size: int
    identity: tuple[int, int]
    entry: Entry | None


class Holdings:
    """All names are below the root of the catalogue, which may lie above the folder."""

    def __init__(self, folder: str, limits: Limits) -> None:
        self.location, self._limits = locate(folder), limits
        self.catalogue = Catalogue()
        for statement in _SCHEMA:
            self.catalogue.spool.run(statement)
        self.loaded: Loaded | None = None
        self.inner: dict[str, Loaded] = {}
        """The catalogues below the root, which `catalogue` has taken in, by their folders."""
        self.remarks = SpooledList()
        """On what the survey met."""
        self.leftovers: list[str] = []
        """The paths of files that are named as parts of catalogues."""
        self.littered: set[str] = set()
        """The folders that hold drafts."""

    def close(self) -> None:
        self.catalogue.close()
        self.remarks.close()

    def load(self) -> None:
        """Only the root's catalogue. It raises `IwtError` if that cannot be read at all."""
        self.loaded = load(self.catalogue, self.location.root)

    def survey(self, avoided: str | None = None, takes: Filter | None = None) -> None:
        """List the folder's archives, take in the catalogues among them, and find each its
        entry."""
        location, rows, nested = self.location, [], list(self.location.between)
        # A pattern is for the names of originals, and those are known only from their entries.
        prunes = takes and (lambda name, is_folder: not is_folder or takes(name, True))
        for seen in everything(location.folder, avoided, prunes, skips_kits=True):
            if isinstance(seen, Remark):
                self.remarks.append(seen)
                if seen.path.endswith(DRAFT_SUFFIX):
                    self.littered.add(parent(seen.path))
                continue
            name, stat = location.name_of(seen.name), seen.stat
            if stat.kind == "folder":
                self.catalogue.spool.run("INSERT INTO mirrors VALUES (?)", to_bytes(name))
            elif stat.kind == "file" and is_archive_name(name):
                rows.append(_row_of(name, stat))
            elif last_part(name) == CATALOGUE:
                if name != CATALOGUE:
                    nested.append(parent(name))
            else:
                self._pass_over(seen)
            if len(rows) >= _ROWS_AT_ONCE:
                self._add_present(rows)
        self._add_present(rows)
        for name in sorted(nested):
            with remarking(location.path_of(below(name, CATALOGUE))) as remarks:
                self.take_in(name)
            for remark in remarks:
                self.remarks.append(remark)
        self._add_outlying()
        self._match_other_spellings()

    def respell_folder(self) -> None:
        """If a copy has changed the Unicode form of the folder's own name, give its entries that
        form too."""
        prefix = self.location.prefix
        if self.catalogue.held(prefix):
            return
        for listed in _spellings(prefix):
            if self.catalogue.held(listed) and not look(self.location.path_of(listed)):
                self.catalogue.move_folder(listed, prefix)

    def _add_outlying(self) -> None:
        """The folder's archives may lie in another, whose name is the other Unicode form of its."""
        prefix = self.location.prefix
        if prefix.isascii():
            return
        for entry in self.missing():
            name = entry.archive or ""
            stat = None if is_within(name, prefix) else look(self.location.path_of(name))
            if stat and stat.kind == "file":
                self._add_present([_row_of(name, stat)])

    def _pass_over(self, seen: Seen) -> None:
        if seen.stat.kind == "link":
            entry = self.catalogue.held(self.location.name_of(seen.name))
            is_original = entry is not None and entry.kind == "link"
            self.remarks.append(
                Remark(seen.path, "a symbolic link", "skipped" if is_original else "left out")
            )
        elif is_catalogue_name(last_part(seen.name)):
            if is_part_name(last_part(seen.name)):
                self.leftovers.append(seen.path)
        else:
            self.remarks.append(Remark(seen.path, "not an .iwt file", "skipped"))

    def _add_present(self, rows: list[tuple[bytes, int, str]]) -> None:
        self.catalogue.spool.run_many("INSERT OR REPLACE INTO present VALUES (?, ?, ?)", rows)
        rows.clear()

    def take_in(self, name: str) -> None:
        with closing(Catalogue()) as inner:
            if loaded := load(inner, self.location.path_of(name)):
                self.inner[name] = loaded
                if (name, loaded.fingerprint) not in self.catalogue.taken_in:
                    self.catalogue.taken_in.add((name, loaded.fingerprint))
                    take_in(self.catalogue, inner, name, self)

    def take_in_nearest(self) -> None:
        """Without a survey: the folder's own catalogue, and those between it and the root's."""
        for name in filter(None, (*self.location.between, self.location.prefix)):
            self.take_in(name)

    def _match_other_spellings(self) -> None:
        """A copy may have changed the names' Unicode form, or the case of their suffix."""
        spool = self.catalogue.spool
        if not self.catalogue.last_number or not spool.run(_STRAYS):
            return
        spool.run("CREATE TABLE spellings (plain PRIMARY KEY, name) WITHOUT ROWID")
        for name in self.strays():
            plain = to_bytes(composed(original_of(name) + SUFFIX))
            spool.run("INSERT OR IGNORE INTO spellings VALUES (?, ?)", plain, to_bytes(name))
        for entry in self.missing():
            assert entry.place and entry.archive
            plain = to_bytes(composed(entry.archive))
            if row := spool.run("SELECT name FROM spellings WHERE plain = ?", plain):
                spool.run("DELETE FROM spellings WHERE plain = ?", plain)
                self.catalogue.put(entry.held_at(entry.place, from_bytes(row[0])))

    @property
    def catalogues(self) -> list[Loaded]:
        return [*([self.loaded] if self.loaded else []), *self.inner.values()]

    @property
    def has_unfinished_run(self) -> bool:
        return not all(run.is_finished for run in self.catalogue.runs.values())

    def damaged_catalogue(self) -> str | None:
        """The copy that a run kept when it rebuilt the root's. While that is there, nobody has
        looked into what its bad lines listed."""
        path = below(self.location.root, f"{CATALOGUE}.~1~")
        is_original = self.catalogue.held(last_part(path)) is not None
        return path if not is_original and kind_of(path) == "file" else None

    def covers(self, name: str) -> bool:
        """Whether a catalogue should list it."""
        return self.loaded is not None or any(each in self.inner for each in lineage(name))

    def present(self) -> Iterator[Present]:
        """In the order of a walk. Nothing may be put into the catalogue meanwhile."""
        for name, size, identity, line in self.catalogue.spool.rows(_PAIRS):
            device, inode = identity.split()
            entry = entry_of(line) if line else None
            yield Present(from_bytes(name), size, (int(device), int(inode)), entry)

    def size_of(self, archive: str | None) -> int | None:
        """As the survey found it. None if it was not there."""
        row = self.catalogue.spool.run(
            "SELECT size FROM present WHERE name = ?", to_bytes(archive or "")
        )
        return row[0] if row else None

    def strays(self) -> Iterator[str]:
        """The archives that hold no entry."""
        with closing(SpooledList()) as names:
            for (name,) in self.catalogue.spool.rows(_STRAYS):
                names.append(from_bytes(name))
            yield from names

    def missing(self) -> Iterator[Entry]:
        """The folder's files whose archives the survey did not find."""
        return self.catalogue.within("place", self.location.prefix, f"{HELD_FILE} AND {_IS_ABSENT}")

    def lacks(self, test: str) -> Iterator[Entry]:
        """What runs could not archive in the folder, or in one above it."""
        test, prefix = f"kind = 'lack' AND {test}", self.location.prefix
        for above in list(lineage(prefix))[1:]:
            yield from self.catalogue.where(f"path = ? AND {test}", to_bytes(above))
        yield from self.catalogue.within("path", prefix, test)

    def unlisted_folders(self) -> Iterator[str]:
        query = (
            "SELECT name FROM mirrors WHERE NOT EXISTS (SELECT 1 FROM entries WHERE place = name)"
        )
        with closing(SpooledList()) as names:
            for (name,) in self.catalogue.spool.rows(query):
                names.append(from_bytes(name))
            for name in names:
                former = self.catalogue.where("path = ?", to_bytes(name))
                is_forgotten = any(each.note == "forgotten" for each in former)
                if not is_forgotten and not any(map(self.catalogue.held, _spellings(name))):
                    yield name

    def why_no_archive(self, stray: str) -> str | None:
        """The reason to pass over a file that has an archive's name and holds no entry."""
        original = self.catalogue.held(stray)
        if original and original.kind == "file":
            return "an original that lies beside its archive"
        forgotten = {each.sha256 for each in self.forgotten_at(stray)}
        if forgotten and self.hash_in(stray) in (*forgotten, None):
            return "its entry was given up by iwt forget"
        return None

    def forgotten_at(self, archive: str) -> list[Entry]:
        """Several versions may have been forgotten under one name, each in its time."""
        named = self.catalogue.where("archive = ? AND place IS NULL", to_bytes(archive))
        return [each for each in named if each.note == "forgotten"]

    def is_archive(self, name: str) -> bool:
        """For a file with an archive's name, where archives lie beside their originals."""
        owner, original = self.catalogue.owner_of(name), self.catalogue.held(name)
        if owner and owner.place:
            return True
        if original and original.kind == "file":
            return False
        return may_be_archive(self.location.path_of(name))

    def directory_of(self, archive: str) -> Directory | None:
        """None if its head cannot be read, which whoever opens it next will say."""
        with suppress(IwtError):
            return read_directory(self.location.path_of(archive), self._limits)
        return None

    def hash_in(self, archive: str | None) -> str | None:
        """Of the original that the archive holds, by its head."""
        directory = self.directory_of(archive) if archive else None
        return directory.original.sha256.hex() if directory and directory.original else None

    def exists(self, archive: str | None) -> bool:
        """Now, and anywhere below the root."""
        return archive is not None and kind_of(self.location.path_of(archive)) == "file"

    def free_place(self, entry: Entry) -> str:
        """A numbered name for it that nothing has, in the catalogue or on the disk."""
        assert entry.place is not None

        def is_taken(name: str) -> bool:
            return bool(self.catalogue.held(name) or look(self.location.path_of(name)))

        if entry.kind == "file":
            return aside_name(entry.place + SUFFIX, True, is_taken).removesuffix(SUFFIX)
        return aside_name(
            entry.place, False, lambda name: is_taken(name) or is_taken(name + SUFFIX)
        )

    def vacate(self, place: str) -> Entry | None:
        """Give a numbered place to what is held here. No archive moves, so the entry of one that is
        lost goes on being missed, under its new name. Returns the entry as it then is."""
        entry = self.catalogue.held(place)
        if not entry:
            return None
        aside = self.free_place(entry)
        if entry.kind == "folder":
            self.catalogue.move_folder(place, aside)
            return self.catalogue.held(aside)
        return self.catalogue.put(entry.held_at(aside))


def original_of(archive: str) -> str:
    """The name that an archive without an entry is restored to."""
    with suppress(IwtError):
        return decoded_name(archive)
    return f"{archive}.unnamed"  # it is called just ".iwt"


def _row_of(name: str, stat: Stat) -> tuple[bytes, int, str]:
    return to_bytes(name), stat.size, f"{stat.identity[0]} {stat.identity[1]}"


def _spellings(name: str) -> tuple[str, str]:
    return composed(name), unicodedata.normalize("NFD", name)


def composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)
