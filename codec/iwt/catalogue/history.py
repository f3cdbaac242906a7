"""The tree as a run saw it."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from operator import attrgetter
from typing import Literal, NamedTuple, get_args

from iwt.catalogue.entries import Entry, Run
from iwt.catalogue.reading import UNFINISHED
from iwt.catalogue.table import Catalogue
from iwt.errors import FileError, OptionError

AsOf = int | str | date | datetime
"""A run's number, "last", or a moment: a date or a time, also as ISO 8601 text. A date means its
end, and a time without a zone is local."""


class Moment(NamedTuple):
    """The runs that had happened by then."""

    runs: frozenset[int]

    def has(self, entry: Entry) -> bool:
        return entry.since in self.runs and entry.until not in self.runs


def parse_as_of(as_of: AsOf) -> int | datetime | None:
    """None for the last run."""
    if isinstance(as_of, str):
        if as_of == "last":
            return None
        if as_of.isascii() and as_of.isdecimal() and len(as_of) < len("20240101"):
            return int(as_of)
        try:
            is_date = len(as_of) <= len("2024-01-01")
            as_of = date.fromisoformat(as_of) if is_date else datetime.fromisoformat(as_of)
        except ValueError:
            wanted = "a run's number, last, or a date such as 2024-03-31 or 2024-03-31T18:00"
            raise OptionError(f"{as_of!r} is not a run; give {wanted}") from None
    if isinstance(as_of, int):
        return as_of
    if not isinstance(as_of, datetime):
        as_of = datetime.combine(as_of, time()) + timedelta(days=1, microseconds=-1)
    try:
        return as_of.astimezone(UTC)
    except (OverflowError, ValueError):
        raise OptionError(f"the time {as_of} is out of range") from None


def moment_of(catalogue: Catalogue, as_of: AsOf) -> Moment:
    wanted, last = parse_as_of(as_of), catalogue.last_run
    if isinstance(wanted, datetime):
        # Runs that came with an inner catalogue have later numbers than their dates.
        runs = frozenset(run.number for run in catalogue.runs.values() if run.time <= wanted)
        if not runs:
            raise FileError(f"it has no run as early as {wanted.astimezone():%Y-%m-%d %H:%M:%S}")
        return Moment(runs)
    if wanted is not None and not 1 <= wanted <= last:
        raise FileError(f"it has no run {wanted}; its runs are 1 to {last}")
    named = catalogue.spool.rows("SELECT since FROM entries UNION SELECT until FROM entries")
    known = {*catalogue.runs, *(number for (number,) in named if number is not None)}
    return Moment(frozenset(number for number in known if number <= (wanted or last)))


def holder_of(catalogue: Catalogue, entry: Entry) -> Iterator[Entry]:
    """The entries whose archives hold a file's content: first itself, then its own path's."""
    if entry.place is not None:
        yield entry
    if entry.sha256:
        others = (each for each in catalogue.holders_of(entry.sha256) if each != entry)
        yield from sorted(others, key=lambda each: each.path != entry.path)


Change = Literal["added", "changed", "gone", "failed"]


def changes_by_run(catalogue: Catalogue, folder: str) -> Iterator[tuple[Run, list[int]]]:
    """How many files and links within one folder each run found with each kind of change."""
    counts = Counter((number, change) for number, change, _ in each_change(catalogue, folder))
    for number, run in sorted(catalogue.runs.items()):
        yield run, [counts[number, change] for change in get_args(Change)]


def each_change(
    catalogue: Catalogue, folder: str, run: int | None = None
) -> Iterator[tuple[int, Change, Entry]]:
    """With the number of its run. If one `run` is given, only its changes are reliable."""
    test = "kind != 'folder' AND since IS NOT until AND (? IS NULL OR ? IN (since, until))"
    for _, entries in groupby(catalogue.within("path", folder, test, run, run), attrgetter("path")):
        yield from _changes_of(list(entries))


def _changes_of(versions: list[Entry]) -> Iterator[tuple[int, Change, Entry]]:
    """Of one path."""
    starts = {entry.since for entry in versions if entry.kind != "lack"}
    ends = {entry.until for entry in versions if entry.kind != "lack"}
    for entry in versions:
        if entry.kind == "lack":
            if entry.cause != UNFINISHED:
                yield entry.since, "failed", entry
            continue
        yield entry.since, "changed" if entry.since in ends else "added", entry
        if entry.until is not None and entry.until not in starts:
            yield entry.until, "gone", entry
