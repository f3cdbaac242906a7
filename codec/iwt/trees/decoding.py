"""A run of `decode -a`: all that it needs besides the calls of `decode_file`.

A catalogue is data. Its names were checked as it was read, every folder above a path is a real one
when anything is written there, and symbolic links are made after all files.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Done, Job, Remark, Tally, Task, remarking
from iwt.catalogue.entries import UNKNOWN_SOURCE, Entry
from iwt.catalogue.history import AsOf, Moment, holder_of, moment_of
from iwt.catalogue.journal import remove_catalogue
from iwt.catalogue.table import LIVE
from iwt.errors import FileError, IwtError, OptionError, blaming, cause_of
from iwt.storage.names import CATALOGUE, ORIGINAL
from iwt.storage.opening import open_source
from iwt.storage.paths import HERE, below, from_bytes, parent, to_bytes
from iwt.storage.sources import sha256
from iwt.storage.status import FileStatus
from iwt.storage.stores import is_same, kind_of, look, store_of
from iwt.trees.auditing import SWAPPED, Audit
from iwt.trees.layout import Layout
from iwt.trees.taking_out import TakenOut
from iwt.trees.walking import Filter, walk_with_stats

_NO_CATALOGUE = (
    "it has no catalogue, so links and the owners, permissions and times of directories are not "
    "restored"
)
EARLIER = "earlier"
"""The tally of what was restored though it is no longer part of the tree."""
_AS_IT_WAS = {"format": ORIGINAL}


class Wanted(NamedTuple):
    """Which part of the archive is restored."""

    takes: Filter | None = None
    makes: Callable[[str], bool] | None = None
    """If it is given, a folder that it refuses is made only for what lies in it."""
    as_of: AsOf | None = None


class _Tag(NamedTuple):
    sha256: str | None
    group: str | None
    """The same for files that are to be hard links of each other."""
    status: FileStatus | None
    """As a run saw it. Its archive may record another."""


class TreeDecoder(Supervisor):
    """Restores the archives below `source`. With `removing`, the catalogue goes too, once every
    archive has gone."""

    def __init__(
        self, source: str, target: str | None, wanted: Wanted, removing: bool, limits: Limits
    ) -> None:
        if removing and wanted.as_of is not None:
            raise OptionError("an earlier state of the tree is restored without removing archives")
        self._audit, self._wanted, self._removing = (
            Audit(source, wanted.takes, limits),
            wanted,
            removing,
        )
        self._location, self._catalogue = self._audit.location, self._audit.catalogue
        self._root = source if target is None else target
        self._layout = Layout(self._root, self._audit, wanted.makes)
        self._taken_out = TakenOut(limits)
        self._is_whole = wanted.takes is None
        """So far, everything that the catalogue lists has come back."""
        self._catalogue.spool.run("CREATE TABLE leaders (grouping PRIMARY KEY, name) WITHOUT ROWID")

    def tasks(self, reads_heads: bool = False) -> Iterator[Task]:
        """It writes nothing. Unless it `reads_heads`, an archive that was swapped shows only once
        it is restored."""
        for task in self._tasks(reads_heads):
            self._is_whole &= not isinstance(task, Remark) or task.kind != "failed"
            yield task

    def _tasks(self, reads_heads: bool) -> Iterator[Task]:
        audit, as_of = self._audit, self._wanted.as_of
        yield from audit.survey(self._root)
        if as_of is None:
            yield from self._everything(reads_heads)
        else:
            with remarking(self._location.folder) as remarks:
                if not audit.holdings.catalogues:
                    raise FileError("it has no catalogue, so its earlier states are not known")
                moment = moment_of(self._catalogue, as_of)
            yield from remarks or self._as_it_was(moment)
        yield from self._layout.links_in_the_way()

    def _everything(self, reads_heads: bool) -> Iterator[Task]:
        audit, prefix, is_empty = self._audit, self._location.prefix, True
        for held in audit.archives(reads_heads):
            if isinstance(held, Remark):
                yield held
                continue
            is_empty = False
            if held.fault:
                yield Remark(held.job.source, held.fault)
            entry = None if held.fault else held.entry
            yield self._job(held.job._replace(must_stay=bool(held.fault)), entry, None)
        for entry in audit.missing():
            is_empty = False
            if not self._was_restored(entry):
                yield audit.missed(entry)
        yield from map(audit.lacked, audit.lacks())
        for name in audit.holdings.unlisted_folders():
            self._layout.add(name, Entry("folder", name))
        for entry in self._catalogue.within("place", prefix, "kind != 'file'"):
            self._layout.add(entry.place or "", entry)
        if not audit.holdings.catalogues:
            nothing = "there is nothing to restore: it holds no .iwt file"
            text = nothing if is_empty else _NO_CATALOGUE
            yield Remark(self._location.folder, text, "failed" if is_empty else "warning")
        elif is_empty and self._layout.is_empty and self._wanted.takes is None:
            yield Remark(
                self._location.folder,
                "there is nothing to restore: the catalogue lists nothing here",
            )
        yield from audit.closing_words()
        earlier = self._catalogue.within("place", prefix, f"(NOT {LIVE} OR path != place)")
        yield Tally({EARLIER: sum(self._audit.takes(each.place, each.kind) for each in earlier)})

    def _as_it_was(self, moment: Moment) -> Iterator[Task]:
        audit, is_empty = self._audit, True
        for entry in self._catalogue.within("path", self._location.prefix, "kind != 'lack'"):
            if not moment.has(entry):
                continue
            is_empty = False
            if entry.kind != "file":
                self._layout.add(entry.path, entry)
            elif audit.takes(entry.path, "file"):
                yield self._earlier_file(entry)
        yield from (audit.lacked(lack) for lack in audit.lacks("1") if moment.has(lack))
        if is_empty:
            yield Remark(self._location.folder, "it was not part of the tree at that run")

    def _earlier_file(self, entry: Entry) -> Job | Remark:
        """Any archive of its content will do."""
        lost, name = None, self._location.inner(entry.path)
        for holder in holder_of(self._catalogue, entry):
            path = self._location.path_of(holder.archive or "")
            if (stat := look(path)) and stat.kind == "file":
                job = Job(path, None, name, size=stat.size, identity=stat.identity)
                status = entry.status
                if status and entry.source == UNKNOWN_SOURCE:  # version 1 kept only their names
                    status = None if holder == entry else status._replace(attributes=())
                return self._job(job, entry, status)
            lost = lost or holder
        if lost:
            return self._audit.missed(lost)
        text = (
            "it cannot be restored: its archive was forgotten, overwritten or taken out on purpose"
        )
        return Remark(below(self._root, name), text)

    def _job(self, job: Job, entry: Entry | None, status: FileStatus | None) -> Job:
        assert job.name is not None
        self._layout.need(parent(job.name))
        group = _group_of(entry) if entry else None
        return job._replace(
            target=below(self._root, job.name),
            options=_AS_IT_WAS,
            locks=(group,) if group else (),
            tag=_Tag(entry.sha256 if entry else None, group, status),
        )

    def _was_restored(self, entry: Entry) -> bool:
        """By a run that removed its archive, and was killed before it could record that."""
        name = self._location.inner(entry.place or "")
        try:
            if kind_of(path := self._layout.safe_path(name)) != "file":
                return False
            with open_source(path) as file:
                if sha256(file.source).hex() != entry.sha256:
                    return False
        except IwtError:
            return False
        if group := _group_of(entry):
            self._lead(group, name)
        if self._removing:
            self._taken_out.note(self._location.path_of(entry.archive or ""), entry.sha256)
        return True

    def start(self) -> Iterator[Remark]:
        return self._noting(self._layout.open_folders())

    def _noting(self, remarks: Iterator[Remark]) -> Iterator[Remark]:
        for remark in remarks:
            self._is_whole &= remark.kind != "failed"
            yield remark

    def prepare(self, job: Job) -> Job:
        path = self._layout.safe_path(job.name or "")
        if leader := self._leader_of(job.tag.group):
            with suppress(OSError):  # `record` tries again
                store_of(path).make_hard_link(path, leader)
        return job

    def _lead(self, group: str, name: str) -> None:
        row = to_bytes(group), to_bytes(name)
        self._catalogue.spool.run("INSERT OR IGNORE INTO leaders VALUES (?, ?)", *row)

    def _leader_of(self, group: str | None) -> str | None:
        """The path of the first of these hard links that has been restored."""
        query = "SELECT name FROM leaders WHERE grouping = ?"
        row = self._catalogue.spool.run(query, to_bytes(group)) if group else None
        return self._layout.safe_path(from_bytes(row[0])) if row else None

    def record(self, event: Done) -> Sequence[Remark]:
        job, result = event
        tag: _Tag = job.tag
        if tag.sha256 and result.info.source_sha256 != tag.sha256:
            self._is_whole = False
            return [Remark(job.source, f"{SWAPPED}; that content was restored as {job.target}")]
        self._is_whole &= not result.damage
        if job.name == CATALOGUE and is_same(self._root, self._location.root):
            self._taken_out.leave_alone(self._root)
        if not job.must_stay:
            self._taken_out.record(event)
        if not tag.status and not tag.group:
            return ()
        path = below(self._root, job.name or "")
        with remarking(path) as remarks:
            if tag.group and result.verified:
                remarks += self._join(tag.group, job.name or "")
            if tag.status:
                refusals = store_of(path).set_status(path, tag.status, privileged=True)
                remarks += (Remark(path, refusal, "warning") for refusal in refusals)
        return list(self._noting(iter(remarks)))

    def _join(self, group: str, name: str) -> Iterator[Remark]:
        self._lead(group, name)
        path, leader = below(self._root, name), self._leader_of(group)
        if leader and not is_same(leader, path):
            try:
                store_of(path).make_hard_link(path, leader, replace=True)
                store_of(path).sync(parent(path) or HERE)
            except OSError as error:
                yield Remark(path, f"hard links become copies: {cause_of(error)}", "warning")

    def record_failure(self, job: Job, error: IwtError) -> None:
        self._is_whole = False

    def finish(self) -> Iterator[Remark]:
        yield from self._noting(self._layout.make_links())
        # The catalogue may lie among the restored files, and changing it changes their folder.
        own = {"", *self._audit.holdings.inner} if self._removing else set()
        kept_open = {self._location.inner(name) for name in own}
        yield from self._noting(self._layout.close_folders(kept_open, durably=self._removing))
        if self._removing:
            yield from self._drop_catalogues()
            yield from self._taken_out.finish()
            yield from self._layout.close_again(kept_open)

    def _drop_catalogues(self) -> Iterator[Remark]:
        if not self._is_whole or self._location.prefix:
            return
        for seen in walk_with_stats(self._location.folder, True, self._root):
            if isinstance(seen, Remark) and seen.kind == "failed":
                yield seen._replace(text=f"{seen.text}; so the catalogue is kept")
                return
            if isinstance(seen, Remark) or seen.stat.kind != "file":
                continue
            if not self._audit.holdings.why_no_archive(seen.name):
                return
        for loaded in self._audit.holdings.catalogues:
            with remarking(loaded.path) as remarks, blaming(loaded.path):
                if loaded.is_current():  # or a restored file has its name
                    remove_catalogue(loaded)
            yield from remarks

    def close(self) -> None:
        try:
            self._taken_out.close()
        finally:
            self._audit.close()


def _group_of(entry: Entry) -> str | None:
    """Names that shared a file once may have parted between runs."""
    return f"{entry.inode} {entry.sha256} {entry.status}" if entry.inode else None
