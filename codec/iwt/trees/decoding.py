"""What restoring a whole tree needs besides the calls of `decode_file`.

A catalogue is data. Its names were checked as it was read, every folder above a path is a real one
when anything is written there, and symbolic links are made after all files.
"""

from collections.abc import Iterator
from contextlib import suppress

from iwt.api.results import FileResult
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.batch.tasks import Remark, remarking
from iwt.errors import FileError, IwtError, blaming, cause_of
from iwt.storage.folders import RealFolders, make_folder
from iwt.storage.names import CATALOGUE, DRAFT_SUFFIX, encoded_name
from iwt.storage.opening import open_source
from iwt.storage.paths import (
    HERE,
    Path,
    below,
    parent,
    text_of,
)
from iwt.storage.sources import sha256
from iwt.storage.status import FileStatus
from iwt.storage.stores import is_same, kind_of, look, resolved, store_of
from iwt.storage.targets import set_aside
from iwt.trees.auditing import MISSING, Held, Holdings
from iwt.trees.entries import Entry
from iwt.trees.steps import TreeFile
from iwt.trees.walking import Filter, Found, walk

_NO_CATALOGUE = "it has no catalogue, so links and the status of directories are not restored"


class TreeDecoding:
    """A `TreeRun` that restores the archives below `source`, by default beside them.

    With `removing`, the catalogue goes too, once every archive has gone.
    """

    def __init__(
        self,
        source: Path,
        target: Path | None = None,
        *,
        removing: bool = False,
        takes: Filter | None = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        self._tree = Holdings(text_of(source), takes, limits)
        self._catalogue = self._tree.catalogue
        self._root = text_of(source if target is None else target)
        self._is_spent = removing and takes is None
        self._owns_root = False
        self._store, self._folders = store_of(self._root), RealFolders(self._root)

    def files(self) -> Iterator[TreeFile | Remark]:
        """It writes nothing."""
        for step in self._steps():
            self._is_spent &= isinstance(step, TreeFile) or step.kind != "failed"
            yield step

    def _steps(self) -> Iterator[TreeFile | Remark]:
        is_empty = True
        for held in self._tree.survey(self._root):
            if isinstance(held, Held):
                is_empty = False
                if held.fault:
                    yield Remark(held.path, held.fault)
                target, group = below(self._root, held.name), _group_of(held.entry)
                yield TreeFile(held.path, held.name, target, None, group, bool(held.fault))
            elif isinstance(held, Remark):
                yield held
            elif not (entry := self._catalogue.get(held.name)) or entry.kind != "folder":
                self._catalogue.put(Entry("folder", held.name))
        for entry in self._tree.missing():
            if not self._was_restored(entry):
                yield Remark(encoded_name(below(self._tree.root, entry.name)), MISSING)
            elif group := _group_of(entry):
                self._catalogue.lead(group, entry.name)
        for entry in filter(self._tree.takes, self._catalogue.of_kind("link")):
            if _is_in_the_way(path := below(self._root, entry.name), entry):
                yield Remark(path, "a symbolic link takes its name, so it is set aside", "warning")
        if is_empty and not self._tree.catalogued:
            yield Remark(self._tree.root, "there is nothing to restore: it holds no .iwt file")
        elif not self._tree.catalogued:
            yield Remark(self._tree.root, _NO_CATALOGUE, "warning")

    def _was_restored(self, entry: Entry) -> bool:
        """By a run that also removed its archive."""
        with suppress(IwtError):
            if kind_of(path := self._place(entry.name)) == "file":
                with open_source(path) as file:
                    return sha256(file.source).hex() == entry.sha256
        return False

    def _place(self, name: str) -> str:
        return self._folders.place(name)

    def start(self) -> Iterator[Remark]:
        """Makes the folders, which stay private until `finish`."""
        with blaming(self._root):
            make_folder(self._root, self._tree.root, 1)
            # A folder that also holds other things, such as a home, keeps its own status.
            self._owns_root = is_same(self._root, self._tree.root) or all(
                self._catalogue.get(name) or name.endswith(DRAFT_SUFFIX)
                for name, _ in self._store.entries(self._root)
            )
        for entry in filter(self._tree.takes, self._catalogue.of_kind("folder")):
            with remarking(below(self._root, entry.name)) as remarks:
                if entry.name or self._owns_root:
                    self._open_folder(entry)
            self._is_spent &= not remarks
            yield from remarks

    def _open_folder(self, entry: Entry) -> None:
        path = self._place(entry.name) if entry.name else resolved(self._root)
        found = look(path)
        if found and found.kind != "folder":
            raise FileError("it exists, and is not a real directory")
        if not entry.status:
            make_folder(path, below(self._tree.root, entry.name), 1)
        elif not found:
            self._store.make_folder(path, 0o700)
            self._store.sync(parent(path) or HERE)
        elif found.mode & 0o700 != 0o700:
            self._store.set_status(path, FileStatus(found.modified_ns, 0o700), privileged=False)

    def prepare(self, file: TreeFile) -> None:
        """Raises `FileError` if the file must not be written."""
        path = self._place(file.name)
        if leader := self._leader_of(file):
            with suppress(OSError):  # `record` tries again
                self._store.make_hard_link(path, leader)

    def _leader_of(self, file: TreeFile) -> str | None:
        name = self._catalogue.leader(str(file.group)) if file.group else None
        return self._place(name) if name else None

    def record(self, file: TreeFile, result: FileResult) -> Iterator[Remark]:
        path = below(self._root, file.name)
        if file.group and result.verified:
            self._catalogue.lead(str(file.group), file.name)
            if (leader := self._leader_of(file)) and not is_same(leader, path):
                try:
                    self._store.make_hard_link(path, leader, replace=True)
                    self._store.sync(parent(path) or HERE)
                except OSError as error:
                    yield Remark(path, f"hard links become copies: {cause_of(error)}", "warning")

    def finish(self) -> Iterator[Remark]:
        """Makes the symbolic links, and gives the folders their status."""
        for entry in filter(self._tree.takes, self._catalogue.of_kind("link")):
            with remarking(path := below(self._root, entry.name)) as remarks:
                remarks += (Remark(path, each, "warning") for each in self._make_link(entry))
            self._is_spent &= all(each.kind != "failed" for each in remarks)
            yield from remarks
        in_place = is_same(self._root, self._tree.root)
        if in_place:  # first, because it changes the times of folders
            yield from self._drop_catalogues()
        for entry in filter(self._tree.takes, self._catalogue.of_kind("folder", backwards=True)):
            with remarking(path := below(self._root, entry.name)) as remarks:
                remarks += (Remark(path, each, "warning") for each in self._close_folder(entry))
            self._is_spent &= all(each.kind != "failed" for each in remarks)
            yield from remarks
        if not in_place:
            yield from self._drop_catalogues()

    def _make_link(self, entry: Entry) -> Iterator[str]:
        path = self._place(entry.name)
        if not entry.link or "\0" in entry.link:
            raise FileError("the catalogue gives it a target that no link can have")
        if kind_of(path) == "folder":
            raise FileError("it is a directory, where the catalogue has a symbolic link")
        if _is_in_the_way(path, entry):
            set_aside(path, as_archive=False)
        if not look(path):
            self._store.make_link(path, entry.link)
        yield from self._store.set_status(path, entry.status, True) if entry.status else ()

    def _close_folder(self, entry: Entry) -> Iterator[str]:
        with suppress(FileError):  # `start` has reported it
            path = self._place(entry.name) if entry.name else resolved(self._root)
            is_real = kind_of(path) == "folder"
            if is_real and entry.status and (entry.name or self._owns_root):
                yield from self._store.set_status(path, entry.status, privileged=True)
            if is_real and self._is_spent:  # its links and its status will have no other record
                self._store.sync(path)

    def _drop_catalogues(self) -> Iterator[Remark]:
        if not self._is_spent:
            return
        left = walk(self._tree.root, archives=True, target=self._root)
        if any(isinstance(found, Found) and found.kind == "file" for found in left):
            return
        for folder, was in self._tree.catalogued.items():
            path = below(below(self._tree.root, folder), CATALOGUE)
            with remarking(path) as remarks:
                if (
                    was.identity == self._store.stat(path).identity
                ):  # or a restored file has its name
                    store_of(path).remove(path)
            yield from remarks

    def close(self) -> None:
        self._tree.close()


def _is_in_the_way(path: str, link: Entry) -> bool:
    if kind_of(path) == "link":
        return store_of(path).read_link(path) != link.link
    return kind_of(path) not in (None, "folder")


def _group_of(entry: Entry | None) -> str | None:
    """Names that shared a file once may have parted between runs."""
    return f"{entry.link} {entry.sha256} {entry.status}" if entry and entry.link else None
