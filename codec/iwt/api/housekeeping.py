"""The steps that encoding and decoding share around their real work."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from iwt.api.results import FileResult
from iwt.errors import FileError, OptionError
from iwt.storage.opening import Opened, Readable, fingerprint, open_source, path_of
from iwt.storage.scratch import scratch_beside
from iwt.storage.status import FileStatus
from iwt.storage.targets import Writable, clear_abandoned, pending_name, sync_folder


@contextmanager
def open_for(source: Readable, target: Writable | None) -> Iterator[Opened]:
    """Without a target, the output goes beside the source, and so do temporary files."""
    output = path_of(source if target is None else target)
    with scratch_beside(output), open_source(source) as opened:
        yield opened


def own_path(opened: Opened) -> str:
    if opened.path is None:
        raise OptionError("a source without a name needs a target")
    return opened.path


def check_removable(source: Readable, target: Writable | None) -> None:
    if path_of(source) is None or (target is not None and path_of(target) is None):
        raise OptionError("removing a source needs files, not streams, on both sides")


@contextmanager
def earlier_target(target: Writable, origin: Opened) -> Iterator[Opened | None]:
    """What an earlier run left at `target`, synced to disk in case that run never got to it."""
    path = path_of(target)
    if path is None or not os.path.isfile(path):
        yield None
        return
    clear_abandoned(pending_name(path))
    with open_source(path) as earlier:
        assert earlier.status and earlier.descriptor is not None
        if origin.status and os.path.samestat(origin.status, earlier.status):
            raise FileError("the output is the input itself")
        os.fsync(earlier.descriptor)
        for folder in {os.path.dirname(name(path)) for name in (os.path.abspath, os.path.realpath)}:
            sync_folder(folder)
        yield earlier
        earlier.check_unchanged()
    origin.check_unchanged()


def dated_now(status: FileStatus | None) -> FileStatus | None:
    """A lesser picture keeps the source's permissions, but must not pass for it by its date."""
    return status and replace(status, modified_ns=time.time_ns())


def keep_source(result: FileResult, reason: str) -> FileResult:
    return replace(result, warnings=(*result.warnings, f"it is kept, because {reason}"))


def remove_source(opened: Opened, result: FileResult) -> FileResult:
    path = own_path(opened)
    now = os.lstat(path)
    if stat.S_ISLNK(now.st_mode):
        return keep_source(result, "it is a symbolic link")
    if opened.status is None or fingerprint(now) != fingerprint(opened.status):
        raise FileError("it changed after it was read, so it is kept")
    os.unlink(path)
    return replace(result, removed=True)
