"""Walks a directory tree in a fixed order, holding only the listings on the way down."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from iwt_cli.jobs import Failure, Skip
from iwt_cli.streams import cause_of

_PENDING_SUFFIX = ".iwt-part"


@dataclass(frozen=True)
class Found:
    """A regular file or a directory."""

    path: str
    folder: str
    """Its directory relative to the root. That of a directory is itself."""
    is_folder: bool = False


def walk(root: str, output: str | None) -> Iterator[Found | Skip | Failure]:
    """Each directory, then its files, then its subdirectories. It does not enter `output`.

    A directory is listed whole before its first file is yielded, so that an output written
    beside an input is never met.
    """
    waiting = [""]
    while waiting:
        folder = waiting.pop()
        path = os.path.join(root, folder) if folder else root
        if folder and output is not None and is_same(path, output):
            yield Skip(path, "it is the output directory", left_out=True)
            continue
        try:
            with os.scandir(path) as listing:
                entries = sorted(listing, key=lambda entry: os.fsencode(entry.name))
        except OSError as error:
            yield Failure(path, cause_of(error))
            continue
        yield Found(path, folder, is_folder=True)
        below = []
        for entry in entries:
            found = _classify(entry, folder)
            if isinstance(found, Found) and found.is_folder:
                below.append(found.folder)
            else:
                yield found
        waiting += reversed(below)


def _classify(entry: os.DirEntry[str], folder: str) -> Found | Skip | Failure:
    try:
        if entry.is_symlink():
            return Skip(entry.path, "a symbolic link", left_out=True)
        if entry.is_dir():
            return Found(entry.path, os.path.join(folder, entry.name), is_folder=True)
        if not entry.is_file():
            return Skip(entry.path, "not a regular file", left_out=True)
    except OSError as error:
        return Failure(entry.path, cause_of(error))
    if entry.name.startswith(".") and entry.name.endswith(_PENDING_SUFFIX):
        return Skip(entry.path, "an unfinished output", left_out=True)
    return Found(entry.path, folder)


def is_same(first: str, second: str) -> bool:
    with suppress(OSError):
        return os.path.samefile(first, second)
    return False
