"""What a finished run concludes from the things that it did not see."""

from collections import Counter
from collections.abc import Iterator

from iwt.batch.tasks import Remark, Tally
from iwt.catalogue.entries import UNKNOWN_SOURCE, Entry
from iwt.catalogue.reading import UNFINISHED
from iwt.catalogue.table import LIVE
from iwt.storage.paths import is_within, to_bytes
from iwt.storage.stores import look
from iwt.trees.holdings import Holdings
from iwt.trees.recording import GONE, Recorder
from iwt.trees.sources import IS_UNSEEN, Sources


def end_what_has_gone(
    holdings: Holdings, sources: Sources, recorder: Recorder
) -> Iterator[Remark | Tally]:
    """A run speaks only of its own sources, and of what it walked there."""
    catalogue, own = holdings.catalogue, _own_sources(holdings, sources, recorder)
    gone: Counter[int] = Counter()
    unseen = f"{LIVE} AND kind != 'lack' AND {IS_UNSEEN}"
    for entry in catalogue.within("path", holdings.location.prefix, unseen, backwards=True):
        if entry.source not in own or entry.note == "removed":
            continue
        if not sources.would_have_seen(entry.path, entry.kind == "folder"):
            continue
        if entry.kind == "file" and _was_removed(holdings, entry):
            catalogue.put(entry._replace(note="removed"))
        elif entry.kind != "folder" or not _holds_anything(holdings, entry):
            recorder.end(entry)
            gone[entry.source] += entry.kind == "file"
    earlier = f"{LIVE} AND kind = 'lack' AND since < {recorder.run}"
    for lack in catalogue.where(earlier):
        if _is_made_good(lack, holdings.location.prefix, sources, own):
            recorder.end(lack)
    yield from _warnings(holdings, sources, recorder, +gone)
    yield Tally({GONE: gone.total()})


def _warnings(
    holdings: Holdings, sources: Sources, recorder: Recorder, gone: Counter[int]
) -> Iterator[Remark]:
    for number, count in gone.items():
        former = holdings.catalogue.sources.get(number)
        if number not in sources.scopes:
            what = former.origin if former else "the one that the archive was made from"
            why = f"this source is taken for {what}, since it has most of its files"
        elif not recorder.sources_met[number]:
            why = "the source has none of its earlier files, as if a disk were not mounted"
        else:
            continue
        text = f"{why}; {count} of them count as gone, though their archives stay"
        yield Remark(holdings.location.folder, text, "warning")


def _own_sources(holdings: Holdings, sources: Sources, recorder: Recorder) -> set[int]:
    """Those that it walked, and those that they must once have been: it has seen most of their
    files again, and they are not known to be anywhere else. A disk may be mounted in another place,
    and version 1 of the catalogue did not record sources."""
    own = set(sources.scopes)
    test = f"{LIVE} AND kind = 'file' AND source = ? AND {IS_UNSEEN}"
    for number in recorder.sources_met.keys() - own:
        former, met = holdings.catalogue.sources.get(number), recorder.sources_met[number]
        unseen = sum(
            each.note != "removed" and sources.would_have_seen(each.path, is_folder=False)
            for each in holdings.catalogue.within("path", holdings.location.prefix, test, number)
        )
        has_moved = former and former.origin and not look(former.origin) and met > unseen
        if has_moved or (not former and met >= unseen):
            own.add(number)
    return own


def _was_removed(holdings: Holdings, entry: Entry) -> bool:
    """By `encode --rm` without -a, which only its archive shows."""
    directory = holdings.directory_of(entry.archive) if entry.archive else None
    return entry.note != "sole" and directory is not None and directory.is_sole


def _holds_anything(holdings: Holdings, folder: Entry) -> bool:
    test = f"{LIVE} AND kind != 'lack' AND path != ?"
    return any(holdings.catalogue.within("path", folder.path, test, to_bytes(folder.path)))


def _is_made_good(lack: Entry, target: str, sources: Sources, own: set[int]) -> bool:
    """This run has tried again, and has a lack of its own if it failed too."""
    if lack.source == UNKNOWN_SOURCE:  # all that is known of it is the folder that it was to go to
        return lack.path == target or sources.has_seen(lack.path)
    if lack.cause != UNFINISHED:
        has_looked = lack.source in own and sources.would_have_seen(lack.path, is_folder=False)
        return has_looked or (lack.source in own and sources.has_seen(lack.path))
    scopes = (
        [sources.scopes[lack.source]] if lack.source in sources.scopes else sources.scopes.values()
    )
    is_covered = lack.source in own and any(is_within(lack.path, scope) for scope in scopes)
    return is_covered and (lack.note == "partial" or not sources.is_partial)
