"""What one run adds to the history. Nothing here touches an archive."""

from collections import Counter
from collections.abc import Iterator

from iwt.batch.tasks import Remark, remarking
from iwt.catalogue.entries import UNKNOWN_SOURCE, Entry, Note
from iwt.catalogue.table import LIVE
from iwt.container.records import Directory
from iwt.storage.names import unnumbered
from iwt.storage.paths import lineage
from iwt.storage.stores import store_of
from iwt.trees.holdings import Holdings, original_of

NEW, CHANGED, UNCHANGED, GONE = "new", "changed", "unchanged", "gone"


class Recorder:
    def __init__(self, holdings: Holdings, run: int) -> None:
        self._holdings, self._catalogue, self.run = holdings, holdings.catalogue, run
        self.sources_met: Counter[int] = Counter()
        """How many of each source's files this run has seen again."""

    def saw(self, new: Entry) -> str:
        """Make it the live and the held entry of its path. Returns what that was to the tree."""
        catalogue, path = self._catalogue, new.path
        holder = catalogue.held(path)
        if holder and holder.content != new.content:
            self._holdings.vacate(path)
            holder = None
        is_holder_live = holder and holder.path == path and holder.is_live
        live = holder if is_holder_live else catalogue.live(path)
        if holder and not is_holder_live:
            catalogue.put(holder.unheld())
        if not live:
            catalogue.put(new._replace(since=self.run))
            return NEW
        if live.kind == new.kind == "file" and live.since != self.run:
            self.sources_met[live.source] += 1
        if live.kind == "folder" and new.kind != "folder":  # its archives had been moved away
            self.end_all_within(path)
        is_same = _is_same_version(live, new)
        if not is_same and not (is_holder_live and live.since == self.run):
            ended = live._replace(until=self.run)
            catalogue.put(ended.unheld() if is_holder_live else ended)
            catalogue.put(new._replace(since=self.run))
            return CHANGED
        if live.place not in (None, path):  # the archive that held it was moved, and stays so
            catalogue.put(live._replace(since=self.run, until=self.run, number=0))
        new = new._replace(since=live.since, number=live.number)
        if new != live:
            catalogue.put(new)
        return UNCHANGED if is_same else CHANGED

    def lack(self, path: str, cause: str, source: int, note: Note = "") -> Entry:
        lack = Entry("lack", path, cause=cause, since=self.run, source=source, note=note)
        return self._catalogue.put(lack)

    def end(self, entry: Entry) -> Entry:
        return self._catalogue.put(entry._replace(until=self.run)) if entry.is_live else entry

    def end_all_within(self, folder: str) -> None:
        for entry in self._catalogue.within("path", folder, LIVE):
            self.end(entry)

    def give_up(self, entry: Entry, why: Note, ends: bool = True) -> None:
        """Its content is no longer expected to be there."""
        until = self.run if entry.is_live and ends else entry.until
        # An archive that stays is known by its name, so that it is not taken for a stray.
        archive = (entry.archive or "") if why == "forgotten" else ""
        self._catalogue.put(entry._replace(place=None, odd_archive=archive, until=until, note=why))

    def adopt_strays(self) -> Iterator[Remark]:
        """List the folders and archives that came by other ways than a run."""
        for name in self._holdings.unlisted_folders():
            with remarking(self._holdings.location.path_of(name)) as remarks:
                self.adopt_folder(name)
            yield from (remark._replace(kind="warning") for remark in remarks)
        for stray in self._holdings.strays():
            if not self._holdings.why_no_archive(stray):
                self.adopt(stray)

    def adopt_folder(self, name: str) -> None:
        path = self._holdings.location.path_of(name)
        status = store_of(path).status(path, store_of(path).stat(path, follow=True))
        self._add(Entry("folder", name, name, status))

    def adopt(self, archive: str) -> None:
        """One whose head cannot be read stays a stray, and audits go on failing it."""
        if directory := self._holdings.directory_of(archive):
            entry = entry_for(original_of(archive), archive, directory)
            self._add(entry._replace(note="removed" if directory.is_sole else ""))

    def _add(self, entry: Entry) -> None:
        holder = self._catalogue.held(entry.path)
        if holder and (holder.kind != "file" or self._holdings.exists(holder.archive)):
            entry = entry.held_at(self._holdings.free_place(entry), entry.archive)
        elif not any(map(unnumbered, lineage(entry.path) if "~" in entry.path else ())):
            self.saw(entry)
            return
        # What was set aside is held, but no run has seen it under that name.
        self._holdings.vacate(entry.place or "")
        self._catalogue.put(entry._replace(since=self.run, until=self.run))


def entry_for(path: str, archive: str, directory: Directory) -> Entry:
    original = directory.original
    entry = Entry("file", path, status=directory.status).held_at(path, archive)
    return entry._replace(size=original.size, sha256=original.sha256.hex()) if original else entry


def _is_same_version(live: Entry, new: Entry) -> bool:
    if live.content != new.content:
        return False
    # The text that hard links share changes when a source moves to another disk, so only its
    # coming or going counts.
    if bool(live.inode) != bool(new.inode) and live.source != UNKNOWN_SOURCE:
        return False
    if live.source == UNKNOWN_SOURCE and live.kind == "file" and live.status and new.status:
        return live.status.modified_ns == new.status.modified_ns  # version 1 kept only some of it
    return live.status == new.status
