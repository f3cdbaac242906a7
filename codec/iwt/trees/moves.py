"""Finds the entries of archives that have been moved inside the root."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from iwt.batch.tasks import Remark
from iwt.catalogue.entries import Entry
from iwt.catalogue.table import HELD_FILE
from iwt.storage.names import unnumbered
from iwt.storage.paths import is_within, last_part, parent, split
from iwt.storage.status import FileStatus
from iwt.storage.stores import kind_of
from iwt.trees.holdings import Holdings, composed, original_of

_MOST_CANDIDATES = 64
"""Of the many files that may share one content, such as all that are empty."""


def follow_moves(holdings: Holdings, also_renamed: bool) -> Iterator[Remark]:
    """Give each stray archive the missing entry that has its content, and warn of that.

    An archive that has another name than it had would be restored under that name, which may be a
    mistake. So it counts as moved only if `also_renamed`.
    """
    if not holdings.catalogue.first(HELD_FILE):
        return
    for stray in holdings.strays():
        owner = holdings.catalogue.owner_of(stray)
        if (owner and owner.place) or holdings.why_no_archive(stray):
            continue  # it has come along with its folder, or is no archive
        entry = _former_entry(holdings, stray, also_renamed)
        if entry and entry.archive:
            old, new = _move(holdings, entry, entry.archive, stray)
            text = f"it was moved here from {holdings.location.path_of(old)}"
            yield Remark(holdings.location.path_of(new), text, "warning")


def _former_entry(holdings: Holdings, stray: str, also_renamed: bool) -> Entry | None:
    directory = holdings.directory_of(stray)
    if not directory or not directory.original:
        return None
    sha256 = directory.original.sha256.hex()
    holders = holdings.catalogue.holders_of(sha256)
    absent = (each for each in holders if not holdings.exists(each.archive))
    candidates = list(islice(absent, _MOST_CANDIDATES))
    best = max(candidates, key=partial(_likeness, holdings, stray, directory.status), default=None)
    if best and (also_renamed or _shared_parts(best.archive or "", stray)):
        return best
    # A run that was killed, or one without -a, may have set it aside and put another in its place.
    former = holdings.catalogue.held(unnumbered(original_of(stray)) or "")
    is_displaced = former and former.sha256 == sha256 != holdings.hash_in(former.archive)
    return former if is_displaced and (also_renamed or holdings.has_unfinished_run) else None


def _likeness(
    holdings: Holdings, stray: str, status: FileStatus | None, entry: Entry
) -> tuple[bool, bool, int, bool]:
    """Tells the entry of a moved archive from those of its duplicates, which may be lost."""
    old = entry.archive or ""
    shared = _shared_parts(old, stray)
    has_same_time = bool(status and entry.status and status.modified_ns == entry.status.modified_ns)
    is_folder_gone = not kind_of(holdings.location.path_of(parent(old)))
    return shared > 0, has_same_time, shared, is_folder_gone


def _shared_parts(old: str, new: str) -> int:
    """How many parts at their ends agree."""
    shared = 0
    while old and new and composed(last_part(old)) == composed(last_part(new)):
        old, new, shared = parent(old), parent(new), shared + 1
    return shared


def _move(holdings: Holdings, entry: Entry, old: str, new: str) -> tuple[str, str]:
    """Moves the highest folder that seems to have moved with it, or else the entry alone. Returns
    the old and the new name of what has moved."""
    catalogue, moved = holdings.catalogue, None
    for _ in range(_shared_parts(old, new)):
        (old_folder, _), (new_folder, _) = (
            split(moved[0] if moved else old),
            split(moved[1] if moved else new),
        )
        is_gone = old_folder and not kind_of(holdings.location.path_of(old_folder))
        is_new = new_folder and not next(catalogue.within("place", new_folder), None)
        if not is_gone or not is_new or is_within(new_folder, old_folder):
            break
        moved = old_folder, new_folder
    if moved and is_within(entry.place or "", moved[0]):
        catalogue.move_folder(*moved)
        return moved
    place = original_of(new)
    if place != entry.place:
        holdings.vacate(place)
    catalogue.put(entry.held_at(place, new))
    return old, new
