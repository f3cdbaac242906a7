"""Walks a tree in a fixed order. Long listings are sorted on disk, so any size will do."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import chain, islice
from typing import Literal, NamedTuple, cast

from iwt.batch.tasks import Remark
from iwt.errors import cause_of
from iwt.storage.names import DRAFT_SUFFIX, KIT, KIT_MARK, is_archive_name, is_catalogue_name
from iwt.storage.paths import Path, below, from_bytes, last_part, lineage, parent, text_of, to_bytes
from iwt.storage.spool import Spool
from iwt.storage.store import Stat
from iwt.storage.stores import is_file, is_same, look, store_of

EXCLUDED = "left out by a pattern"
Kind = Literal["file", "folder", "link"]
Filter = Callable[[str, bool], bool]
"""Is given a path below the root and whether it is a folder, and says whether to take it."""
_SCHEMA = """
    CREATE TABLE listing (name PRIMARY KEY, stat) WITHOUT ROWID;
    CREATE TABLE waiting (depth, folder, stat, PRIMARY KEY (depth DESC, folder)) WITHOUT ROWID
"""
_NEXT_FOLDER = "SELECT depth, folder, stat FROM waiting ORDER BY depth DESC, folder LIMIT 1"
_MOST_SORTED_IN_MEMORY = 10_000


class Found(NamedTuple):
    path: str
    name: str
    """Its path below the root, whose own is empty."""
    kind: Kind


class Seen(NamedTuple):
    """A file, a folder or a symbolic link."""

    path: str
    name: str
    stat: Stat


def walk(
    root: Path, *, archives: bool, target: Path | None = None, takes: Filter | None = None
) -> Iterator[Found | Remark]:
    """Each folder, then its files and symbolic links, then its subfolders. No link is followed.

    It finds either `archives`, which it tells by name so that a ruined one is not passed over, or
    originals. It does not enter `target`. Without one, archives and kits are not originals.
    """
    avoided = None if target is None else text_of(target)
    for seen in walk_with_stats(text_of(root), archives, avoided, takes):
        if isinstance(seen, Remark):
            yield seen
        else:
            yield Found(seen.path, seen.name, cast(Kind, seen.stat.kind))


def walk_with_stats(
    root: str, archives: bool, avoided: str | None = None, takes: Filter | None = None
) -> Iterator[Seen | Remark]:
    """As `walk`."""
    among_archives = archives or avoided is None or is_same(root, avoided)
    for seen in everything(root, avoided, takes, skips_kits=among_archives):
        if isinstance(seen, Remark) or seen.stat.kind != "file" or not among_archives:
            yield seen
        elif is_catalogue_name(last_part(seen.name)):
            continue
        elif is_archive_name(seen.name) == archives:
            yield seen
        else:
            cause = "not an .iwt file" if archives else "already an .iwt file"
            yield Remark(seen.path, cause, "skipped")


def is_taken(takes: Filter | None, name: str, is_folder: bool) -> bool:
    """Whether a walk would come to the name, and take it."""
    if not takes or not name:
        return True
    return all(takes(each, True) for each in lineage(parent(name)) if each) and takes(
        name, is_folder
    )


def is_kit(path: str) -> bool:
    """One that holds an archive is an ordinary folder, so that no archive is ever passed over."""
    if last_part(path) != KIT or not is_file(below(path, KIT_MARK)):
        return False
    return not any(
        (isinstance(seen, Remark) and seen.kind == "failed") or is_archive_name(seen.path)
        for seen in everything(path, None, None, skips_kits=False)
    )


def everything(
    root: str, avoided: str | None, takes: Filter | None, skips_kits: bool
) -> Iterator[Seen | Remark]:
    shunned = look(avoided, follow=True) if avoided is not None else None
    try:
        top = store_of(root).stat(root, follow=True)
    except OSError as error:
        yield Remark(root, cause_of(error))
        return
    with closing(Spool(_SCHEMA)) as spool:
        spool.run("INSERT INTO waiting VALUES (0, x'', ?)", pickle.dumps(top))
        while row := spool.run(_NEXT_FOLDER):
            spool.run("DELETE FROM waiting WHERE depth = ? AND folder = ?", *row[:2])
            depth, folder, stat = row[0], from_bytes(row[1]), pickle.loads(row[2])
            path = below(root, folder)
            if folder and shunned and stat.identity == shunned.identity:
                yield Remark(path, "it is the output directory", "left out")
                continue
            if folder and skips_kits and is_kit(path):
                continue
            try:
                listing = _sorted_listing(path, spool)
            except OSError as error:
                yield Remark(path, cause_of(error))
                continue
            yield Seen(path, folder, stat)
            for last, found in listing:
                seen = classify(below(path, last), below(folder, last), found, takes)
                if isinstance(seen, Seen) and seen.stat.kind == "folder":
                    row = depth + 1, to_bytes(seen.name), pickle.dumps(seen.stat)
                    spool.run("INSERT INTO waiting VALUES (?, ?, ?)", *row)
                else:
                    yield seen


def _sorted_listing(folder: str, spool: Spool) -> Iterator[tuple[str, Stat | OSError]]:
    """In the byte order of the names. The folder is read to its end at once."""
    entries = store_of(folder).entries(folder)
    first = list(islice(entries, _MOST_SORTED_IN_MEMORY))
    if len(first) < _MOST_SORTED_IN_MEMORY:
        return iter(sorted(first, key=lambda entry: to_bytes(entry[0])))
    spool.run("DELETE FROM listing")
    rows = ((to_bytes(name), pickle.dumps(stat)) for name, stat in chain(first, entries))
    spool.run_many("INSERT OR IGNORE INTO listing VALUES (?, ?)", rows)
    listed = spool.rows("SELECT name, stat FROM listing ORDER BY name")
    return ((from_bytes(name), pickle.loads(stat)) for name, stat in listed)


def classify(path: str, name: str, stat: Stat | OSError, takes: Filter | None) -> Seen | Remark:
    if isinstance(stat, OSError):
        return Remark(path, cause_of(stat))
    if takes and not takes(name, stat.kind == "folder"):
        return Remark(path, EXCLUDED, "skipped")
    if stat.kind == "other":
        return Remark(path, "not a regular file", "left out")
    if stat.kind == "file" and name.endswith(DRAFT_SUFFIX) and last_part(name).startswith("."):
        return Remark(path, "an unfinished output", "left out")
    return Seen(path, name, stat)
