"""Makes folders, and makes sure that what they hold is on disk."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from iwt.errors import FileError
from iwt.storage.acls import Access
from iwt.storage.opening import Path, blaming
from iwt.storage.pending import where_supported
from iwt.storage.stamping import stamp
from iwt.storage.status import ACL, FileStatus, read_status


def make_folder(folder: str, like: str = "", mirrored: int = 0) -> None:
    """Make it and its parents. The innermost `mirrored` stand for `like` and its parents."""
    if not folder or os.path.isdir(folder):
        return
    folder = folder.rstrip(os.sep)
    make_folder(os.path.dirname(folder), os.path.dirname(like.rstrip(os.sep)), mirrored - 1)
    with suppress(FileExistsError):
        if mirrored > 0:
            os.mkdir(folder, os.stat(like or os.curdir).st_mode & 0o777 | 0o700)
            narrow_access(folder, read_status(like or os.curdir, os.stat(like or os.curdir)))
        else:
            os.mkdir(folder)
    sync_folder(os.path.dirname(folder))


def mirror_folder(source: Path, target: Path) -> None:
    """Make the folder `target`, if it is missing, open to nobody whom `source` keeps out."""
    with blaming(os.fspath(target)):
        make_folder(os.fspath(target), os.fspath(source), 1)
        if not os.path.isdir(target):
            raise FileError("it exists, and is not a directory")


def narrow_access(target: str, status: FileStatus) -> None:
    """Give a folder the owner in another's status, and no more permissions than either has.

    The owner may always write, so that a read-only folder's mirror still takes its files.
    """
    packed = Access.of(status).granting_owner(0o7).packed
    lists = tuple(
        (n, packed if n == ACL and packed else v) for n, v in status.access_only().attributes
    )
    with open_folder(target) as descriptor:
        found = os.fstat(descriptor)
        special = status.mode & stat.S_ISVTX | found.st_mode & (stat.S_ISGID | stat.S_ISVTX)
        mode = status.mode & found.st_mode & 0o777 | 0o700 | special
        # What cannot be set here cannot be set on the files either, and they will say so.
        stamp(descriptor, FileStatus(found.st_mtime_ns, mode, status.owner, lists), privileged=True)


def check_real_folders(root: str, name: str) -> None:
    """Raise `FileError` unless each folder between `root` and its entry `name` is a real one."""
    folder = name
    while folder := os.path.dirname(folder):
        path = os.path.join(root, folder)
        if os.path.islink(path) or not os.path.isdir(path):
            with blaming(os.path.join(root, name)):
                raise FileError(f"it is not written, because {path} is not a real directory")


@contextmanager
def open_folder(folder: str) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def sync_folder(folder: str) -> None:
    try:
        descriptor = os.open(folder or os.curdir, os.O_RDONLY)
    except PermissionError:  # a folder that may be written but not listed
        os.sync()
        return
    try:
        with where_supported():
            os.fsync(descriptor)
    finally:
        os.close(descriptor)
