"""Walks a directory tree in a fixed order. Listings are sorted on disk, so any size will do."""

import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass

from iwt_cli.batch.patterns import EXCLUDED, Selection
from iwt_cli.batch.spool import open_spool
from iwt_cli.streams import cause_of, is_same
from iwt_cli.tasks import Failure, Skip

_PENDING_SUFFIX = ".iwt-part"
_SCHEMA = """
    CREATE TABLE listing (name PRIMARY KEY) WITHOUT ROWID;
    CREATE TABLE waiting (depth, folder, PRIMARY KEY (depth DESC, folder)) WITHOUT ROWID;
"""
_NEXT_FOLDER = "SELECT depth, folder FROM waiting ORDER BY depth DESC, folder LIMIT 1"


@dataclass(frozen=True)
class Found:
    """A regular file or a directory."""

    path: str
    folder: str
    """Its directory relative to the root. That of a directory is itself."""
    is_folder: bool = False


def walk(root: str, output: str | None, selection: Selection) -> Iterator[Found | Skip | Failure]:
    """Each directory, then its files, then its subdirectories. It does not enter `output`."""
    with open_spool(_SCHEMA) as spool:
        spool.execute("INSERT INTO waiting VALUES (0, x'')")
        while row := spool.execute(_NEXT_FOLDER).fetchone():
            spool.execute("DELETE FROM waiting WHERE depth = ? AND folder = ?", row)
            depth, folder = row[0], os.fsdecode(row[1])
            path = os.path.join(root, folder) if folder else root
            if folder and output is not None and is_same(path, output):
                yield Skip(path, "it is the output directory", left_out=True)
                continue
            spool.execute("DELETE FROM listing")
            try:
                with os.scandir(os.fsencode(path)) as entries:
                    names = ([entry.name] for entry in entries)
                    spool.executemany("INSERT OR IGNORE INTO listing VALUES (?)", names)
            except OSError as error:
                yield Failure(path, cause_of(error))
                continue
            yield Found(path, folder, is_folder=True)
            for (name,) in spool.execute("SELECT name FROM listing ORDER BY name"):
                found = _classify(path, folder, os.fsdecode(name), selection)
                if isinstance(found, Found) and found.is_folder:
                    below = depth + 1, os.fsencode(found.folder)
                    spool.execute("INSERT INTO waiting VALUES (?, ?)", below)
                else:
                    yield found


def _classify(parent: str, folder: str, name: str, selection: Selection) -> Found | Skip | Failure:
    path, relative = os.path.join(parent, name), os.path.join(folder, name)
    try:
        mode = os.lstat(path).st_mode
    except OSError as error:
        return Failure(path, cause_of(error))
    if not selection.takes(relative, stat.S_ISDIR(mode)):
        return Skip(path, EXCLUDED)
    if stat.S_ISLNK(mode):
        return Skip(path, "a symbolic link", left_out=True)
    if stat.S_ISDIR(mode):
        return Found(path, relative, is_folder=True)
    if not stat.S_ISREG(mode):
        return Skip(path, "not a regular file", left_out=True)
    if name.startswith(".") and name.endswith(_PENDING_SUFFIX):
        return Skip(path, "an unfinished output", left_out=True)
    return Found(path, folder)
