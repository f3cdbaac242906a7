"""What a finished run concludes from the things that it did not see."""

from iwt.catalogue.entries import UNKNOWN_SOURCE, Entry
from iwt.catalogue.reading import UNFINISHED
from iwt.catalogue.table import LIVE
from iwt.storage.paths import is_within, to_bytes
from iwt.storage.stores import look
from iwt.trees.holdings import Holdings
from iwt.trees.recording import Recorder
from iwt.trees.sources import IS_UNSEEN, Sources


def end_what_has_gone(holdings: Holdings, sources: Sources, recorder: Recorder) -> int:
    """A run speaks only of its own sources, and of what it walked there. Returns how many files
    have gone."""
    catalogue, own, gone = holdings.catalogue, _own_sources(holdings, sources, recorder), 0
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
            gone += entry.kind == "file"
    earlier = f"{LIVE} AND kind = 'lack' AND since < {recorder.run}"
    for lack in catalogue.where(earlier):
        if _is_made_good(lack, holdings.location.prefix, sources, own):
            recorder.end(lack)
    return gone


def _own_sources(holdings: Holdings, sources: Sources, recorder: Recorder) -> set[int]:
    """Those that it walked, and those that they must once have been: it has seen their files again,
    and they are not known to be anywhere else. A disk may be mounted in another place."""
    own = set(sources.scopes)
    for number in recorder.sources_met - own:
        former = holdings.catalogue.sources.get(number)
        if not former or (former.origin and not look(former.origin)):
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
