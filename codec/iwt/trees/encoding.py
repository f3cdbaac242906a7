"""A run of `encode -a`: all that it needs besides the calls of `encode_file`."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from iwt.api.results import FileResult
from iwt.basics.limits import Limits
from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Done, Failure, Job, Remark, Tally, Task, Unchanged
from iwt.catalogue.entries import Entry, Note
from iwt.catalogue.journal import Journal, hold_lock
from iwt.catalogue.reading import UNFINISHED
from iwt.errors import IwtError, blaming
from iwt.storage.folders import make_folder
from iwt.storage.names import LONGEST_NAME, SUFFIX, substitute_name
from iwt.storage.opening import open_source
from iwt.storage.paths import below, last_part, lineage, parent, to_bytes
from iwt.storage.sources import sha256
from iwt.storage.store import Stat
from iwt.storage.stores import is_folder, kind_of, store_of
from iwt.trees.absences import end_what_has_gone
from iwt.trees.changing import keep_damaged, lock_inner_catalogues, tidy_up
from iwt.trees.holdings import Holdings
from iwt.trees.mirroring import Mirror
from iwt.trees.moves import follow_moves
from iwt.trees.recording import UNCHANGED, Recorder
from iwt.trees.sources import Listed, Sources
from iwt.trees.walking import Filter, is_kit

_WORTH_REUSING = 256
"""A smaller file is stored sooner than another archive of its content is found."""


class Choices(NamedTuple):
    removing: bool = False
    overwrite: bool = False
    quick: bool = False
    """A file whose size, time and status are as they were is taken as done, without reading it."""


class _Tag(NamedTuple):
    """What a job's supervisor knew as it listed the file."""

    name: str
    archive: str
    source: int
    inode: str
    """Empty unless it has, or had, other names."""
    looks_unchanged: bool
    may_be_rebuilt: bool
    """It may be what an archive of 1.0.0 gave back, which has other bytes than were archived."""


class TreeEncoder(Supervisor):
    """Fills the folder `target`, and keeps the catalogue that it belongs to."""

    def __init__(
        self, target: str, choices: Choices, ignored: Container[tuple[int, int]], limits: Limits
    ) -> None:
        self._choices, self._held = choices, ExitStack()
        self._holdings = holdings = Holdings(target, limits)
        self._location, self._catalogue = holdings.location, holdings.catalogue
        self._sources = Sources(holdings, ignored, self._lack)
        self._is_open = self._has_begun = False
        self._tally: Counter[str] = Counter()
        self._hashes: dict[str, str] = {}
        """Of the sources that are being worked on, where they were needed."""
        self._unfinished: list[Entry] = []

    def add(
        self, source: str, name: str, takes: Filter | None, follow: bool = False
    ) -> Iterator[Task]:
        """The tasks for `source`, which goes to `name` below the target. It writes nothing."""
        if not self._is_open:
            yield from self._open()
        for listed in self._sources.add(source, name, takes, follow):
            if isinstance(listed, Remark):
                yield listed
                continue
            holder = None if self._was_empty else self._catalogue.held(listed.name)
            if holder and holder.kind not in ("link", listed.stat.kind):
                was = "directory" if holder.kind == "folder" else "file"
                text = f"it used to be a {was}; the archive keeps that under a numbered name"
                yield Remark(listed.path, text, "warning")
            if listed.stat.kind == "file":
                if holder and (other := self._other_source(listed, holder)):
                    text = (
                        f"{other} has another file of this name, which this one displaces; "
                        "--relative would keep the two directories apart"
                    )
                    yield Remark(listed.path, text, "warning")
                try:
                    yield self._task(listed, holder if holder and holder.kind == "file" else None)
                except IwtError as error:
                    self._lack(listed.name, error.cause, listed.source)
                    yield Failure(listed.path, error)

    def _other_source(self, listed: Listed, holder: Entry) -> str | None:
        if holder.source == listed.source or not holder.is_live or holder.kind != "file":
            return None
        source, stat = self._catalogue.sources.get(holder.source), listed.stat
        is_alike = holder.status and holder.status.modified_ns == stat.modified_ns
        if not source or not source.origin or (is_alike and holder.size == stat.size):
            return None
        return source.origin if is_folder(source.origin) else None

    def _open(self) -> Iterator[Remark]:
        holdings, folder = self._holdings, self._location.folder
        self._is_open = True
        holdings.load()
        self._owns_top = self._catalogue.held(self._location.prefix) is not None
        if kind_of(folder, follow=True) == "folder":
            holdings.survey()
            with blaming(folder):
                entries = store_of(folder).entries(folder)
                self._owns_top |= bool(holdings.catalogues) and self._location.prefix == ""
                self._owns_top |= all(is_kit(below(folder, name)) for name, _ in entries)
        else:
            self._owns_top = True
        self._journal = Journal(self._location.root, self._catalogue, holdings.loaded)
        self._recorder = Recorder(holdings, self._catalogue.last_run + 1)
        self._mirror = Mirror(holdings, self._recorder, self._choices.removing)
        yield from follow_moves(holdings, also_renamed=True)
        yield from self._recorder.adopt_strays()
        self._was_empty = not self._catalogue.first("kind != 'lack'")
        adopted = () if holdings.catalogues else self._catalogue.within("place", "")
        if any(entry.note == "removed" for entry in adopted):
            text = (
                "it holds only copies but no catalogue, so a new one is begun; if the old one was "
                "lost, check the tree against a copy with iwt repair -r --from"
            )
            yield Remark(folder, text, "warning")
        self._has_inodes = self._catalogue.first("inode NOT NULL") is not None

    def _lack(self, name: str, cause: str, source: int) -> None:
        self._recorder.lack(name, cause, source)

    def _task(self, listed: Listed, holder: Entry | None) -> Task:
        stat, inner = listed.stat, self._location.inner(listed.name)
        was = holder.status if holder else None
        has_same_time = was is not None and was.modified_ns == stat.modified_ns
        looks_unchanged = has_same_time and holder is not None and holder.size == stat.size
        if holder and looks_unchanged and self._is_as_it_was(listed, holder):
            self._tally[UNCHANGED] += 1
            job = Job(listed.path, self._location.path_of(holder.archive or ""), inner)
            return Done(job, Unchanged(stat.size, holder.archive_size or 0, holder.sha256 or ""))
        archive = self._archive_for(listed, holder)
        inode = _inode_of(stat)
        # Its other names may have been removed already.
        if stat.links == 1 and not (self._has_inodes and self._linked(inode)):
            inode = ""
        is_rebuilt = has_same_time and not looks_unchanged and self._is_of_content(archive)
        tag = _Tag(listed.name, archive, listed.source, inode, looks_unchanged, is_rebuilt)
        target = self._location.path_of(archive)
        job = Job(listed.path, target, inner, size=stat.size, identity=stat.identity, tag=tag)
        if holder and not looks_unchanged:  # a job that reuses its archive must find that in place
            return job._replace(locks=(holder.sha256,))
        return job

    def _is_as_it_was(self, listed: Listed, holder: Entry) -> bool:
        """For --quick, which never vouches for a file that is to be deleted."""
        if not self._choices.quick or self._choices.removing:
            return False
        if holder.path != listed.name or not holder.is_live or holder.note == "removed":
            return False
        if holder.source != listed.source:
            return False
        if (holder.inode or listed.stat.links > 1) and holder.inode != _inode_of(listed.stat):
            return False
        if self._holdings.size_of(holder.archive) != holder.archive_size or not holder.archive_size:
            return False
        with suppress(OSError):
            return store_of(listed.path).status(listed.path, listed.stat) == holder.status
        return False

    def _linked(self, inode: str) -> list[Entry]:
        return list(self._catalogue.where("inode = ? AND place NOT NULL LIMIT 4", inode.encode()))

    def _is_of_content(self, archive: str) -> bool:
        directory = self._holdings.directory_of(archive)
        return bool(directory and directory.original and not directory.original.is_exact)

    def _archive_for(self, listed: Listed, holder: Entry | None) -> str:
        """The usual name, unless that is too long or something else needs it."""
        if holder and holder.odd_archive and self._holdings.size_of(holder.odd_archive) is not None:
            return holder.odd_archive
        usual = listed.name + SUFFIX
        if len(to_bytes(last_part(usual))) > LONGEST_NAME:
            return substitute_name(listed.name)
        beside = kind_of(listed.path + SUFFIX)
        is_taken = beside == "folder"
        if listed.is_in_place and beside:
            is_taken = beside != "file" or not self._holdings.is_archive(usual)
        if not is_taken and not self._was_empty:
            test = "(place = ?1 AND kind = 'folder') OR (archive = ?1 AND place != ?2)"
            is_taken = bool(self._catalogue.first(test, to_bytes(usual), to_bytes(listed.name)))
        return substitute_name(listed.name) if is_taken else usual

    def start(self) -> Iterator[Remark]:
        """Writes the catalogue with this run in it, and makes the folders."""
        if not self._sources.first:
            return
        first, location, holdings = self._sources.first, self._location, self._holdings
        with blaming(location.folder):
            make_folder(location.folder, first.path, 1 if first.name == location.prefix else 0)
            for name in reversed(list(lineage(location.prefix))):
                if not self._catalogue.held(name):
                    self._recorder.adopt_folder(name)
        hold_lock(self._held, location.root)
        lock_inner_catalogues(self._held, holdings)
        yield from keep_damaged(holdings)
        command = "encode -a --rm" if self._choices.removing else "encode -a"
        self._journal.begin_run(self._recorder.run, command, self._sources.named)
        note: Note = "partial" if self._sources.is_partial else ""
        for source, scope in self._sources.scopes.items():
            self._unfinished.append(self._recorder.lack(scope, UNFINISHED, source, note))
        self._journal.rewrite()
        self._has_begun = True
        tidy_up(holdings)
        yield from self._mirror.make(self._sources, self._owns_top)
        if self._choices.removing:  # the times of folders are about to change
            self._journal.flush()

    def prepare(self, job: Job) -> Job:
        tag: _Tag = job.tag
        target = self._mirror.safe_path(tag.archive)
        if tag.inode and self._share_archive(tag, target):
            return job
        if job.size < _WORTH_REUSING or tag.looks_unchanged and self._holdings.exists(tag.archive):
            return job
        if not self._catalogue.holds_size(job.size) and not self._sources.has_several_of_size(
            job.size
        ):
            return job
        return self._reusing(job)

    def _share_archive(self, tag: _Tag, target: str) -> bool:
        """Hard links share one archive, where the file system can do that."""
        for leader in self._linked(tag.inode):
            if leader.archive and leader.is_live and self._sources.has_seen(leader.path):
                with suppress(OSError):
                    store_of(target).make_hard_link(target, self._location.path_of(leader.archive))
                    return True
        return False

    def _reusing(self, job: Job) -> Job:
        """Of files with the same content, one is coded while the others wait for its archive."""
        if job.source not in self._hashes:
            with open_source(job.source) as opened:
                self._hashes[job.source] = sha256(opened.source).hex()
        digest = self._hashes[job.source]
        job = job._replace(locks=(*job.locks, digest))
        for holder in self._catalogue.holders_of(digest):
            if holder.archive and self._holdings.exists(holder.archive):
                return job._replace(options={"reuse": self._location.path_of(holder.archive)})
        return job

    def record(self, event: Done) -> Sequence[Remark]:
        job, result = event
        tag: _Tag = job.tag
        self._hashes.pop(job.source, None)
        note: Note = "removed" if result.removal or result.removed else ""
        if not note and result.info.only_copy:
            note = "sole"
        info, odd = result.info, "" if tag.archive == tag.name + SUFFIX else tag.archive
        new = Entry(
            "file", tag.name, tag.name, result._status, info.source_size, info.source_sha256
        )
        new = new._replace(
            inode=tag.inode, source=tag.source, note=note, odd_archive=odd, archive_size=info.size
        )
        remarks = self._make_way(job, new, result)
        self._tally[self._recorder.saw(new)] += 1
        self._journal.flush_if_long()
        return remarks

    def _make_way(self, job: Job, new: Entry, result: FileResult) -> list[Remark]:
        """Finds out what has become of the content that was held under its name."""
        tag: _Tag = job.tag
        old = self._catalogue.held(tag.name)
        if old and (old.kind != "file" or old.sha256 == new.sha256):
            old = None
        if result.set_aside:
            aside = below(parent(tag.archive), last_part(result.set_aside))
            if old and self._holdings.hash_in(aside) in (old.sha256, None):
                self._mirror.follow_aside(old, result.set_aside)
                return []
            found = self._holdings.hash_in(aside)
            forgotten = [e for e in self._holdings.forgotten_at(tag.archive) if e.sha256 == found]
            if forgotten:
                self._catalogue.put(forgotten[0]._replace(odd_archive=aside))
            else:
                self._recorder.adopt(aside)
        if not old or not (old := self._catalogue.held(tag.name)):
            return []
        was_there = self._holdings.size_of(old.archive) is not None
        is_overwritten = (
            self._choices.overwrite and not result.already_done and not result.set_aside
        )
        if was_there and (is_overwritten or tag.may_be_rebuilt):
            self._recorder.give_up(old, "replaced", ends=False)
            return []
        lost = self._holdings.vacate(tag.name)
        assert lost
        text = (
            f"its earlier archive is missing, and stays listed as {lost.place} until you bring it "
            "back with iwt repair --from, or give it up with iwt forget"
        )
        return [Remark(job.source, text, "warning")]

    def record_failure(self, job: Job, error: IwtError) -> None:
        tag: _Tag = job.tag
        self._hashes.pop(job.source, None)
        self._lack(tag.name, error.cause, tag.source)

    def flush(self) -> None:
        self._journal.flush()

    def finish(self) -> Iterator[Remark | Tally]:
        if not self._has_begun:
            return
        conclusions = list(end_what_has_gone(self._holdings, self._sources, self._recorder))
        for lack in self._unfinished:
            self._catalogue.remove(lack)
        self._mirror.note_times(self._sources)
        self._has_begun = False
        self._journal.finish()
        yield from (*conclusions, Tally(self._tally))

    def close(self) -> None:
        try:
            if self._has_begun:
                with suppress(IwtError):  # the next run finds the archives all the same
                    self._journal.flush()
        finally:
            self._has_begun = False
            self._held.close()
            self._holdings.close()


def _inode_of(stat: Stat) -> str:
    """With the time, because a removed file's number is given out again."""
    return f"{stat.identity[0]}:{stat.identity[1]}:{stat.modified_ns}"
