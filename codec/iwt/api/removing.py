"""What encoding and decoding share when they are to delete their source."""

from dataclasses import replace

from iwt.api.outputs import own_path
from iwt.api.results import FileResult, Forecast
from iwt.errors import OptionError
from iwt.storage.opening import Opened, Readable
from iwt.storage.paths import path_of
from iwt.storage.removal import plan_removal
from iwt.storage.stores import kind_of
from iwt.storage.targets import Writable

_UNKNOWN_ATTRIBUTES = (
    "extended attributes cannot be read on this system, so any that it had are lost"
)


def check_removable(source: Readable, target: Writable | None) -> None:
    if path_of(source) is None or (target is not None and path_of(target) is None):
        raise OptionError("removing a source needs files, not streams, on both sides")


def reason_to_keep(opened: Opened) -> str | None:
    """Of those that hold for any source."""
    if kind_of(own_path(opened)) == "link":
        return "it is a symbolic link"
    if opened.file and opened.file.is_being_written():
        return "a program has it open for writing"
    return None


def reason_to_keep_original(opened: Opened) -> str | None:
    if opened.file and (unkept := opened.file.unkept()):
        return f"iwt cannot keep its extended attributes on this system ({', '.join(unkept)})"
    return reason_to_keep(opened)


def remove(
    opened: Opened, result: FileResult, unless: str | None, defer: bool, is_archive: bool
) -> FileResult:
    if unless:
        return replace(result, warnings=(*result.warnings, _kept_warning(unless)))
    assert opened.file and result.target
    removal = plan_removal(own_path(opened), opened.file.stat, result.target, is_archive)
    if not is_archive and opened.file.unkept() is None:
        warnings = *result.warnings, _UNKNOWN_ATTRIBUTES
        result = replace(result, warnings=warnings, refusals=(*result.refusals, warnings[-1]))
    if defer:
        return replace(result, removal=removal)
    removal.carry_out()
    return replace(result, removed=True)


def with_removal(expected: Forecast, unless: str | None) -> Forecast:
    if unless:
        return replace(expected, warnings=(_kept_warning(unless),))
    return replace(expected, removes=True)


def _kept_warning(reason: str) -> str:
    return f"it is kept, because {reason}"
