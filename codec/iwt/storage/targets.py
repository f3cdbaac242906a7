"""Writes a file so that it appears whole or not at all."""

import io
import select
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple, cast

from iwt.errors import FileError, IwtError, blaming
from iwt.storage.names import aside_name, is_archive_name
from iwt.storage.opening import open_source
from iwt.storage.paths import HERE, Path, absolute, parent, path_of, tidied
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Bytes, Sink, Source, Window, sha256, stream
from iwt.storage.status import FileStatus
from iwt.storage.store import Draft, Stat
from iwt.storage.stores import look, store_of

Writable = Path | BinaryIO
EXISTS = "it already exists; add -f to overwrite it"


class Placement(NamedTuple):
    """What may be done to give a target its name. By default, the name must be free."""

    overwrite: bool = False
    """Whatever has the name is replaced."""
    replaces: Stat | None = None
    """This one file is replaced."""
    sets_aside: bool = False
    """Any other file that has the name gets a numbered one."""
    as_archive: bool = False
    """That is then the name of an archive."""
    privileged: bool = False
    """The target gets the set-ID bits and privileged attributes of its status."""
    is_sparse: bool = False
    """Its blocks of zeros are left as holes."""


@dataclass
class Notes:
    """What happened to a target on the way."""

    warnings: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    set_aside: str | None = None


class DraftGroup:
    """Within its block, finished targets whose names are free wait to be published together.

    Syncing takes most of the time that a small file costs, and many can share one sync. Nothing may
    rely on such a target until `publish` has returned.
    """

    def __init__(self) -> None:
        self.drafts: dict[str, Draft] = {}

    def __enter__(self) -> "DraftGroup":
        self._token = _group.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _group.reset(self._token)
        with ExitStack() as stack:
            for draft in self.drafts.values():
                stack.callback(draft.close)

    def publish(self) -> dict[str, IwtError]:
        """Returns the error of each target that is not both named and durable."""
        folders: dict[str, list[str]] = {}
        for path in self.drafts:
            folders.setdefault(parent(path), []).append(path)
        errors: dict[str, IwtError] = {}
        for paths in _by_store(list(self.drafts)):
            with _noting(errors, paths):
                store_of(paths[0]).sync_drafts([self.drafts[path] for path in paths])
        for folder, paths in folders.items():
            for path in paths:
                if path not in errors:
                    with _noting(errors, [path]):
                        _publish(self.drafts[path], replace=False)
            with _noting(errors, paths):
                store_of(paths[0]).sync(folder or HERE)
        return errors


_group: ContextVar[DraftGroup | None] = ContextVar("group", default=None)


def _by_store(paths: list[str]) -> Iterator[list[str]]:
    groups: dict[int, list[str]] = {}
    for path in paths:
        groups.setdefault(id(store_of(path)), []).append(path)
    yield from groups.values()


@contextmanager
def _noting(errors: dict[str, IwtError], paths: list[str]) -> Iterator[None]:
    try:
        with blaming(None):
            yield
    except IwtError as error:
        for path in paths:
            errors.setdefault(path, FileError(error.cause).about(path))


def stat_of_target(path: str) -> Stat:
    """Of one that was just written, even if it still waits in a group."""
    group = _group.get()
    if group and path in group.drafts:
        return group.drafts[path].stat()
    return store_of(path).stat(path, follow=True)


class _Blamed:
    """Errors in writing name the target, and not the source that is being read around it."""

    def __init__(self, draft: Draft, path: str) -> None:
        self._draft, self._path = draft, path
        self.read = draft.read

    @property
    def size(self) -> int:
        return self._draft.size

    def write(self, offset: int, data: Bytes) -> None:
        with blaming(self._path):
            self._draft.write(offset, data)


@contextmanager
def open_target(
    target: Writable,
    status: FileStatus | Callable[[], FileStatus | None] | None,
    placement: Placement,
    notes: Notes,
) -> Iterator[Sink]:
    """What is written reaches `target`, durably, only if the block ends without an error.

    A `status` that depends on how the writing goes is given as a function.
    """
    path = path_of(target)
    if path is None:
        with _open_stream(cast(BinaryIO, target)) as scratch:
            yield scratch
        return
    settled = status if callable(status) else lambda: status
    with blaming(path):
        draft = store_of(path).create(path, private=settled() is not None)
    is_handed_over = False
    try:
        if placement.is_sparse:
            draft.leave_holes()
        yield _Blamed(draft, path)
        with blaming(path):
            if final := settled():
                notes.refusals += draft.set_status(final, placement.privileged)
            is_handed_over = _finish(draft, path, placement, notes)
    finally:
        if not is_handed_over:
            draft.close()


def _finish(draft: Draft, path: str, placement: Placement, notes: Notes) -> bool:
    """Returns whether a group has taken the draft."""
    group, store = _group.get(), store_of(path)
    if group and not placement.overwrite and not look(path):
        group.drafts[path] = draft
        return True
    store.sync_drafts([draft])
    _publish(draft, replace=_clear_way(path, draft, placement, notes))
    store.sync(parent(path) or HERE)
    return False


def _publish(draft: Draft, replace: bool) -> None:
    try:
        draft.publish(replace)
    except FileExistsError:
        raise FileError(EXISTS) from None


def write_file(path: str, data: bytes, status: FileStatus | None, placement: Placement) -> None:
    with open_target(path, status, placement, Notes()) as out:
        out.write(0, data)


def _clear_way(path: str, written: Source, placement: Placement, notes: Notes) -> bool:
    """Whether what has the name may be replaced. The draft keeps other writers out meanwhile."""
    if placement.overwrite:
        return True
    found = look(path)
    if found and placement.replaces and found.identity == placement.replaces.identity:
        return True
    if not found or not placement.sets_aside:
        return False
    if found.kind == "file" and _holds_nothing_else(path, written, placement.as_archive):
        return True
    notes.set_aside = set_aside(path, placement.as_archive)
    if placement.as_archive and is_archive_name(path):
        notes.warnings.append(f"it has changed; the earlier version is kept as {notes.set_aside}")
    else:
        notes.warnings.append(f"another file was at {path}; it is kept as {notes.set_aside}")
    return False


def _holds_nothing_else(path: str, written: Source, may_be_short: bool) -> bool:
    """The start of an archive is a copy that failed. That of another file may be an edit."""
    try:
        with open_source(path) as old:
            size = old.source.size
            fits = size <= written.size if may_be_short else size == written.size
            return fits and sha256(old.source) == sha256(Window(written, 0, size))
    except FileError:
        return False


def set_aside(path: str, as_archive: bool) -> str:
    """Durably, so that whatever takes the name next cannot outlast the renaming."""
    aside, store = free_aside_name(path, as_archive), store_of(path)
    store.rename(path, aside)
    store.sync(parent(path) or HERE)
    return aside


def free_aside_name(path: str, as_archive: bool) -> str:
    return aside_name(path, as_archive, is_taken=lambda name: look(name) is not None)


def check_target(path: str, source: Stat | None) -> None:
    """Raise `FileError` if what has the name must never be replaced or set aside."""
    found = look(path, follow=True)
    if found and source and found.identity == source.identity:
        raise FileError("the output is the input itself").about(path)
    if found and (found.kind != "file" or _is_device_link(path)):
        raise FileError("it exists, and is not a regular file").about(path)


def _is_device_link(path: str) -> bool:
    """Such as /dev/stdout, which may lead to a regular file but must not be replaced."""
    place = tidied(absolute(path))
    is_special = place.startswith(("/dev/", "/proc/")) and not place.startswith("/dev/shm/")
    return is_special and store_of(path).stat(path).kind == "link"


@contextmanager
def _open_stream(target: BinaryIO) -> Iterator[Sink]:
    with Scratch() as scratch:
        yield scratch
        with blaming(path_of(getattr(target, "name", None))):
            for part in stream(scratch):
                _write_all(target, part)
            target.flush()


def _write_all(target: BinaryIO, data: bytes) -> None:
    """An unbuffered stream may take only some bytes, and a non-blocking one none yet."""
    while data:
        written: int | None = target.write(data)
        if written is None and isinstance(target, io.RawIOBase):
            select.select([], [target], [])
        else:
            data = b"" if written is None else data[written:]
