"""Writes a catalogue, on any store that can put whole files.

A run rewrites the file as it begins and as it ends. In between it adds *parts*: small files that
hold the entries which have changed.
"""

import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from importlib import import_module
from itertools import chain, count, islice

from iwt.catalogue.entries import Run
from iwt.catalogue.lines import TITLE, escaped, sealed
from iwt.catalogue.reading import VERSION, Loaded, part_name
from iwt.catalogue.table import Catalogue
from iwt.errors import FileError, blaming
from iwt.storage.names import CATALOGUE
from iwt.storage.opening import open_source
from iwt.storage.paths import HERE, below, parent
from iwt.storage.removal import waiting_for
from iwt.storage.sources import stream
from iwt.storage.status import FileStatus
from iwt.storage.store import BusyError
from iwt.storage.stores import store_of
from iwt.storage.targets import Notes, Placement, free_aside_name, open_target

LOCK_SECONDS = 3.0
"""The workers of a run that was killed hold its lock for a moment longer."""
_LINES_AT_ONCE = 4096
_FEW_PARTS, _LINES_FOR_A_PART = 32, 256
"""Parts are merged into the file once there are enough of them to pay for rewriting it."""


def hold_lock(stack: ExitStack, root: str, seconds: float | None = None) -> None:
    """Keep other runs from changing the root's catalogue until the stack is closed."""
    path = below(root, CATALOGUE)
    with blaming(path):
        try:
            wait = LOCK_SECONDS if seconds is None else seconds
            stack.enter_context(waiting_for(f"{path}.lock", wait))
        except BusyError:
            raise FileError("another process is changing this archive; try again later") from None


class Journal:
    """The caller holds the lock, and has loaded `catalogue` from the file as it now is."""

    def __init__(self, root: str, catalogue: Catalogue, loaded: Loaded | None) -> None:
        self.path = below(root, CATALOGUE)
        self._catalogue = catalogue
        self._revision = loaded.revision if loaded else None
        self._parts = loaded.parts if loaded else 0
        self._run: Run | None = None

    def keep_copy(self) -> str:
        """Of a damaged file, which the next writing would replace. Returns the copy's path."""
        copy, private = (
            free_aside_name(self.path, as_archive=False),
            FileStatus(time.time_ns(), 0o600),
        )
        with open_source(self.path) as old, open_target(copy, private, Placement(), Notes()) as out:
            for part in stream(old.source):
                out.write(out.size, part)
        return copy

    def begin_run(self, number: int, command: str, named: Sequence[str] = ()) -> None:
        """Nothing is written yet."""
        now, version = datetime.now(UTC).replace(microsecond=0), import_module("iwt").__version__
        self._run = Run(number, now, command, False, version, tuple(named))
        self._catalogue.add_run(self._run)

    def finish(self) -> None:
        assert self._run
        self._catalogue.add_run(self._run._replace(is_finished=True))
        self.rewrite()

    def flush_if_long(self) -> None:
        if len(self._catalogue.changes or ()) >= _LINES_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        """Make durable what was put since the last writing."""
        changes = self._catalogue.changes
        if not changes or not self._revision:
            return
        if self._parts >= max(_FEW_PARTS, self._catalogue.last_number // _LINES_FOR_A_PART):
            self.rewrite()
            return
        self._write(part_name(self.path, self._revision, self._parts + 1), self._revision, changes)
        self._parts += 1
        changes.clear()

    def rewrite(self) -> None:
        catalogue, revision = self._catalogue, f"{time.time_ns():x}"
        heads = [run.pack() for _, run in sorted(catalogue.runs.items())]
        heads += (source.pack(number) for number, source in sorted(catalogue.sources.items()))
        heads += (sealed("took", escaped(name), mark) for name, mark in sorted(catalogue.taken_in))
        try:
            self._write(self.path, revision, chain(heads, catalogue.lines()))
        except BaseException:
            # The new file may have its name all the same, and would not look for further parts.
            self._parts = max(self._parts, _FEW_PARTS, catalogue.last_number)
            raise
        remove_parts(self.path, self._revision)
        self._revision, self._parts, catalogue.changes = revision, 0, []

    def _write(self, path: str, revision: str, lines: Iterable[bytes]) -> None:
        total, left = 0, iter(lines)
        with open_target(path, self._status(), Placement(overwrite=True), Notes()) as out:
            out.write(0, sealed(TITLE, VERSION, revision))
            while some := list(islice(left, _LINES_AT_ONCE)):
                out.write(out.size, b"".join(some))
                total += len(some)
            out.write(out.size, sealed("end", total))

    def _status(self) -> FileStatus:
        """It gives names and hashes away, so only those may read it who may read everything."""
        mode = 0o644
        for is_folder, rights, _ in self._catalogue.accesses:
            # A folder shows its files only to those who may both list and enter it.
            mode &= (rights & rights << 2 if is_folder else rights) | 0o600
        owners = {owner for _, _, owner in self._catalogue.accesses}
        if len(owners) == 1 and None not in owners:
            return FileStatus(time.time_ns(), mode, owners.pop())
        return FileStatus(time.time_ns(), mode if mode == 0o644 else 0o600)


def remove_parts(path: str, revision: str | None) -> None:
    """They mean nothing once the file of that revision is gone."""
    if revision:
        with suppress(OSError):  # at the first that is not there
            for number in count(1):
                store_of(path).remove(part_name(path, revision, number))


def remove_catalogue(loaded: Loaded) -> None:
    with blaming(loaded.path):
        store_of(loaded.path).remove(loaded.path)
        store_of(loaded.path).sync(parent(loaded.path) or HERE)
    remove_parts(loaded.path, loaded.revision)
