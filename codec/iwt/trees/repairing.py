"""Repairs archives so that the catalogue above them is true again."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial

from iwt.api.repairing import bring_back, repair_file
from iwt.api.results import FileResult
from iwt.api.verifying import verify
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.batch.tasks import Done, Job, Remark, Task, remarking
from iwt.catalogue.entries import Entry
from iwt.catalogue.journal import hold_lock
from iwt.catalogue.locating import locate
from iwt.catalogue.table import HELD_FILE
from iwt.errors import DamagedError, ForeignFileError, IwtError, blaming
from iwt.storage.folders import make_folder
from iwt.storage.names import CATALOGUE
from iwt.storage.opening import Readable
from iwt.storage.paths import (
    HERE,
    Path,
    below,
    last_part,
    lineage,
    parent,
    split,
    text_of,
    to_bytes,
)
from iwt.storage.stores import is_file, is_folder, kind_of, look, resolved, store_of
from iwt.trees.auditing import MISSING, SWAPPED, Audit
from iwt.trees.catalogue_repair import CatalogueRepair
from iwt.trees.changing import lock_inner_catalogues, write_run
from iwt.trees.holdings import Holdings
from iwt.trees.in_place import InPlace
from iwt.trees.moves import follow_moves
from iwt.trees.recording import Recorder
from iwt.trees.walking import Filter

_UNKNOWN = "it is missing, though the copy's catalogue lists it"
REPAIR = "trees.repairing:repair_listed"


def repair(
    path: Path,
    *,
    copies: Sequence[Readable] = (),
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> FileResult:
    """Give a damaged .iwt file its very bytes again, or leave it alone and raise `DamagedError`.

    Besides its parity it draws on `copies`, which may be damaged too. For a directory among them,
    the copy is the file of the same name in it, if there is one.
    """
    with closing(Listings(limits)) as listings:
        listed = partial(listings.hash_of, path)
        return repair_file(path, copies, listed, ThreadPool(threads, progress), limits)


def repair_listed(
    path: str,
    *,
    copies: Sequence[str] = (),
    listed: str | None = None,
    is_lost: bool = False,
    names: Sequence[str] = (),
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> FileResult:
    """A run's job. `listed` is the hash of the original by the catalogue. An archive `is_lost` if
    it is missing or swapped."""
    pool = ThreadPool(threads, progress)
    if is_lost and listed:
        return bring_back(path, copies, listed, pool, limits)
    try:
        return repair_file(path, copies, lambda: listed, pool, limits, names)
    except (DamagedError, ForeignFileError) as error:
        if not listed or not copies:
            raise
        try:  # too little of it is left to be matched with a copy, but the catalogue knows it
            return bring_back(path, copies, listed, pool, limits, is_ruined=True)
        except DamagedError:
            raise error from None


class Listings:
    """Looks up single archives. It reads a catalogue once for all that come in a row."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._root: str | None = None
        self._holdings: Holdings | None = None

    def hash_of(self, path: Path) -> str | None:
        folder, last = split(text_of(path))
        location = locate(folder or HERE)
        if (root := resolved(location.root)) != self._root or not self._holdings:
            self.close()
            self._root, self._holdings = root, Holdings(root, self._limits)
            with suppress(IwtError):
                self._holdings.load()
        entry = self._holdings.catalogue.owner_of(location.name_of(last))
        return entry.sha256 if entry and entry.place else None

    def close(self) -> None:
        if self._holdings:
            self._holdings.close()
            self._holdings = None


class TreeRepairer(InPlace):
    """Repairs the archives below one folder, and brings back from `copies` those that are lost."""

    def __init__(
        self, folder: str, copies: Sequence[str], takes: Filter | None, limits: Limits
    ) -> None:
        super().__init__()
        self._stack, self._limits = ExitStack(), limits
        self._audit = self._stack.enter_context(closing(Audit(folder, takes, limits)))
        self._holdings, self._location = self._audit.holdings, self._audit.location
        self._copies = [self._stack.enter_context(closing(Holdings(c, limits))) for c in copies]
        self._catalogue_repair: CatalogueRepair | None = None
        self._is_locked = False
        self._displaced: list[str] = []
        """The new names of the archives that had taken those of others."""
        self._found_again: set[str] = set()
        """Those that are brought back though the catalogue does not list them."""

    def tasks(self, is_dry_run: bool = False) -> Iterator[Task]:
        """It writes nothing."""
        return self.noting(self._tasks(is_dry_run))

    def _tasks(self, is_dry_run: bool) -> Iterator[Task]:
        audit = self._audit
        yield from audit.load()
        for copy in self._copies:
            with suppress(IwtError):  # its archives may be of use all the same
                copy.load()
        mended = CatalogueRepair(self._holdings, self._copies)
        if mended.is_planned:
            self._catalogue_repair = mended
            self.note_time(self._location.root)
            yield mended.remark(is_dry_run)
        for copy in self._copies:
            _locate_archives(copy)
        yield from audit.survey(loads=False)
        for held in audit.archives(reads_heads=True):
            if isinstance(held, Remark):
                yield held
            elif held.fault == SWAPPED and held.entry:
                if mended.is_certain or self._holds_earlier_version(held.entry):
                    yield self._lost(held.entry, SWAPPED)
                else:
                    text = f"{SWAPPED}; but the catalogue came from the copy, and may be older"
                    yield Remark(held.job.source, text)
            else:
                if held.fault:
                    yield Remark(held.job.source, held.fault, "warning")
                yield self._present(held.job, held.entry)
        yield from (self._lost(entry, MISSING) for entry in audit.missing())
        yield from self._unknown_to_the_tree(mended.is_planned)
        yield from (audit.lacked(lack)._replace(kind="warning") for lack in audit.lacks())
        yield from audit.closing_words()

    def _unknown_to_the_tree(self, is_borrowed: bool) -> Iterator[Job | Remark]:
        """A catalogue that was lost or rebuilt may have dropped files, which a copy still lists."""
        catalogue, location = self._holdings.catalogue, self._location
        is_doubtful = is_borrowed or self._holdings.damaged_catalogue() is not None
        began = min((run.time for run in catalogue.runs.values()), default=None)
        for copy in self._copies:
            is_older = began and any(run.time < began for run in copy.catalogue.runs.values())
            if not is_doubtful and not (is_older and copy.loaded and copy.loaded.revision):
                continue
            for theirs in copy.catalogue.within("place", copy.location.prefix, HELD_FILE):
                name = location.name_of(copy.location.inner(theirs.path))
                archive = location.name_of(copy.location.inner(theirs.archive or ""))
                is_known = catalogue.first(
                    "path = ? AND +sha256 = ?", to_bytes(name), theirs.sha256
                )
                if is_known or not self._audit.takes(name, "file") or archive in self._found_again:
                    continue
                if not look(location.path_of(archive)):
                    self._found_again.add(archive)
                    yield self._lost(theirs._replace(path=name).held_at(name, archive), _UNKNOWN)

    def _holds_earlier_version(self, entry: Entry) -> bool:
        """The catalogue lists what its archive has as a past version, so it is not the older."""
        found = self._holdings.hash_in(entry.archive)
        return any(self._holdings.catalogue.versions_of(entry.path, found))

    def _present(self, job: Job, entry: Entry | None) -> Job:
        name = self._location.name_of(below(parent(job.name or ""), last_part(job.source)))
        copies = self._copies_of(entry.archive if entry and entry.archive else name, entry)
        return job._replace(options={"copies": copies, "listed": entry.sha256 if entry else None})

    def _lost(self, entry: Entry, fault: str) -> Job | Remark:
        assert entry.archive
        path, copies = self._location.path_of(entry.archive), self._copies_of(entry.archive, entry)
        if not self._copies:
            return Remark(path, f"{fault}; name another copy of the archive with --from")
        if not copies or not entry.sha256:
            return Remark(path, f"{fault}, and no copy has it")
        options = {"copies": copies, "listed": entry.sha256, "is_lost": True}
        size = entry.archive_size or 0
        return Job(path, None, self._location.inner(entry.archive), options, size=size)

    def _copies_of(self, archive: str, entry: Entry | None) -> tuple[str, ...]:
        """A copy that was made before or after a later version has it under another name.
        Those that record the entry's own time and permissions come first."""
        best, others = [], []
        for copy in self._copies:
            if entry:
                own = copy.location.name_of(self._location.inner(entry.path))
                for holder in copy.catalogue.versions_of(own, entry.sha256):
                    path = copy.location.path_of(holder.archive or "")
                    if holder.status == entry.status:
                        best.append(path)
                    else:
                        others.append(path)
            others.append(below(copy.location.folder, self._location.inner(archive)))
        return tuple(filter(is_file, dict.fromkeys(best + others)))

    def start(self) -> Iterator[Remark]:
        if self._catalogue_repair:
            with remarking(below(self._location.root, CATALOGUE)) as remarks:
                self._catalogue_repair.carry_out(self._stack)
                self._is_locked = True
            yield from remarks

    def prepare(self, job: Job) -> Job:
        if not job.options or not job.options.get("is_lost"):
            return super().prepare(job)
        folder = parent(job.name or "")
        with blaming(job.source):
            for above in filter(None, lineage(folder)):
                if kind_of(path := below(self._location.folder, above)) not in (None, "folder"):
                    raise IwtError(f"it is not written, because {path} is not a real directory")
            if not is_folder(parent(job.source) or HERE):
                like = parent(job.options["copies"][0])
                make_folder(parent(job.source), like, folder.count("/") + 1)
        return job

    def record(self, event: Done) -> Sequence[Remark]:
        if aside := event.result.set_aside:
            self._displaced.append(below(parent(event.job.name or ""), last_part(aside)))
        return ()

    def finish(self) -> Iterator[Remark]:
        if self._displaced or self._found_again:
            with remarking(below(self._location.root, CATALOGUE)) as remarks:
                remarks += self._settle_displaced()
            yield from remarks

    def _settle_displaced(self) -> Iterator[Remark]:
        """Each is either a second copy of another archive, or gets an entry of its own."""
        if not self._is_locked:
            hold_lock(self._stack, self._location.root)
        with closing(Holdings(self._location.folder, self._limits)) as holdings:
            holdings.load()
            holdings.survey()
            recorder, is_changed = Recorder(holdings, holdings.catalogue.last_run + 1), False
            for name in map(self._location.name_of, self._displaced):
                path = self._location.path_of(name)
                if twin := self._sound_twin(holdings, name):
                    with blaming(path):
                        store_of(path).remove(path)
                    yield Remark(path, f"it is deleted, since {twin} holds the same", "warning")
                else:
                    recorder.adopt(name)
                    is_changed = True
            for name in filter(holdings.exists, sorted(self._found_again)):
                recorder.adopt(name)
                is_changed = True
            if is_changed and not any(each.fault for each in holdings.catalogues):
                lock_inner_catalogues(self._stack, holdings)
                write_run(holdings, recorder.run, "repair")

    def _sound_twin(self, holdings: Holdings, archive: str) -> str | None:
        """A listed archive of the same original, status and all."""
        own = holdings.directory_of(archive)
        for holder in holdings.catalogue.holders_of(holdings.hash_in(archive)):
            other, path = holdings.directory_of(holder.archive or ""), holder.archive or ""
            if own and other and own.status == other.status and holder.archive != archive:
                with suppress(IwtError):
                    result = verify(path := self._location.path_of(path), limits=self._limits)
                    if result.info.source_sha256 == holder.sha256:
                        return path
        return None

    def close(self) -> None:
        try:
            self._stack.close()
        finally:
            super().close()


def _locate_archives(copy: Holdings) -> None:
    """They may have been moved, or be spelled another way. That is no fault of the tree that is
    being repaired, so nothing is said of it."""
    with suppress(IwtError):
        copy.respell_folder()
        copy.survey()
        for _ in follow_moves(copy, also_renamed=False):
            pass


class FileRepairer(InPlace):
    """For the archives that are named one by one."""

    def __init__(self, copies: Sequence[str], limits: Limits) -> None:
        super().__init__()
        self._copies, self._listings = copies, Listings(limits)

    def task(self, job: Job) -> Job:
        """In a directory, its copy has its name or its path."""
        if not self._copies:
            return job
        copies: list[str] = []
        for copy in self._copies:
            names = last_part(job.source), job.source.lstrip("/")
            inner = dict.fromkeys(below(copy, name) for name in names)
            copies += filter(is_file, inner) if is_folder(copy) else [copy]
        listed = self._listings.hash_of(job.source)
        is_lost = bool(copies) and look(job.source) is None
        return job._replace(options={"copies": copies, "listed": listed, "is_lost": is_lost})

    def close(self) -> None:
        self._listings.close()
        super().close()
