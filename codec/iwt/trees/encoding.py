"""What encoding a whole tree needs besides the calls of `encode_file`."""

import pickle
from collections.abc import Container, Iterator
from contextlib import suppress
from itertools import count
from typing import cast

from iwt.api.info import Info, info
from iwt.api.results import FileResult
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.batch.tasks import Remark, remarking
from iwt.errors import FileError, blaming, cause_of
from iwt.storage.acls import Access
from iwt.storage.folders import RealFolders, make_folder, narrow_access
from iwt.storage.names import CATALOGUE, decoded_name, encoded_name, unnumbered
from iwt.storage.paths import (
    HERE,
    Path,
    below,
    last_part,
    leads_down,
    parent,
    text_of,
    tidied,
    to_bytes,
)
from iwt.storage.spool import Spool
from iwt.storage.status import ACL, FileStatus, Owner
from iwt.storage.store import Stat
from iwt.storage.stores import is_file, is_same, kind_of, look, resolved, store_of
from iwt.storage.targets import free_aside_name, set_aside
from iwt.trees.catalogue import Catalogue
from iwt.trees.entries import Entry
from iwt.trees.journal import Journal
from iwt.trees.steps import TreeFile
from iwt.trees.walking import Filter, Found, Kind, classify, is_kit, walk

_OPEN = "open"
LEADS_OUT = "its path leads out of the tree, so it cannot be kept"


class TreeEncoding:
    """A `TreeRun` that fills the folder `target`, and keeps its catalogue. List files with `add`.

    `removing` says that sources will be deleted. `ignored` are the device and inode numbers of
    files that the run itself writes.
    """

    def __init__(
        self,
        target: Path,
        *,
        removing: bool = False,
        ignored: Container[tuple[int, int]] = (),
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        self._root, self._removing, self._limits = text_of(target), removing, limits
        self._planned = Spool(
            "CREATE TABLE planned (name PRIMARY KEY, place, found) WITHOUT ROWID; "
            "CREATE TABLE lost (name PRIMARY KEY) WITHOUT ROWID"
        )
        self._catalogue = Catalogue()
        self._folders = RealFolders(self._root)
        self._journal: Journal | None = None
        self._ignored, self._owns_root = ignored, False
        self._lacking, self._first_lacking = 0, ""

    def add(
        self, source: Path, name: str = "", takes: Filter | None = None
    ) -> Iterator[TreeFile | Remark]:
        """The files of `source`, which goes to `name` below the target. It writes nothing."""
        for step in self._steps(text_of(source), name, takes):
            if isinstance(step, Remark) and step.kind == "failed":
                self._lack(step.path)
            yield step

    def _lack(self, path: str) -> None:
        self._lacking, self._first_lacking = self._lacking + 1, self._first_lacking or path

    def _steps(self, path: str, name: str, takes: Filter | None) -> Iterator[TreeFile | Remark]:
        if name and not leads_down(name):
            yield Remark(path, LEADS_OUT)
            return
        try:
            top = classify(
                path, name, store_of(path).stat(path, follow=not name), name and takes or None
            )
        except OSError as error:
            top = Remark(path, cause_of(error))
        if isinstance(top, Remark):
            yield top
            return
        yield from self._plan_parents(path, name)
        if top.stat.kind != "folder":
            yield from self._plan(Found(path, name, cast(Kind, top.stat.kind)))
        elif name and is_same(path, self._root):
            yield Remark(path, "it is the output directory", "left out")
        else:
            inner = takes and (lambda each, is_folder: takes(below(name, each), is_folder))
            for found in walk(path, archives=False, target=self._root, takes=inner):
                if isinstance(found, Remark):
                    yield found
                else:
                    yield from self._plan(found._replace(name=below(name, found.name).rstrip("/")))

    def _plan_parents(self, path: str, name: str) -> Iterator[TreeFile | Remark]:
        path = path.rstrip("/")
        while name := parent(name):
            path = parent(tidied(path)) or HERE
            yield from self._plan(Found(path, name, "folder"))

    def _plan(self, found: Found) -> Iterator[TreeFile | Remark]:
        """A folder's time is taken now, before any file is written or removed."""
        key, file = to_bytes(found.name), None
        with remarking(found.path) as remarks:
            now = store_of(found.path).stat(found.path, follow=found.kind == "folder")
            place = f"{found.kind} {now.identity}"
            if now.identity in self._ignored:
                remarks.append(Remark(found.path, "this run's own output", "skipped"))
            elif row := self._planned.run("SELECT place, found FROM planned WHERE name = ?", key):
                if found.kind == row[0].split()[0] == "folder":
                    self._merge(key, now, *pickle.loads(row[1]))
                elif row[0] != place:
                    raise FileError(f"another input already has the name {found.name}")
            else:
                entry = Entry(found.kind, found.name)
                if found.kind == "file":
                    file = TreeFile(found.path, found.name, self._archive_of(found.name))
                else:
                    link = (
                        store_of(found.path).read_link(found.path) if found.kind == "link" else ""
                    )
                    entry = entry._replace(
                        status=store_of(found.path).status(found.path, now), link=link
                    )
                planned = pickle.dumps((found.path, entry))
                self._planned.run("INSERT INTO planned VALUES (?, ?, ?)", key, place, planned)
                remarks += self._displacements(found)
        yield from remarks
        yield from [file] if file else ()

    def _merge(self, key: bytes, other: Stat, path: str, entry: Entry) -> None:
        """Two folders that become one let in only those whom both did."""
        assert entry.status and entry.status.owner
        shared = other.mode if other.gid == entry.status.owner.gid else other.mode & ~0o70
        status = entry.status._replace(mode=entry.status.mode & (shared | 0o7700))
        if status != entry.status:
            lists = tuple(each for each in status.attributes if each[0] != ACL)
            narrow = status._replace(
                mode=status.mode & Access.of(entry.status).permissions_alone, attributes=lists
            )
            planned = pickle.dumps((path, entry._replace(status=narrow)))
            self._planned.run("UPDATE planned SET found = ? WHERE name = ?", planned, key)

    def _displacements(self, found: Found) -> Iterator[Remark]:
        old = below(self._root, found.name), self._archive_of(found.name)
        if found.kind != "folder" and kind_of(old[0]) == "folder":
            yield Remark(found.path, f"it was a directory, so {old[0]} is set aside", "warning")
        if found.kind != "file" and found.name and is_file(old[1]):
            yield Remark(found.path, f"it was a file, so {old[1]} is set aside", "warning")

    def _each_planned(self) -> Iterator[tuple[str, Entry]]:
        rows = self._planned.rows("SELECT found FROM planned ORDER BY name")
        return (pickle.loads(found) for (found,) in rows)

    def _archive_of(self, name: str) -> str:
        return encoded_name(below(self._root, name))

    def start(self) -> Iterator[Remark]:
        """Makes the folders, and lists them and the symbolic links."""
        if not (first := next(self._each_planned(), None)):
            return
        with blaming(self._root):
            make_folder(self._root, first[0], 0 if first[1].name else 1)
            self._owns_root = bool(look(below(self._root, CATALOGUE))) or all(
                is_kit(below(self._root, name))
                for name, _ in store_of(self._root).entries(self._root)
            )
        self._journal = journal = Journal(self._root, self._catalogue)
        condition = self._catalogue.load(self._root)
        if condition and condition.fault:
            warning = f"{condition.fault}; it is made anew, and was copied to {journal.keep_copy()}"
            yield Remark(journal.path, warning, "warning")
        self._displace_folders()
        journal.begin()
        for path, entry in self._each_planned():
            with remarking(path) as remarks:
                if entry.kind == "folder":
                    journal.put(self._mirrored(path, entry))
                elif entry.kind == "link":
                    journal.put(entry)
            yield from remarks
        journal.sync()

    def _displace_folders(self) -> None:
        """A folder's archives stay when a file or a link takes its name, but under another."""
        for _, entry in self._each_planned():
            old = None if entry.kind == "folder" else self._catalogue.get(entry.name)
            if old and old.kind == "folder":
                mirror = below(self._root, old.name)
                aside = free_aside_name(mirror, as_archive=False)
                if kind_of(mirror) == "folder":
                    with blaming(mirror):
                        store_of(mirror).rename(mirror, aside)
                new = below(parent(old.name), last_part(aside))
                self._catalogue.move(old.name, new)

    def _mirrored(self, path: str, entry: Entry) -> Entry:
        mirror, old = below(self._root, entry.name), self._catalogue.get(entry.name)
        in_place = is_same(path, mirror)
        assert entry.status
        if not in_place and (entry.name or self._owns_root):
            with blaming(mirror):
                self._folders.place(entry.name)
                make_folder(mirror, path, 1)
                narrow_access(mirror if entry.name else resolved(mirror), entry.status)
        if old and old.status and old.link in (_OPEN, str(entry.status.modified_ns)):
            # Only iwt has changed it since, by writing or removing files there.
            status = entry.status._replace(modified_ns=old.status.modified_ns)
            return entry._replace(status=status, link=_OPEN)
        return entry._replace(link=_OPEN if in_place or self._removing else "")

    def prepare(self, file: TreeFile) -> None:
        """Raises `FileError` if the file must not be written."""
        self._folders.place(encoded_name(file.name))
        old = self._catalogue.get(file.name)
        if old and old.kind == "file" and not look(self._archive_of(file.name)):
            self._planned.run("INSERT OR IGNORE INTO lost VALUES (?)", to_bytes(file.name))
        with suppress(OSError):  # hard links share one archive, where the file system can do that
            if leader := self._catalogue.leader(_identity(store_of(file.source).stat(file.source))):
                store_of(self._root).make_hard_link(
                    self._archive_of(file.name), self._archive_of(leader)
                )

    def record(self, file: TreeFile, result: FileResult) -> Iterator[Remark]:
        assert self._journal
        with remarking(file.source) as remarks:
            remarks += self._remember_loss(file, result.info)
            now = store_of(file.source).stat(file.source)
            # Its other names may have been removed already.
            is_linked = now.links > 1 or self._catalogue.has_link(_identity(now))
            link = _identity(now) if is_linked else ""
            self._journal.put(_entry_of(file.name, result.info)._replace(link=link), is_met=True)
            if is_linked:
                self._catalogue.lead(link, file.name)
            if self._removing:
                self._journal.sync()
        yield from remarks

    def _remember_loss(self, file: TreeFile, new: Info) -> Iterator[Remark]:
        """Other content must not hide that an archive has gone."""
        assert self._journal
        old = self._catalogue.get(file.name)
        was_lost = self._planned.run("SELECT 1 FROM lost WHERE name = ?", to_bytes(file.name))
        if old and was_lost and old.sha256 != new.source_sha256:
            names = (f"{file.name}.~{number}~" for number in count(1))
            name = next(each for each in names if not self._catalogue.get(each))
            self._journal.put(old._replace(name=name))
            warning = f"its earlier archive is missing, and stays listed as {name}"
            yield Remark(file.source, warning, "warning")

    def finish(self) -> Iterator[Remark]:
        """Lists the archives that were set aside or came by other ways, and tidies the file."""
        if not self._journal:
            return
        for found in walk(self._root, archives=True):
            if isinstance(found, Found) and found.kind != "link":
                with remarking(found.path) as remarks:
                    self._adopt(found)
                yield from (each._replace(kind="warning") for each in remarks)
        for path, planned in self._each_planned():
            entry = self._catalogue.get(planned.name)
            if not entry or entry.kind != planned.kind:
                self._lack(path)
            elif entry.kind == "folder" and entry.link == _OPEN and not is_same(path, self._root):
                with suppress(OSError):
                    self._catalogue.put(
                        entry._replace(link=str(store_of(path).stat(path, True).modified_ns))
                    )
        more = f" and {self._lacking - 1} more" * (self._lacking > 1)
        self._journal.commit(self._first_lacking + more)

    def _adopt(self, found: Found) -> None:
        if found.kind == "folder":
            if not self._catalogue.get(found.name):
                status = store_of(found.path).status(
                    found.path, store_of(found.path).stat(found.path, True)
                )
                self._catalogue.put(Entry("folder", found.name, status))
            return
        name, path = decoded_name(found.name), found.path
        if listed := self._catalogue.get(name):
            if listed.kind == "file":
                return
            path = set_aside(path, as_archive=True)  # a folder or a link has its name now
            name = decoded_name(below(parent(name), last_part(path)))
        self._catalogue.put(entry := _entry_of(name, info(path, limits=self._limits)))
        former = self._catalogue.get(unnumbered(name) or "")
        if former and former.kind == "file" and former.sha256 == entry.sha256:
            # Another run may have set this one aside, and not listed what took its place.
            successor = info(self._archive_of(former.name), limits=self._limits)
            if successor.source_sha256 != former.sha256:
                self._catalogue.put(_entry_of(former.name, successor))

    def close(self) -> None:
        if self._journal:
            self._journal.close()
        self._planned.close()
        self._catalogue.close()


def _identity(status: Stat) -> str:
    """With the time, because a removed file's number is given out again."""
    return f"{status.identity[0]}:{status.identity[1]}:{status.modified_ns}"


def _entry_of(name: str, described: Info) -> Entry:
    owner = status = None
    if described.uid is not None and described.gid is not None:
        owner = Owner(described.uid, described.gid, described.user or "", described.group or "")
    if described.modified_ns is not None and described.permissions is not None:
        names = tuple((to_bytes(each), b"") for each in described.attributes)
        status = FileStatus(described.modified_ns, described.permissions, owner, names)
    return Entry("file", name, status, described.source_size, described.source_sha256)
