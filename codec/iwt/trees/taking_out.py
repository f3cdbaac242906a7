"""Tells the catalogues about the archives that `decode --rm` has taken out."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress

from iwt.basics.limits import Limits
from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Done, Remark, remarking
from iwt.catalogue.entries import Entry
from iwt.catalogue.journal import hold_lock
from iwt.catalogue.locating import Location, locate
from iwt.errors import IwtError
from iwt.storage.names import CATALOGUE
from iwt.storage.paths import HERE, below, last_part, split
from iwt.storage.spool import SpooledList
from iwt.storage.stores import look, resolved
from iwt.trees.changing import keep_damaged, lock_inner_catalogues, write_run
from iwt.trees.holdings import Holdings, composed
from iwt.trees.recording import Recorder

_LOCK_SECONDS = 600.0
"""Scripts restore single files side by side, and each of those runs must get its turn."""


class TakenOut(Supervisor):
    """An entry is given up only once its archive is really gone."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._archives: dict[str, SpooledList] = {}
        """By the root of their catalogue: the name of each, and the hash of its original."""
        self._inner: dict[str, set[str]] = {}
        self._left_alone: set[str] = set()
        self._last: tuple[str, Location | None] | None = None

    def record(self, event: Done) -> Sequence[Remark]:
        if event.result.removal or event.result.removed:
            self.note(event.job.source, event.result.info.source_sha256)
        return ()

    def note(self, path: str, sha256: str | None) -> None:
        folder, last = split(path)
        if not self._last or self._last[0] != folder:
            self._last = folder, self._locate(folder or HERE)
        if location := self._last[1]:
            self._archives[location.root].append((location.name_of(last), sha256))

    def leave_alone(self, root: str) -> None:
        """A restored file has taken the name of its catalogue."""
        self._left_alone.add(resolved(root))

    def _locate(self, folder: str) -> Location | None:
        location = locate(resolved(folder))
        has_own = look(below(folder, CATALOGUE)) is not None
        if not location.prefix and not has_own:
            return None
        if location.root not in self._archives:
            self._archives[location.root], self._inner[location.root] = SpooledList(), set()
        self._inner[location.root].update(location.between)
        if location.prefix and has_own:
            self._inner[location.root].add(location.prefix)
        return location

    def finish(self) -> Iterator[Remark]:
        while self._archives:
            root, archives = self._archives.popitem()
            with closing(archives), remarking(below(root, CATALOGUE)) as remarks:
                remarks += self._give_up(root, archives)
            yield from remarks

    def close(self) -> None:
        """A run that is stopped still records what it has taken out."""
        with suppress(IwtError):
            list(self.finish())

    def _give_up(self, root: str, archives: SpooledList) -> list[Remark]:
        with ExitStack() as stack:
            if root in self._left_alone or not look(below(root, CATALOGUE)):
                return []
            hold_lock(stack, root, _LOCK_SECONDS)
            holdings = stack.enter_context(closing(Holdings(root, self._limits)))
            holdings.load()
            for name in sorted(self._inner[root]):
                holdings.take_in(name)
            recorder, is_changed = Recorder(holdings, holdings.catalogue.last_run + 1), False
            for archive, sha256 in archives:
                if not holdings.exists(archive) and (entry := _entry_of(holdings, archive, sha256)):
                    recorder.give_up(entry, "taken")
                    is_changed = True
            if not is_changed:
                return []
            lock_inner_catalogues(stack, holdings)
            remarks = list(keep_damaged(holdings))
            write_run(holdings, recorder.run, "decode --rm")
            return remarks


def _entry_of(holdings: Holdings, archive: str, sha256: str | None) -> Entry | None:
    """Also if the archive had been moved with its folder, or was spelled another way."""
    owner = holdings.catalogue.owner_of(archive)
    if owner and owner.place:
        return owner if owner.sha256 == sha256 else None
    for entry in holdings.catalogue.holders_of(sha256):
        is_alike = composed(last_part(entry.archive or "")) == composed(last_part(archive))
        if is_alike and not holdings.exists(entry.archive):
            return entry
    return None
