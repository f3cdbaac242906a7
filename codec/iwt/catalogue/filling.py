"""Makes up for a catalogue's damage from the catalogue of a copy of the tree."""

from iwt.catalogue.entries import Entry
from iwt.catalogue.reading import Loaded
from iwt.catalogue.table import Catalogue
from iwt.storage.paths import to_bytes


def is_contained(own: Catalogue, loaded: Loaded | None, copy: Catalogue) -> bool:
    """Whether the copy has every line that can still be read."""
    # Version 1 has no line for its run, which is dated by the file.
    runs = own.runs.items() if loaded and loaded.version != 1 else ()
    if any(copy.runs.get(number) != run for number, run in runs):
        return False
    return all(_has(copy, entry) for entry in own.within("path", ""))


def _has(catalogue: Catalogue, entry: Entry) -> bool:
    versions = catalogue.where("path = ?", to_bytes(entry.path))
    return any(each._replace(number=entry.number) == entry for each in versions)


def shares_history(own: Catalogue, loaded: Loaded, copy: Catalogue, copied: Loaded) -> bool:
    """One of them is an earlier state of the other, so a number means the same in both."""
    if loaded.version == 1 or copied.version == 1:
        return loaded.version == copied.version
    if loaded.revision is not None and loaded.revision == copied.revision:
        return True
    common = own.runs.keys() & copy.runs.keys()
    if any(own.runs[number].time != copy.runs[number].time for number in common):
        return False
    # The runs' lines may be the damaged ones, and two archives may be made in the same second.
    has_evidence = bool(common)
    for entry in own.within("path", "", "kind != 'lack'"):
        if other := copy.first("number = ? AND kind != 'lack'", entry.number):
            if (other.path, other.content) != (entry.path, entry.content):
                return False
            has_evidence |= entry.kind == "file"
    return has_evidence


def has_all_runs(own: Catalogue, copy: Catalogue) -> bool:
    """The copy was made after the last run that `own` knows of."""
    return own.runs.items() <= copy.runs.items() and own.last_run <= copy.last_run


def fill(own: Catalogue, loaded: Loaded, copy: Catalogue) -> int:
    """Add the lines that `own` has lost. Returns how many those are.

    What the copy learned from later runs stays out. So does an entry that a later one has
    outdated, since the copy cannot know how it ended.
    """
    last, added = own.last_run or copy.last_run, 0
    for number, run in copy.runs.items():
        if number not in own.runs and number <= last and loaded.version != 1:
            own.add_run(run)
            added += 1
    wanted = {number for (number,) in own.spool.rows("SELECT DISTINCT source FROM entries")}
    for entry in copy.within("path", "", "since <= ?", last):
        if loaded.version == 1:
            entry = entry._replace(number=0)
        if entry.until is not None and entry.until > last:
            entry = entry._replace(until=None).held_at(entry.path)
        if _is_lost(own, entry):
            own.put(entry)
            wanted.add(entry.source)
            added += 1
    for number in wanted.intersection(copy.sources).difference(own.sources):
        own.sources[number] = copy.sources[number]
        added += 1
    return added


def _is_lost(own: Catalogue, entry: Entry) -> bool:
    if own.first("number = ?", entry.number):
        return False
    if entry.kind == "lack":
        return entry.number > 0 and not entry.is_live
    is_place_taken = entry.place is not None and own.held(entry.place) is not None
    return not is_place_taken and not (entry.is_live and own.live(entry.path))
