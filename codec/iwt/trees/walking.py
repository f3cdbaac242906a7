"""Walks a tree in a fixed order. Listings are sorted on disk, so any size will do."""

import os
import stat
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Literal, NamedTuple

from iwt.storage.names import CATALOGUE, KIT, KIT_MARK, is_archive_name
from iwt.storage.opening import Path
from iwt.storage.sources import cause_of
from iwt.trees.spool import Spool
from iwt.trees.steps import Filter, Remark

EXCLUDED = "left out by a pattern"
Kind = Literal["file", "folder", "link"]
_PENDING_SUFFIX = ".iwt-part"
_SCHEMA = """
    CREATE TABLE listing (name PRIMARY KEY) WITHOUT ROWID;
    CREATE TABLE waiting (depth, folder, PRIMARY KEY (depth DESC, folder)) WITHOUT ROWID
"""
_NEXT_FOLDER = "SELECT depth, folder FROM waiting ORDER BY depth DESC, folder LIMIT 1"


class Found(NamedTuple):
    path: str
    name: str
    """Its path below the root, whose own is empty."""
    kind: Kind


def walk(
    root: Path, *, archives: bool, target: Path | None = None, takes: Filter | None = None
) -> Iterator[Found | Remark]:
    """Each folder, then its files and symbolic links, then its subfolders. No link is followed.

    It finds either `archives`, which it tells by name so that a ruined one is not passed over, or
    originals. It does not enter `target`. Without one, archives and kits are not originals.
    """
    top, avoided = os.fspath(root), None if target is None else os.fspath(target)
    in_place = avoided is None or is_same(top, avoided)
    for found in _everything(top, avoided, takes, skips_kits=archives or in_place):
        if isinstance(found, Found) and found.kind == "file":
            if (archives or in_place) and os.path.basename(found.name) == CATALOGUE:
                continue
            if archives and not is_archive_name(found.name):
                found = Remark(found.path, "not an .iwt file", "skipped")
            elif not archives and in_place and is_archive_name(found.name):
                found = Remark(found.path, "already an .iwt file", "skipped")
        yield found


def is_same(first: str, second: str) -> bool:
    with suppress(OSError):
        return os.path.samefile(first, second)
    return False


def below(root: str, name: str) -> str:
    return os.path.join(root, name) if name else root


def is_kit(path: str) -> bool:
    """One that holds an archive is an ordinary folder, so that no archive is ever passed over."""
    if os.path.basename(path) != KIT or not os.path.isfile(os.path.join(path, KIT_MARK)):
        return False
    return not any(
        found.kind == "failed" or is_archive_name(found.path)
        for found in _everything(path, None, None, skips_kits=False)
    )


def _everything(
    root: str, avoided: str | None, takes: Filter | None, skips_kits: bool
) -> Iterator[Found | Remark]:
    with closing(Spool(_SCHEMA)) as spool:
        spool.run("INSERT INTO waiting VALUES (0, x'')")
        while row := spool.run(_NEXT_FOLDER):
            spool.run("DELETE FROM waiting WHERE depth = ? AND folder = ?", *row)
            depth, folder = row[0], os.fsdecode(row[1])
            path = below(root, folder)
            if folder and avoided is not None and is_same(path, avoided):
                yield Remark(path, "it is the output directory", "left out")
                continue
            if folder and skips_kits and is_kit(path):
                continue
            spool.run("DELETE FROM listing")
            try:
                with os.scandir(os.fsencode(path)) as entries:
                    for entry in entries:
                        spool.run("INSERT OR IGNORE INTO listing VALUES (?)", entry.name)
            except OSError as error:
                yield Remark(path, cause_of(error))
                continue
            yield Found(path, folder, "folder")
            for (listed,) in spool.rows("SELECT name FROM listing ORDER BY name"):
                name = os.path.join(folder, os.fsdecode(listed))
                found = classify(below(root, name), name, takes)
                if isinstance(found, Found) and found.kind == "folder":
                    spool.run("INSERT INTO waiting VALUES (?, ?)", depth + 1, os.fsencode(name))
                else:
                    yield found


def classify(path: str, name: str, takes: Filter | None) -> Found | Remark:
    try:
        mode = os.lstat(path).st_mode
    except OSError as error:
        return Remark(path, cause_of(error))
    if takes and not takes(name, stat.S_ISDIR(mode)):
        return Remark(path, EXCLUDED, "skipped")
    if stat.S_ISLNK(mode) or stat.S_ISDIR(mode):
        return Found(path, name, "link" if stat.S_ISLNK(mode) else "folder")
    if not stat.S_ISREG(mode):
        return Remark(path, "not a regular file", "left out")
    if os.path.basename(name).startswith(".") and name.endswith(_PENDING_SUFFIX):
        return Remark(path, "an unfinished output", "left out")
    return Found(path, name, "file")
