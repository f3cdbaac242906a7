"""Lists what a run of `encode -a` is to archive, and knows afterwards what it has walked."""

import pickle
from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

from iwt.batch.tasks import Remark, remarking
from iwt.catalogue.entries import UNKNOWN_SOURCE, Entry, Source
from iwt.errors import FileError, cause_of
from iwt.storage.acls import Access
from iwt.storage.names import is_archive_name, is_catalogue_name
from iwt.storage.paths import (
    HERE,
    below,
    from_bytes,
    is_within,
    last_part,
    leads_down,
    lineage,
    parent,
    relative,
    tidied,
    to_bytes,
)
from iwt.storage.status import ACL
from iwt.storage.store import Stat
from iwt.storage.stores import is_same, resolved, store_of
from iwt.storage.streams import OWN_OUTPUT
from iwt.trees.holdings import Holdings
from iwt.trees.walking import Filter, Seen, classify, everything, is_taken

LEADS_OUT = "its path leads out of the tree, so it cannot be kept"
_SCHEMA = (
    "CREATE TABLE planned (name PRIMARY KEY, kind, identity, size, found) WITHOUT ROWID",
    "CREATE TABLE walked (name PRIMARY KEY, is_walked) WITHOUT ROWID",
)
_MOST_NAMED = 16
IS_UNSEEN = "NOT EXISTS (SELECT 1 FROM planned WHERE name = path)"


class Listed(NamedTuple):
    """A file, a folder or a link that is to be archived."""

    path: str
    name: str
    """Below the root of the catalogue."""
    stat: Stat
    source: int
    is_in_place: bool


class Sources:
    def __init__(
        self,
        holdings: Holdings,
        ignored: Container[tuple[int, int]],
        on_failure: Callable[[str, str, int], None],
    ) -> None:
        """`on_failure` is told the name, the cause and the source of what cannot be listed."""
        self._holdings, self._location = holdings, holdings.location
        self._spool, self._ignored, self._on_failure = holdings.catalogue.spool, ignored, on_failure
        for statement in _SCHEMA:
            self._spool.run(statement)
        self.named: list[str] = []
        self.scopes: dict[int, str] = {}
        """For each source, the lowest folder of the tree that holds all that was walked of it."""
        self.first: Listed | None = None
        self._filters: list[Filter] = []
        self._walks = 0
        self._merged: str | None = None

    @property
    def is_partial(self) -> bool:
        """Some of what lies within its scopes was not looked at."""
        return bool(self._filters) or self._walks > len(self.scopes)

    def add(
        self, path: str, inner: str, takes: Filter | None, follow: bool
    ) -> Iterator[Listed | Remark]:
        """`inner` is its name below the target. With `follow`, it may be a link to a folder."""
        top, name = self._top(path, inner, takes, follow), self._location.name_of(inner)
        if isinstance(top, Remark):
            if top.kind == "failed":  # no later run can be expected to come by here
                self._on_failure(self._location.prefix, f"{path}: {top.text}", UNKNOWN_SOURCE)
            yield top
            return
        source = self._begin_walk(top, name, takes)
        yield from self._parents(path, inner, source)
        yield from self._walk(top, name, source, takes)

    def _top(self, path: str, inner: str, takes: Filter | None, follow: bool) -> Seen | Remark:
        if inner and not leads_down(inner):
            return Remark(path, LEADS_OUT)
        try:
            stat = store_of(path).stat(path, follow=follow or not inner)
        except (OSError, ValueError) as error:
            return Remark(path, cause_of(error) if isinstance(error, OSError) else str(error))
        if inner and stat.kind == "folder" and is_same(path, self._location.folder):
            return Remark(path, "it is the output directory", "left out")
        return classify(path, inner, stat, takes if inner else None)

    def _begin_walk(self, top: Seen, name: str, takes: Filter | None) -> int:
        if top.stat.kind == "folder":
            origin = resolved(top.path)
        else:
            origin = below(resolved(parent(top.path) or HERE), last_part(top.path))
        source = Source.shortest(origin, name, resolved(self._location.root))
        number = self._holdings.catalogue.number_of(source)
        scope = self.scopes.get(number, name)
        self.scopes[number] = next(each for each in lineage(scope) if is_within(name, each))
        self._spool.run("INSERT OR IGNORE INTO walked VALUES (?, 1)", to_bytes(name))
        self._walks += 1
        if takes and takes not in self._filters:
            self._filters.append(takes)
        if len(self.named) < _MOST_NAMED:
            self.named.append(origin)
        return number

    def _parents(self, path: str, inner: str, source: int) -> Iterator[Listed | Remark]:
        while inner := parent(inner):
            path, name = parent(tidied(path)) or HERE, self._location.name_of(inner)
            with remarking(path) as remarks:
                stat = store_of(path).stat(path, follow=True)
                self._plan(Listed(path, name, stat, source, False))
            yield from remarks

    def _walk(
        self, top: Seen, name: str, source: int, takes: Filter | None
    ) -> Iterator[Listed | Remark]:
        is_in_place = is_same(top.path, self._location.path_of(name))
        if top.stat.kind == "folder" and name == self._location.prefix and not is_in_place:
            yield from self._warn_of_merging(top.path)
        found: Iterator[Seen | Remark] = iter([top._replace(name="")])
        if top.stat.kind == "folder":
            within = takes and (lambda each, is_folder: takes(below(top.name, each), is_folder))
            found = everything(top.path, self._location.folder, within, skips_kits=is_in_place)
        for seen in found:
            own = below(name, relative(seen.path, top.path))
            if isinstance(seen, Seen):
                listed = Listed(seen.path, own, seen.stat, source, is_in_place)
                steps = self._checked(listed)
            else:
                steps = [seen]
            for step in steps:
                if isinstance(step, Remark) and step.kind != "warning":
                    self._leave_out(own, step, source)
                yield step

    def _warn_of_merging(self, path: str) -> Iterator[Remark]:
        if self._merged and not is_same(self._merged, path):
            text = (
                f"its contents are merged with those of {self._merged}, and neither name is kept; "
                "--relative would keep each directory under its own name"
            )
            yield Remark(path, text, "warning")
        self._merged = self._merged or path

    def _leave_out(self, name: str, remark: Remark, source: int) -> None:
        """The run then says nothing about whether it, or anything in it, has gone."""
        if remark.kind == "failed":
            self._on_failure(name, remark.text, source)
        if remark.kind != "skipped" or remark.text == OWN_OUTPUT:
            self._spool.run("INSERT OR REPLACE INTO walked VALUES (?, 0)", to_bytes(name))

    def _checked(self, listed: Listed) -> list[Listed | Remark]:
        steps: list[Listed | Remark] = []
        if listed.stat.identity in self._ignored:
            return [Remark(listed.path, OWN_OUTPUT, "skipped")]
        if listed.is_in_place and listed.stat.kind == "file":
            if is_catalogue_name(last_part(listed.name)):
                return []
            if is_archive_name(listed.name):
                if self._holdings.is_archive(listed.name):
                    return [Remark(listed.path, "already an .iwt file", "skipped")]
                if not self._holdings.catalogue.held(listed.name):
                    text = "it is named like an archive but is none, so it is archived as it is"
                    steps.append(Remark(listed.path, text, "warning"))
        try:
            steps += self._plan(listed)
        except OSError as error:
            steps.append(Remark(listed.path, cause_of(error)))
        except FileError as error:
            steps.append(Remark(listed.path, error.cause))
        return steps

    def _plan(self, listed: Listed) -> list[Listed]:
        """A folder's time is taken now, before any file is written or removed."""
        key, stat, found = to_bytes(listed.name), listed.stat, None
        identity = f"{stat.identity[0]} {stat.identity[1]}"
        if self._walks > 1:
            row = self._spool.run("SELECT kind, identity, found FROM planned WHERE name = ?", key)
            if row and row[0] == stat.kind == "folder":
                self._merge(key, stat, *pickle.loads(row[2]))
            elif row and row[1] != identity:
                inner = self._location.inner(listed.name)
                raise FileError(f"another input already has the name {inner}")
            if row:
                return []
        if stat.kind != "file":
            found = pickle.dumps((listed.path, _entry_of(listed)))
        size = stat.size if stat.kind == "file" else None
        row = key, stat.kind, identity, size, found
        self._spool.run("INSERT OR IGNORE INTO planned VALUES (?, ?, ?, ?, ?)", *row)
        self.first = self.first or listed
        return [listed]

    def _merge(self, key: bytes, other: Stat, path: str, entry: Entry) -> None:
        """Two folders that become one let in only those whom both did."""
        assert entry.status and entry.status.owner
        shared = other.mode if other.gid == entry.status.owner.gid else other.mode & ~0o70
        mode = entry.status.mode & (shared | 0o7700)
        if mode != entry.status.mode:
            others = tuple(each for each in entry.status.attributes if each[0] != ACL)
            mode &= Access.of(entry.status).permissions_alone
            status = entry.status._replace(mode=mode, attributes=others)
            found = pickle.dumps((path, entry._replace(status=status)))
            self._spool.run("UPDATE planned SET found = ? WHERE name = ?", found, key)

    def folders_and_links(self) -> Iterator[tuple[str, Entry]]:
        """Each with its path. A folder comes before what it holds."""
        rows = self._spool.rows("SELECT found FROM planned WHERE found NOT NULL ORDER BY name")
        return (pickle.loads(found) for (found,) in rows)

    def changed_kinds(self) -> list[str]:
        """The names that are held as a file or a folder, and are now something else."""
        query = """
            SELECT name FROM planned JOIN entries ON place = name
            WHERE entries.kind != planned.kind AND entries.kind != 'link' ORDER BY name
        """
        return [from_bytes(name) for (name,) in self._spool.rows(query)]

    def has_several_of_size(self, size: int) -> bool:
        self._spool.run("CREATE INDEX IF NOT EXISTS planned_by_size ON planned (size)")
        return bool(self._spool.run("SELECT 1 FROM planned WHERE size = ? LIMIT 1 OFFSET 1", size))

    def has_seen(self, name: str) -> bool:
        return bool(self._spool.run("SELECT 1 FROM planned WHERE name = ?", to_bytes(name)))

    def would_have_seen(self, name: str, is_folder: bool) -> bool:
        """Whether the run looked where this was, and would have taken it."""
        query = "SELECT is_walked FROM walked WHERE name = ?"
        marks = {
            row[0] for each in lineage(name) if (row := self._spool.run(query, to_bytes(each)))
        }
        inner = self._location.inner(name)
        return marks == {1} and all(is_taken(takes, inner, is_folder) for takes in self._filters)


def _entry_of(listed: Listed) -> Entry:
    store = store_of(listed.path)
    status = store.status(listed.path, listed.stat)
    if listed.stat.kind == "folder":
        return Entry("folder", listed.name, listed.name, status, source=listed.source)
    target = store.read_link(listed.path)
    return Entry("link", listed.name, listed.name, status, target=target, source=listed.source)
