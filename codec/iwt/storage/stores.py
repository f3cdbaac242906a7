"""Finds the store that holds a path, and asks it the questions that have no wrong answer."""

from iwt.storage.posix.store import PosixStore
from iwt.storage.store import Stat, Store

_local: Store = PosixStore()


def store_of(path: str) -> Store:
    return _local


def look(path: str, follow: bool = False) -> Stat | None:
    """None if nothing can be seen there, for whatever reason."""
    try:
        return store_of(path).stat(path, follow)
    except (OSError, ValueError):
        return None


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
