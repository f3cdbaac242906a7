"""The steps that encoding and decoding share around their real work."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from iwt.api.results import FileResult, Forecast
from iwt.errors import OptionError
from iwt.storage.folders import sync_folder
from iwt.storage.names import aside_name
from iwt.storage.opening import Opened, Readable, blaming, open_source, path_of
from iwt.storage.pending import clear_abandoned, pending_name
from iwt.storage.removal import is_being_written, plan_removal
from iwt.storage.scratch import scratch_beside
from iwt.storage.status import FileStatus
from iwt.storage.targets import Placement, Writable, check_target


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


def sync_earlier(path: str) -> None:
    """The run that wrote it may have been killed before it got to this."""
    clear_abandoned(pending_name(path))
    with open_source(path) as earlier:
        assert earlier.descriptor is not None
        os.fsync(earlier.descriptor)
        for folder in {os.path.dirname(name(path)) for name in (os.path.abspath, os.path.realpath)}:
            sync_folder(folder)


def dated_now(status: FileStatus | None) -> FileStatus | None:
    """A lesser picture keeps the original's access, but must not pass for it by its date."""
    return status and status.access_only()._replace(modified_ns=time.time_ns())


def reason_to_keep(opened: Opened) -> str | None:
    """Of those that hold for any source."""
    if os.path.islink(own_path(opened)):
        return "it is a symbolic link"
    if opened.descriptor is not None and is_being_written(opened.descriptor):
        return "a program has it open for writing"
    return None


def kept_warning(reason: str) -> str:
    return f"it is kept, because {reason}"


def remove(opened: Opened, result: FileResult, unless: str | None, defer: bool) -> FileResult:
    if unless:
        return replace(result, warnings=(*result.warnings, kept_warning(unless)))
    assert opened.status and result.target
    removal = plan_removal(own_path(opened), opened.status, result.target)
    if defer:
        return replace(result, removal=removal)
    removal.carry_out()
    return replace(result, removed=True)


def forecast(path: str | None, opened: Opened, placement: Placement) -> Forecast:
    """Of writing a target that differs from what has its name."""
    if path is None or not os.path.lexists(path):
        return Forecast()
    with blaming(path):
        check_target(path, opened, placement)
    if placement.overwrite or placement.spent:
        return Forecast(overwrites=True)
    return Forecast(set_aside=aside_name(path, placement.is_archive))


def with_removal(expected: Forecast, unless: str | None) -> Forecast:
    return replace(expected, removes=not unless, warnings=(kept_warning(unless),) if unless else ())
