"""Gives up entries of a catalogue on purpose."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.batch.tasks import Done, Event, Job, Remark, remarking
from iwt.catalogue.entries import Entry
from iwt.catalogue.journal import hold_lock
from iwt.catalogue.table import LIVE
from iwt.errors import FileError, blaming
from iwt.storage.folders import RealFolders
from iwt.storage.paths import (
    HERE,
    absolute,
    is_within,
    leads_down,
    parent,
    relative,
    tidied,
    to_bytes,
)
from iwt.storage.removal import waiting_for
from iwt.storage.spool import SpooledList
from iwt.storage.stores import is_folder, kind_of, store_of
from iwt.trees.changing import keep_damaged, lock_inner_catalogues, write_run
from iwt.trees.holdings import Holdings, composed
from iwt.trees.moves import follow_moves
from iwt.trees.recording import Recorder

_LOCK_SECONDS = 10.0
_WAS_FORGOTTEN = "place IS NULL AND archive NOT NULL"


class Forgetting(NamedTuple):
    removing: bool = False
    """Their archives are deleted too."""
    failures: bool = False
    """All that runs could not archive is given up as well."""
    is_dry_run: bool = False


class Forgotten(NamedTuple):
    """The result for one entry, whose name is its job's source."""

    kind: str
    archive: str | None
    """The path of a file's archive, if that was there."""
    removed: bool


def forget_entries(
    folder: str, paths: Iterable[str], how: Forgetting, limits: Limits
) -> Generator[Event, None, None]:
    """The catalogue is written before any archive is deleted, so a killed run can be repeated."""
    with ExitStack() as stack:
        if not is_folder(folder):
            raise FileError("it is not a directory; name the top of the archive first").about(
                folder
            )
        holdings = stack.enter_context(closing(Holdings(folder, limits)))
        holdings.load()
        holdings.survey()
        if not holdings.catalogues:
            raise FileError("it has no catalogue, so there is nothing to forget").about(folder)
        yield from follow_moves(holdings, also_renamed=False)
        recorder = Recorder(holdings, holdings.catalogue.last_run + 1)
        given_up = stack.enter_context(closing(SpooledList()))
        is_changed = False
        for found in _chosen(holdings, paths, how):
            if isinstance(found, Remark):
                yield found
                continue
            given_up.append(found)
            if found.kind == "lack":
                recorder.end(found)
            elif found.place is not None:
                recorder.give_up(found, "forgotten")
            is_changed |= found.kind == "lack" or found.place is not None
        if not how.is_dry_run:
            hold_lock(stack, holdings.location.root)
            lock_inner_catalogues(stack, holdings)
        if is_changed and not how.is_dry_run:
            yield from keep_damaged(holdings)
            write_run(holdings, recorder.run, "forget --rm" if how.removing else "forget")
        yield from _clear_away(holdings, given_up, how)


def _chosen(holdings: Holdings, paths: Iterable[str], how: Forgetting) -> Iterator[Entry | Remark]:
    """What a folder holds comes before the folder."""
    catalogue = holdings.catalogue
    catalogue.spool.run("CREATE TABLE chosen (number INTEGER PRIMARY KEY)")
    unchosen = "number NOT IN chosen"

    def choose(entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            catalogue.spool.run("INSERT INTO chosen VALUES (?)", entry.number)
            yield entry

    live_lack = f"kind = 'lack' AND {LIVE} AND {unchosen}"
    if how.failures:
        yield from choose(catalogue.within("path", holdings.location.prefix, live_lack))
    for path in paths:
        name = next((each for each in _readings(holdings, path) if _is_known(holdings, each)), None)
        if name is None:
            yield Remark(path, _why_not(path))
            continue
        yield from choose(catalogue.within("path", name, live_lack))
        if how.removing:
            yield from choose(catalogue.within("path", name, f"{_WAS_FORGOTTEN} AND {unchosen}"))
            test = f"archive = ? AND {_WAS_FORGOTTEN} AND {unchosen}"
            yield from choose(catalogue.where(test, to_bytes(f"{name}.iwt")))
        yield from choose(catalogue.within("place", name, unchosen, backwards=True))


def _readings(holdings: Holdings, path: str) -> Iterator[str]:
    """The names that a path may mean: as `iwt ls` lists it, or as an audit names its archive."""
    location = holdings.location
    if not path or "\0" in path:
        return
    inners, whole, top = [tidied(path)], tidied(absolute(path)), tidied(absolute(location.folder))
    if is_within(whole, top):
        inners.append(relative(whole, top))
    for inner in filter(leads_down, inners):
        name = location.name_of(inner)
        yield from (name, composed(name))
        if owner := holdings.catalogue.owner_of(name):
            yield owner.place or name.removesuffix(".iwt")


def _is_known(holdings: Holdings, name: str) -> bool:
    test = (
        f"place = ?1 OR (path = ?1 AND kind = 'lack' AND {LIVE}) "
        f"OR (archive = ?2 AND {_WAS_FORGOTTEN})"
    )
    catalogue = holdings.catalogue
    if catalogue.first(test, to_bytes(name), to_bytes(f"{name}.iwt")):
        return True
    return any(each.note == "forgotten" for each in catalogue.where("path = ?", to_bytes(name)))


def _why_not(path: str) -> str:
    if not path or tidied(path) == HERE:
        return "a whole archive is never forgotten; name the files or directories in it"
    return "the catalogue does not list it; give it as iwt ls shows it"


def _clear_away(holdings: Holdings, given_up: Iterable[Entry], how: Forgetting) -> Iterator[Event]:
    location, folders = holdings.location, RealFolders(holdings.location.folder)
    for entry in given_up:
        name = location.inner(entry.path if entry.place is None else entry.place)
        archive = entry.archive if entry.archive and holdings.exists(entry.archive) else None
        path, is_removed = archive and location.path_of(archive), False
        with remarking(path or name) as remarks:
            if how.removing and archive:
                is_removed = _remove(holdings, entry, folders.place(location.inner(archive)), how)
            elif how.removing and entry.kind == "folder" and not how.is_dry_run:
                with suppress(OSError, FileError):  # it holds other things, or is not there
                    if kind_of(mirror := folders.place(name)) == "folder":
                        store_of(mirror).remove(mirror)
        if remarks:
            yield from remarks
        elif entry.place is not None or entry.kind == "lack" or is_removed:
            yield Done(Job(name or HERE), Forgotten(entry.kind, path, is_removed))


def _remove(holdings: Holdings, entry: Entry, path: str, how: Forgetting) -> bool:
    assert entry.archive
    owner = holdings.catalogue.owner_of(entry.archive)
    if owner and owner.place:  # a later version has that name now
        return False
    with blaming(path), ExitStack() as stack:
        if not how.is_dry_run:
            stack.enter_context(waiting_for(path, _LOCK_SECONDS))
        if holdings.hash_in(entry.archive) not in (entry.sha256, None):
            if entry.place is None:
                return False
            raise FileError("its entry is forgotten, but it holds other content, so it is kept")
        if not how.is_dry_run:
            store_of(path).remove(path)
            store_of(path).sync(parent(path) or HERE)
    return True
