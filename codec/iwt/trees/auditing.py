"""Holds a tree of archives against its catalogue, and against its originals."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.batch.tasks import Job, Remark, Tally, remarking
from iwt.catalogue.entries import Entry
from iwt.catalogue.locating import Location
from iwt.catalogue.reading import UNFINISHED
from iwt.catalogue.table import HELD_FILE, LIVE
from iwt.storage.names import CATALOGUE, encoded_name, unnumbered
from iwt.storage.paths import below, is_within, lineage, to_bytes
from iwt.storage.stores import is_same, look, store_of
from iwt.trees.holdings import Holdings, Present, composed, original_of
from iwt.trees.moves import follow_moves
from iwt.trees.walking import EXCLUDED, Filter, Seen, is_taken, walk_with_stats

MISSING = "it is missing, though the catalogue lists it"
SWAPPED = "it was swapped: the catalogue lists other content under this name"
UNLISTED = "it is not in the catalogue; iwt encode -a would add it"
_REBUILT = (
    "the catalogue was rebuilt after damage, so files that were lost before then may not show; "
    "run iwt repair -r --from if you have a copy, and then delete this file"
)
LOST = "lost"
"""The tally of the archives that are missing or swapped."""
CHECKED, UNCHECKED = "checked", "unchecked"
"""The tallies of folders whose completeness a catalogue vouches for, and of the others."""
OTHER_PARTS = "other_parts"


class Held(NamedTuple):
    """An archive that is there."""

    job: Job
    """To read it. Its name is that of the original, below the folder that was named."""
    entry: Entry | None
    fault: str | None = None


class Part(NamedTuple):
    """One of several shares of a tree. A file's share depends only on its name."""

    number: int
    """From 1."""
    of: int

    def has(self, name: str) -> bool:
        if self.of == 1:
            return True
        digest = hashlib.sha256(to_bytes(composed(name))).digest()
        return int.from_bytes(digest[:8]) % self.of == self.number - 1


WHOLE = Part(1, 1)


class Audit:
    """Of one folder. Only the archives of its `part` are read, but any that is missing shows."""

    def __init__(
        self, folder: str, takes: Filter | None, limits: Limits, part: Part = WHOLE
    ) -> None:
        self._part, self.in_other_parts = part, 0
        self.holdings, self._takes = Holdings(folder, limits), takes
        self.location, self.catalogue = self.holdings.location, self.holdings.catalogue
        self.is_unchecked, self.is_filtered = False, takes is not None

    def close(self) -> None:
        self.holdings.close()

    def load(self) -> list[Remark]:
        with remarking(below(self.location.root, CATALOGUE)) as remarks:
            self.holdings.load()
        return remarks

    def survey(self, avoided: str | None = None, loads: bool = True) -> Iterator[Remark]:
        """What is wrong with the folder and its catalogue, apart from single archives."""
        if loads:
            yield from self.load()
        self.holdings.respell_folder()
        self.holdings.survey(avoided, self._takes)
        yield from self.holdings.remarks
        yield from (
            Remark(each.path, each.fault) for each in self.holdings.catalogues if each.fault
        )
        yield from follow_moves(self.holdings, also_renamed=False)
        self.is_unchecked = not self.holdings.covers(self.location.prefix)
        if damaged := self.holdings.damaged_catalogue():
            self.is_unchecked = True
            yield Remark(damaged, _REBUILT, "warning")

    def takes(self, name: str | None, kind: str) -> bool:
        """Whether the user asked for what has this name below the root."""
        if name is None or not is_within(name, self.location.prefix):
            return False
        inner = self.location.inner(name)
        if kind == "file":
            inner = encoded_name(inner)
        return is_taken(self._takes, inner, kind == "folder")

    def archives(self, reads_heads: bool) -> Iterator[Held | Remark]:
        """Only if it `reads_heads` does it find those that were swapped."""
        for present in self.holdings.present():
            entry, path = present.entry, self.location.path_of(present.name)
            place = entry.place if entry and entry.place else original_of(present.name)
            if not entry and (reason := self.holdings.why_no_archive(present.name)):
                yield Remark(path, reason, "skipped")
            elif not self.takes(place, "file"):
                yield Remark(path, EXCLUDED, "skipped")
            elif not self._part.has(place):
                self.in_other_parts += 1
            else:
                name = self.location.inner(place)
                job = Job(path, None, name, size=present.size, identity=present.identity)
                yield Held(job, entry, self._fault(present, reads_heads))

    def _fault(self, present: Present, reads_head: bool) -> str | None:
        """None also if its head cannot be read, since its own job will say more of that."""
        if present.entry:
            found = self.holdings.hash_in(present.name) if reads_head else None
            return SWAPPED if found and found != present.entry.sha256 else None
        if not self.holdings.covers(present.name):
            self.is_unchecked = True
            return None
        return UNLISTED if self.holdings.directory_of(present.name) else None

    def missing(self) -> Iterator[Entry]:
        return (entry for entry in self.holdings.missing() if self.takes(entry.place, "file"))

    def missed(self, entry: Entry) -> Remark:
        return Remark(self.location.path_of(entry.archive or ""), MISSING)

    def lacks(self, test: str = LIVE) -> Iterator[Entry]:
        """What runs could not archive, of all that the user asked for."""
        for lack in self.holdings.lacks(test):
            held = self.catalogue.held(lack.path)
            kind = "folder" if held and held.kind == "folder" else "file"
            if is_within(self.location.prefix, lack.path) or self.takes(lack.path, kind):
                yield lack

    def lacked(self, lack: Entry) -> Remark:
        return lack_remark(self.location, lack)

    def closing_words(self) -> Iterator[Tally]:
        yield Tally({UNCHECKED if self.is_unchecked else CHECKED: 1})
        if self._part != WHOLE:
            yield Tally({OTHER_PARTS: self.in_other_parts})


def lack_remark(location: Location, lack: Entry) -> Remark:
    if lack.cause == UNFINISHED:
        text = f"run {lack.since} did not finish, so the tree may not be whole; run it again"
    elif not lack.path:
        text = f"run {lack.since} was not complete: {lack.cause}"
    else:
        text = f"run {lack.since} could not archive {lack.path}: {lack.cause}"
        text += "; run it again, or give that up with iwt forget"
    return Remark(below(location.root, CATALOGUE), text)


def audit_steps(
    roots: Sequence[str],
    against: str | None,
    takes: Filter | None,
    limits: Limits,
    part: Part = WHOLE,
) -> Iterator[Job | Remark | Tally]:
    """A job for each archive that is what the catalogue lists, and a failure for each that is
    missing, swapped or unlisted. With `against`, also for each original that has no archive."""
    with ExitStack() as opened:
        audits = []
        for root in roots:
            audit = opened.enter_context(closing(Audit(root, takes, limits, part)))
            yield from _steps_of(audit, against)
            audits.append(audit)
            if against is None:
                opened.close()
        if against is not None and audits:
            yield from _unarchived(against, audits, takes)


def _steps_of(audit: Audit, originals: str | None) -> Iterator[Job | Remark | Tally]:
    is_empty = True
    for remark in audit.survey():
        is_empty &= remark.kind != "failed"
        yield remark
    for held in audit.archives(reads_heads=True):
        if isinstance(held, Remark):
            yield held
            continue
        is_empty = False
        if held.fault:
            yield Remark(held.job.source, held.fault)
            if held.entry:
                yield Tally({LOST: 1})
        else:
            yield _with_original(held, originals)
    for entry in audit.missing():
        is_empty = False
        yield from (audit.missed(entry), Tally({LOST: 1}))
    yield from map(audit.lacked, audit.lacks())
    prefix, catalogue = audit.location.prefix, audit.catalogue
    has_no_files = catalogue.held(prefix) and not next(
        catalogue.within("place", prefix, HELD_FILE), None
    )
    if is_empty and not has_no_files and not audit.in_other_parts:
        what = ".iwt file that the patterns take" if audit.is_filtered else ".iwt file"
        yield Remark(audit.location.folder, f"there is nothing to verify: it holds no {what}")
    yield from audit.closing_words()


def _with_original(held: Held, originals: str | None) -> Job:
    """An earlier version has no original to compare with, nor has a file that a run found gone."""
    name = held.job.name or ""
    if originals is None:
        return held.job
    is_earlier = any(map(unnumbered, lineage(name))) or (held.entry and not held.entry.is_live)
    if is_earlier and not look(below(originals, name)):
        return held.job
    return held.job._replace(options={"against": below(originals, name)})


def _unarchived(originals: str, audits: list[Audit], takes: Filter | None) -> Iterator[Remark]:
    folders = [audit.location.folder for audit in audits]

    def takes_original(name: str, is_folder: bool) -> bool:
        if is_folder and any(is_same(below(originals, name), folder) for folder in folders):
            return False
        return not takes or takes(name if is_folder else encoded_name(name), is_folder)

    for seen in walk_with_stats(originals, False, folders[0], takes_original):
        if isinstance(seen, Remark):
            if seen.kind == "failed":
                yield seen
        elif seen.stat.kind == "file":
            if not any(_has_archive(audit, seen.name) for audit in audits):
                yield Remark(seen.path, f"it has no archive in {folders[0]}")
        elif covering := [a for a in audits if a.holdings.covers(a.location.name_of(seen.name))]:
            with remarking(seen.path) as remarks:
                if seen.name and not any(_lists(audit, seen) for audit in covering):
                    remarks.append(Remark(seen.path, "the catalogue does not list it as it is"))
            yield from remarks
        elif seen.stat.kind == "link":
            yield Remark(seen.path, "a symbolic link", "left out")


def _has_archive(audit: Audit, inner: str) -> bool:
    name = audit.location.name_of(inner)
    entry = audit.catalogue.held(name)
    if entry and entry.kind == "file":
        return audit.holdings.exists(entry.archive)
    is_forgotten = audit.holdings.why_no_archive(encoded_name(name)) is not None
    return audit.holdings.exists(encoded_name(name)) and not is_forgotten


def _lists(audit: Audit, seen: Seen) -> bool:
    entry = audit.catalogue.held(audit.location.name_of(seen.name))
    if not entry or entry.kind != seen.stat.kind:
        return False
    return entry.kind == "folder" or entry.target == store_of(seen.path).read_link(seen.path)
