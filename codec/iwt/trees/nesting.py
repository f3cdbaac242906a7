"""Makes the catalogue of an inner folder a part of the one above it."""

from typing import Protocol

from iwt.catalogue.entries import UNKNOWN_SOURCE, Entry
from iwt.catalogue.table import Catalogue
from iwt.storage.paths import below


class Disk(Protocol):
    """What `Holdings` knows of the archives."""

    def hash_in(self, archive: str | None) -> str | None: ...

    def exists(self, archive: str | None) -> bool: ...

    def free_place(self, entry: Entry) -> str: ...


def take_in(outer: Catalogue, inner: Catalogue, folder: str, disk: Disk) -> None:
    """The inner runs get the next numbers, and keep their dates."""
    shift = outer.last_run
    for run in inner.runs.values():
        outer.add_run(run._replace(number=run.number + shift))
    outer.taken_in |= {(below(folder, name), mark) for name, mark in inner.taken_in}
    sources = {
        number: outer.number_of(each.below(folder)) for number, each in inner.sources.items()
    }
    beaten: list[Entry] = []
    for entry in inner.within("path", ""):
        entry = entry._replace(
            path=below(folder, entry.path),
            place=None if entry.place is None else below(folder, entry.place),
            odd_archive=entry.odd_archive and below(folder, entry.odd_archive),
            since=entry.since + shift,
            until=None if entry.until is None else entry.until + shift,
            source=sources.get(entry.source, UNKNOWN_SOURCE),
            number=0,
        )
        if loser := _add(outer, entry, disk):
            beaten.append(loser)
    for entry in beaten:
        # No other entry has its content, so it must be restored, or missed, under some name.
        if entry.kind == "link" or not any(outer.holders_of(entry.sha256)):
            outer.put(entry.held_at(disk.free_place(entry)))


def _add(outer: Catalogue, entry: Entry, disk: Disk) -> Entry | None:
    """Both may list a place, as after nested runs of 1.1.0. The disk shows which is right, where
    the files' times would not survive a copy. Returns a file or link that has lost its place to
    other content, with that place still set."""
    rival = None if entry.place is None else outer.held(entry.place)
    if rival and _outweighs(rival, entry, disk):
        ended = entry._replace(until=entry.since if entry.is_live else entry.until)
        number = outer.put(ended.unheld()).number
        return None if entry.kind == "folder" else ended._replace(number=number)
    earlier = outer.live(entry.path) if entry.is_live and entry.kind != "lack" else None
    if earlier:
        earlier = outer.put(earlier._replace(until=entry.since))
        if rival and rival.number == earlier.number:
            rival = earlier
    if rival:
        outer.put(rival.unheld())
    outer.put(entry)
    if not rival or rival.kind == "folder" or rival.content == entry.content:
        return None
    return rival


def _outweighs(rival: Entry, entry: Entry, disk: Disk) -> bool:
    if rival.content == entry.content:
        return False
    if rival.kind == "file" and disk.exists(rival.archive):
        return disk.hash_in(rival.archive) == rival.sha256
    return rival.kind != "file" and entry.kind == "file" and not disk.exists(entry.archive)
