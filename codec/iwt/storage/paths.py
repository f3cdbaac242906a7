"""Paths as text. Nothing here looks at a disk.

A *name* is a path below the root of a tree. It has `/` between its parts, and the root's is empty.
"""

import os
from collections.abc import Iterator

Path = str | os.PathLike[str]
HERE = os.curdir

to_bytes = os.fsencode
from_bytes = os.fsdecode


def text_of(path: Path) -> str:
    return os.fspath(path)


def path_of(file: object) -> str | None:
    """None for bytes and streams."""
    if isinstance(file, str):
        return file
    return os.fspath(file) if isinstance(file, os.PathLike) else None


def below(folder: str, name: str) -> str:
    """Either may be empty."""
    if not folder or not name:
        return folder or name
    return folder + name if folder.endswith("/") else f"{folder}/{name}"


def split(path: str) -> tuple[str, str]:
    """The folder, which is empty for the working directory or a tree's root, and the last part."""
    folder, slash, last = path.rpartition("/")
    return folder.rstrip("/") or folder + slash, last


def parent(path: str) -> str:
    return split(path)[0]


def last_part(path: str) -> str:
    return path.rpartition("/")[2]


def lineage(name: str) -> Iterator[str]:
    """The name, and then each folder above it, up to the root."""
    yield name
    while name != (above := parent(name)):
        name = above
        yield name


def is_within(name: str, folder: str) -> bool:
    """Whether it is that folder, or lies below it."""
    return not folder or name == folder or name.startswith(folder.rstrip("/") + "/")


def relative(name: str, folder: str) -> str:
    """What is left of a name that lies within the folder."""
    return name[len(folder) :].lstrip("/")


def leads_down(name: str) -> bool:
    """Whether a name, which may come from a file, stays below its root."""
    return "\0" not in name and {"", os.curdir, os.pardir}.isdisjoint(name.split("/"))


def tidied(path: str) -> str:
    """Without doubled slashes and `.`, and with each `..` taken back."""
    return os.path.normpath(path)


def absolute(path: str) -> str:
    """Not tidied, because `link/..` is not the folder that holds the link."""
    return os.path.join(os.getcwd(), path)
