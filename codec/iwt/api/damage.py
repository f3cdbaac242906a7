"""Reads a damaged archive as if it were sound, where that can be done."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from iwt.api.results import FileResult
from iwt.basics.limits import Limits
from iwt.container.reader import Archive
from iwt.errors import DamagedError, IwtError, LimitError, UnsupportedError
from iwt.storage.sources import Source

if TYPE_CHECKING:
    from iwt.container.repair import Reconstruction

Result = TypeVar("Result")
ANY_DAMAGE = DamagedError, UnsupportedError, LimitError
"""A damaged head can look foreign, new or huge."""
REPAIRED = "it is damaged, but its parity made up for that; run iwt repair on it"
_MOVED = "damaged: some of its bytes were out of place or lost"


def as_repaired(result: FileResult) -> FileResult:
    return replace(result, repaired=True, warnings=(*result.warnings, REPAIRED))


def with_verdict(error: IwtError, rebuilt: "Reconstruction", limits: Limits) -> IwtError:
    """An error that says whether the file can be repaired, if it is damaged at all."""
    if not isinstance(error, DamagedError):
        if rebuilt.lacking is None or (
            rebuilt.source and not _is_sound(rebuilt.source, limits) and rebuilt.is_whole
        ):
            return error
        error = DamagedError("damaged: the header is unreadable")
    error.repairable = rebuilt.is_whole
    if rebuilt.is_whole:
        error.add("it can be repaired with iwt repair")
    elif rebuilt.objection:
        error.add(f"{rebuilt.objection}, so it is not repaired")
    else:
        lost = f"{rebuilt.lacking} bytes" if rebuilt.lacking else "its header"
        error.add(f"iwt repair needs another copy (--from) to replace {lost}")
    return error


def with_repair(
    source: Source,
    limits: Limits,
    read: Callable[[Archive], Result],
    *,
    lenient: bool = False,
    partial: bool = False,
) -> tuple[Result, bool]:
    """What `read` gives, and whether it took parity. It may be called a second time, so it must
    leave nothing behind if it fails."""
    archive = None
    try:
        archive = Archive(source, limits, lenient=lenient, partial=partial)
        if lenient or (partial and archive.parity):
            Archive(source, limits).scan()
        return read(archive), False
    except (*ANY_DAMAGE, OSError) as error:
        if (archive and not archive.parity and not lenient) or _is_sound(source, limits):
            raise
        fault = error
    from iwt.container.repair import reconstruct

    with reconstruct(source, (), limits, needs_parity=not lenient) as rebuilt:
        if rebuilt.source and rebuilt.is_whole and Archive(rebuilt.source, limits).parity:
            return read(Archive(rebuilt.source, limits)), True
        if rebuilt.source and rebuilt.is_moved and lenient:
            (archive := Archive(rebuilt.source, limits, lenient=True)).damage.append(_MOVED)
            archive.parity = None  # what is left of it has been used
            return read(archive), False
    if not (lenient or partial):
        raise fault
    return read(Archive(source, limits, lenient=lenient, partial=partial)), False


def _is_sound(source: Source, limits: Limits) -> bool:
    with suppress(IwtError, OSError):
        Archive(source, limits).scan()
        return True
    return False
