"""Finds the store that holds a path, and asks it the questions that many callers have."""

import errno

from iwt.errors import FileError, cause_of
from iwt.storage.posix.store import PosixStore
from iwt.storage.store import Stat, Store

_ABSENT = {errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP, errno.EACCES, errno.EPERM}
_local: Store = PosixStore()


def store_of(path: str) -> Store:
    return _local


def look(path: str, follow: bool = False) -> Stat | None:
    """None if nothing is there that this user could reach. A disk that fails raises `FileError`,
    since the file may be there all the same."""
    try:
        return store_of(path).stat(path, follow)
    except ValueError:  # a name that no file can have
        return None
    except OSError as error:
        if error.errno in _ABSENT:
            return None
        raise FileError(cause_of(error)).about(path) from error


def kind_of(path: str, follow: bool = False) -> str | None:
    stat = look(path, follow)
    return stat.kind if stat else None


def is_folder(path: str) -> bool:
    """Or a link to one."""
    return kind_of(path, follow=True) == "folder"


def is_file(path: str) -> bool:
    """Or a link to one."""
    return kind_of(path, follow=True) == "file"


def is_same(first: str, second: str) -> bool:
    one, other = look(first, follow=True), look(second, follow=True)
    return bool(one and other and one.identity == other.identity)


def resolved(path: str) -> str:
    return store_of(path).resolve(path)
