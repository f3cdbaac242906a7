"""Makes the folders and the symbolic links of a tree that is being restored."""

import pickle
from collections.abc import Callable, Collection, Iterator

from iwt.batch.tasks import Remark, remarking
from iwt.catalogue.entries import Entry
from iwt.errors import FileError, blaming
from iwt.storage.folders import RealFolders, make_folder
from iwt.storage.names import DRAFT_SUFFIX
from iwt.storage.paths import HERE, below, from_bytes, lineage, parent, to_bytes
from iwt.storage.status import FileStatus
from iwt.storage.stores import is_same, kind_of, look, resolved, store_of
from iwt.storage.targets import set_aside
from iwt.trees.auditing import Audit

_SCHEMA = (
    "CREATE TABLE layout (name, kind, entry, is_wanted, PRIMARY KEY (kind, name)) WITHOUT ROWID",
    "CREATE TABLE needed (name PRIMARY KEY) WITHOUT ROWID",
)
_FOLDERS = """
    SELECT name, entry FROM layout WHERE kind = 'folder' AND (is_wanted OR name IN needed)
    UNION ALL SELECT name, NULL FROM needed
    WHERE NOT EXISTS (SELECT 1 FROM layout WHERE kind = 'folder' AND layout.name = needed.name)
    ORDER BY name
"""
_PRIVATE = 0o700


class Layout:
    """Its names are below the target."""

    def __init__(self, root: str, audit: Audit, makes: Callable[[str], bool] | None) -> None:
        self._root, self._audit, self._makes = root, audit, makes
        self._store, self._spool = store_of(root), audit.catalogue.spool
        self.safe_path = RealFolders(root).place
        self._last_needed: str | None = None
        self._owns_root = False
        self._unusable: set[str] = set()
        """The folders that could not be made."""
        for statement in _SCHEMA:
            self._spool.run(statement)

    def add(self, name: str, entry: Entry) -> None:
        """A folder or a link, by its name below the catalogue's root, if the user asked for it."""
        if not self._audit.takes(name, "folder" if entry.kind == "folder" else "file"):
            return
        inner = self._audit.location.inner(name)
        is_wanted = entry.kind == "link" or not self._makes or self._makes(inner)
        row = to_bytes(inner), entry.kind, pickle.dumps(entry), is_wanted
        self._spool.run("INSERT OR REPLACE INTO layout VALUES (?, ?, ?, ?)", *row)
        if is_wanted and inner:
            self.need(parent(inner))

    def need(self, folder: str) -> None:
        if folder != self._last_needed:
            self._last_needed = folder
            for name in map(to_bytes, lineage(folder)):
                if self._spool.run("SELECT 1 FROM needed WHERE name = ?", name):
                    break
                self._spool.run("INSERT INTO needed VALUES (?)", name)

    @property
    def is_empty(self) -> bool:
        return not self._spool.run(_FOLDERS)

    def _folders(self, backwards: bool = False) -> Iterator[tuple[str, FileStatus | None]]:
        for name, entry in self._spool.rows(_FOLDERS + (" DESC" if backwards else "")):
            if name or self._owns_root:
                yield from_bytes(name), pickle.loads(entry).status if entry else None

    def _links(self) -> Iterator[tuple[str, Entry]]:
        rows = self._spool.rows("SELECT name, entry FROM layout WHERE kind = 'link' ORDER BY name")
        return ((from_bytes(name), pickle.loads(entry)) for name, entry in rows)

    def _path_of(self, folder: str) -> str:
        return self.safe_path(folder) if folder else resolved(self._root)

    def links_in_the_way(self) -> Iterator[Remark]:
        for name, entry in self._links():
            if _is_in_the_way(path := below(self._root, name), entry):
                text = "a symbolic link is restored here, so this is kept under a numbered name"
                yield Remark(path, text, "warning")

    def open_folders(self) -> Iterator[Remark]:
        """Those that it makes stay private until they are closed."""
        if self.is_empty:
            return
        archives = self._audit.location.folder
        with blaming(self._root):
            make_folder(self._root, archives, 1)
            # A folder that also holds other things, such as a home, keeps its own status.
            self._owns_root = is_same(self._root, archives) or all(
                self._is_of_the_tree(name) for name, _ in self._store.entries(self._root)
            )
        for name, status in self._folders():
            with remarking(below(self._root, name)) as remarks:
                self._open_folder(name, status)
            if remarks:
                self._unusable.add(name)
            yield from remarks

    def _is_of_the_tree(self, inner: str) -> bool:
        name = to_bytes(self._audit.location.name_of(inner))
        is_listed = self._audit.catalogue.first("place = ?1 OR path = ?1", name) is not None
        return (
            is_listed
            or inner.endswith(DRAFT_SUFFIX)
            or bool(self._spool.run("SELECT 1 FROM needed WHERE name = ?", to_bytes(inner)))
        )

    def _open_folder(self, name: str, status: FileStatus | None) -> None:
        path = self._path_of(name)
        found = look(path)
        if found and found.kind != "folder":
            raise FileError("it exists, and is not a real directory")
        if not status:
            like = below(self._audit.location.folder, name)
            make_folder(path, like, 1 if look(like) else 0)
        elif not found:
            self._store.make_folder(path, _PRIVATE)
            self._store.sync(parent(path) or HERE)
        elif found.mode & _PRIVATE != _PRIVATE:
            self._store.set_status(path, FileStatus(found.modified_ns, _PRIVATE), privileged=False)

    def make_links(self) -> Iterator[Remark]:
        for name, entry in self._links():
            with remarking(path := below(self._root, name)) as remarks:
                remarks += (Remark(path, each, "warning") for each in self._make_link(name, entry))
            yield from remarks

    def _make_link(self, name: str, entry: Entry) -> list[str]:
        path = self.safe_path(name)
        if not entry.target or "\0" in entry.target:
            raise FileError("the catalogue gives it a target that no link can have")
        if kind_of(path) == "folder":
            raise FileError("it is a directory, where the catalogue has a symbolic link")
        if _is_in_the_way(path, entry):
            set_aside(path, as_archive=False)
        if not look(path):
            self._store.make_link(path, entry.target)
        return self._store.set_status(path, entry.status, privileged=True) if entry.status else []

    def close_folders(self, kept_open: Collection[str], durably: bool) -> Iterator[Remark]:
        """Give them their status. The owner can still write in those that are `kept_open`."""
        for name, status in self._folders(backwards=True):
            if status and name in kept_open:
                status = status._replace(mode=status.mode | _PRIVATE)
            yield from self._close_folder(name, status, durably)

    def close_again(self, names: Collection[str]) -> Iterator[Remark]:
        for name, status in self._folders(backwards=True):
            if name in names:
                yield from self._close_folder(name, status, durably=True)

    def _close_folder(
        self, name: str, status: FileStatus | None, durably: bool
    ) -> Iterator[Remark]:
        shown = below(self._root, name)
        with remarking(shown) as remarks:
            if name not in self._unusable:
                path = self._path_of(name)
                refusals = self._store.set_status(path, status, privileged=True) if status else []
                remarks += (Remark(shown, refusal, "warning") for refusal in refusals)
                if durably:
                    self._store.sync(path)
        yield from remarks


def _is_in_the_way(path: str, link: Entry) -> bool:
    kind = kind_of(path)
    if kind == "link":
        return store_of(path).read_link(path) != link.target
    return kind not in (None, "folder")
