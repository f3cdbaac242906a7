"""What a call on a file reports."""

from dataclasses import dataclass, field, replace

from iwt.api.info import Info
from iwt.storage.removal import Removal
from iwt.storage.status import FileStatus
from iwt.storage.targets import Notes


@dataclass(frozen=True)
class FileResult:
    info: Info
    """Of the .iwt file that was written or read."""
    target: str | None = None
    """The path that was written, if it was a path."""
    target_size: int | None = None
    verified: bool = True
    """The whole result was checked against the stored hashes."""
    stored_because: str | None = None
    warnings: tuple[str, ...] = ()
    converted_to: str | None = None
    """The format that was written, if the source was not simply restored."""
    already_done: bool = False
    """`resume` found the target whole, and wrote nothing."""
    removed: bool = False
    """The source was deleted."""
    damage: tuple[str, ...] = ()
    """What `salvage` found. Unless it is empty, the target may differ from the original."""
    set_aside: str | None = None
    """The new name of a different file that had the target's."""
    refusals: tuple[str, ...] = ()
    """Those of the warnings that are about owners, times and the like, which a batch repeats."""
    removal: Removal | None = None
    """With `defer_removal`, the deletion that is still to be carried out."""
    repaired: bool = False
    """The .iwt file was damaged. `repair` has mended it, or another call made up for it."""
    reused: bool = False
    """Its coded bytes were copied from another archive of the same content."""
    _status: FileStatus | None = field(default=None, repr=False, compare=False)
    """All that encoding recorded of the source's status, for the catalogue."""


@dataclass(frozen=True)
class Forecast:
    """What a call on a file would do."""

    already_done: bool = False
    set_aside: str | None = None
    """The name that a different file in the target's place would get."""
    overwrites: bool = False
    removes: bool = False
    warnings: tuple[str, ...] = ()


def noted(result: FileResult, notes: Notes) -> FileResult:
    if not notes.warnings and not notes.refusals:
        return result
    return replace(
        result,
        warnings=(*result.warnings, *notes.warnings, *notes.refusals),
        set_aside=result.set_aside or notes.set_aside,
        refusals=(*result.refusals, *notes.refusals),
    )
