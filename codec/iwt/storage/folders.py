"""Makes folders that let in nobody whom the folders that they mirror keep out."""

from contextlib import suppress

from iwt.errors import FileError, blaming
from iwt.storage.acls import Access
from iwt.storage.paths import HERE, Path, below, last_part, lineage, parent, text_of
from iwt.storage.status import ACL, FileStatus
from iwt.storage.stores import is_folder, kind_of, resolved, store_of

_SET_GROUP_ID, _STICKY = 0o2000, 0o1000
_MOST_REMEMBERED = 4096


def make_folder(folder: str, like: str = "", mirrored: int = 0) -> None:
    """Make it and its parents, durably. The innermost `mirrored` stand for `like` and its
    parents."""
    missing: list[tuple[str, str | None]] = []
    while folder and not is_folder(folder) and folder != parent(folder):
        folder = folder.rstrip("/")
        missing.append((folder, (like or HERE) if len(missing) < mirrored else None))
        folder, like = parent(folder), parent(like.rstrip("/"))
    if folder and _is_empty(folder):
        # A run may have made it and died before its sync. None puts anything in before that.
        is_plain = last_part(folder) not in ("", HERE, "..") and kind_of(folder) == "folder"
        store_of(folder).sync(parent(folder if is_plain else resolved(folder)) or HERE)
    for path, model in reversed(missing):
        store = store_of(path)
        with suppress(FileExistsError):
            if model is None:
                store.make_folder(path)
            else:
                stat = store_of(model).stat(model, follow=True)
                store.make_folder(path, stat.mode & 0o777 | 0o700)
                narrow_access(path, store_of(model).status(model, stat))
        store.sync(parent(path) or HERE)


def _is_empty(folder: str) -> bool:
    try:
        return next(store_of(folder).entries(folder), None) is None
    except PermissionError:  # iwt makes no folder that its owner cannot list
        return False


def mirror_folder(source: Path, target: Path) -> None:
    """Make the folder `target`, if it is missing, open to nobody whom `source` keeps out."""
    with blaming(text_of(target)):
        make_folder(text_of(target), text_of(source), 1)
        if not is_folder(text_of(target)):
            raise FileError("it exists, and is not a directory")


def clear_leftovers(folder: Path) -> None:
    """Remove from one folder the unfinished files of runs that were killed."""
    with blaming(text_of(folder)):
        store_of(text_of(folder)).clear_drafts(text_of(folder))


def narrow_access(folder: str, status: FileStatus) -> None:
    """Give a folder the owner in another's status, and no more permissions than either has.

    The owner may always write, so that a read-only folder's mirror still takes its files.
    """
    found = store_of(folder).stat(folder)
    if found.kind != "folder":
        raise FileError("it exists, and is not a real directory")
    lists = dict(status.access_only().attributes)
    if ACL in lists:
        lists[ACL] = Access.of(status).granting_owner(0o7).packed or lists[ACL]
    special = status.mode & _STICKY | found.mode & (_SET_GROUP_ID | _STICKY)
    mode = status.mode & found.mode & 0o777 | 0o700 | special
    narrow = FileStatus(found.modified_ns, mode, status.owner, tuple(lists.items()))
    # What cannot be set here cannot be set on the files either, and they will say so.
    store_of(folder).set_status(folder, narrow, privileged=True)


class RealFolders:
    """Makes sure that nothing below `root` is written through a symbolic link."""

    def __init__(self, root: str) -> None:
        self._root = root
        self._known = {""}
        """Without this, the time would grow with the square of a tree's depth."""

    def place(self, name: str) -> str:
        """The path of an entry. It raises `FileError` unless each folder above it is a real one."""
        unknown = []
        for folder in lineage(parent(name)):
            if folder in self._known:
                break
            unknown.append(folder)
        for folder in reversed(unknown):
            if kind_of(path := below(self._root, folder)) != "folder":
                error = FileError(f"it is not written, because {path} is not a real directory")
                raise error.about(below(self._root, name))
        if len(self._known) > _MOST_REMEMBERED:
            self._known = {""}
        self._known.update(unknown)
        return below(self._root, name)
