"""Deletes a source, if it is still the one that was copied and its copy is still there."""

import time
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from iwt.errors import FileError, blaming, cause_of
from iwt.storage.store import BusyError, Stat
from iwt.storage.stores import kind_of, look, resolved, store_of
from iwt.storage.targets import stat_of_target

_LOCK_SECONDS = 10.0
_SECONDS_BETWEEN_TRIES = 0.02


@dataclass(frozen=True)
class Removal:
    """The deletion of a source, left to the caller so that it can be logged first."""

    source: str
    target: str
    _source_was: Hashable
    _target_was: tuple[int, int]
    _source_is_archive: bool = False

    def check(self) -> None:
        """Raise `FileError` if the source must stay, or if deleting it would fail."""
        with blaming(self.source):
            target = look(self.target, follow=True)
            if not target or _size_and_time(target) != self._target_was:
                raise FileError(f"it is kept, because {self.target} has changed or gone")
            store = store_of(self.source)
            file = store.open(self.source)  # opening makes a network file system look again
            file.close()
            if file.stat.version != self._source_was or kind_of(self.source) != "file":
                raise FileError("it changed after it was read, so it is kept")
            with self._explaining():
                store.check_removable(self.source)

    def carry_out(self) -> None:
        with removing(self):
            pass

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"it cannot be removed ({cause_of(error)}), though {self.target} is complete"
            raise FileError(cause).about(self.source) from error


@contextmanager
def removing(removal: Removal) -> Iterator[None]:
    """Checks the removal, runs the block, and then deletes the source.

    One process may be deleting an original because it has the archive, while another deletes the
    archive because it has the original. Both hold the archive's name, so one sees what the other
    did.
    """
    archive = removal.source if removal._source_is_archive else removal.target
    if kind_of(archive) == "link":
        archive = resolved(archive)
    with ExitStack() as stack:
        with blaming(removal.source):
            try:
                stack.enter_context(waiting_for(archive, _LOCK_SECONDS))
            except BusyError:
                raise FileError(
                    f"it is kept, because another process has locked {archive}"
                ) from None
            except OSError:
                # Where nothing may be written, nothing may be deleted either. A full disk is
                # different.
                if look(archive) and _is_removable(archive):
                    raise
        removal.check()
        yield
        with removal._explaining():
            store_of(removal.source).remove(removal.source)


def _is_removable(path: str) -> bool:
    with suppress(OSError):
        store_of(path).check_removable(path)
        return True
    return False


@contextmanager
def waiting_for(path: str, seconds: float) -> Iterator[None]:
    """Holds `Store.lock`, once it is free."""
    deadline = time.monotonic() + seconds
    with ExitStack() as stack:
        while True:
            try:
                stack.enter_context(store_of(path).lock(path))
                break
            except BusyError:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(_SECONDS_BETWEEN_TRIES)
        yield


def plan_removal(source: str, was: Stat, target: str, source_is_archive: bool) -> Removal:
    target_was = _size_and_time(stat_of_target(target))
    return Removal(source, target, was.version, target_was, source_is_archive)


def _size_and_time(stat: Stat) -> tuple[int, int]:
    """What stays the same when a file gains a hard link, or is replaced by one."""
    return stat.size, stat.modified_ns
