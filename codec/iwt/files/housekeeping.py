"""The steps that encoding and decoding share around their real work."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from iwt.container.records import StatusRecord
from iwt.errors import FileError, OptionError
from iwt.inputs import Input, Readable, fingerprint, open_input, path_of
from iwt.outputs import Writable, clear_abandoned, pending_name, sync_folder
from iwt.scratch import scratch_beside


@contextmanager
def open_source(source: Readable, target: Writable | None) -> Iterator[Input]:
    """Without a target, the output goes beside the source, and so do temporary files."""
    output = path_of(source if target is None else target)
    with scratch_beside(output), open_input(source) as opened:
        yield opened


def own_path(opened: Input) -> str:
    if opened.path is None:
        raise OptionError("a source without a name needs a target")
    return opened.path


def check_removable(source: Readable, target: Writable | None) -> None:
    if path_of(source) is None or (target is not None and path_of(target) is None):
        raise OptionError("removing a source needs files, not streams, on both sides")


@contextmanager
def earlier_output(target: Writable, origin: Input) -> Iterator[Input | None]:
    """What an earlier run left at `target`, synced to disk in case that run never got to it."""
    path = path_of(target)
    if path is None or not os.path.isfile(path):
        yield None
        return
    clear_abandoned(pending_name(path))
    with open_input(path) as earlier:
        assert earlier.status and earlier.descriptor is not None
        if origin.status and os.path.samestat(origin.status, earlier.status):
            raise FileError("the output is the input itself")
        os.fsync(earlier.descriptor)
        for folder in {os.path.dirname(name(path)) for name in (os.path.abspath, os.path.realpath)}:
            sync_folder(folder)
        yield earlier
        earlier.check_unchanged()
    origin.check_unchanged()


def dated_now(status: StatusRecord | None) -> StatusRecord | None:
    """A lesser picture keeps the source's permissions, but must not pass for it by its date."""
    return status and replace(status, modified_ns=time.time_ns())


def aside_warning(name: str) -> str:
    return f"a different file had the output's name, and is now {name}"


def remove(opened: Input) -> str | None:
    """Delete the source, or say why it stays."""
    path = own_path(opened)
    now = os.lstat(path)
    if stat.S_ISLNK(now.st_mode):
        return "it is kept, because it is a symbolic link"
    if opened.status is None or fingerprint(now) != fingerprint(opened.status):
        raise FileError("it changed after it was read, so it is kept")
    os.unlink(path)
    return None
