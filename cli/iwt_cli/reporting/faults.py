"""Puts a failure into words, with the flag that would get past it."""

from typing import NamedTuple

import iwt
from iwt.batch.tasks import Failure
from iwt.storage.streams import source_label


class Fault(NamedTuple):
    source: str
    cause: str
    culprit: str | None = None
    """The file at fault, if it is not the source."""
    damage: tuple[str, ...] = ()
    repairable: bool | None = None


def fault_of(failure: Failure, can_store: bool) -> Fault:
    """`can_store` says that --all was not given to a command that has it."""
    error = failure.error
    is_own = error.filename in (failure.source, source_label(failure.source))
    fault = Fault(failure.source, error.cause + _hint(error, can_store))
    if not is_own:
        fault = fault._replace(culprit=error.filename)
    if isinstance(error, iwt.DamagedError):
        fault = fault._replace(damage=error.damage, repairable=error.repairable)
    return fault


def _hint(error: iwt.IwtError, can_store: bool) -> str:
    if isinstance(error, iwt.LimitError) and error.limit:
        return f"; raise it with --limit {error.limit}=N"
    if isinstance(error, iwt.DamagedError) and can_store:
        return "; --all stores it as it is"
    if error.needs == "format":
        return f"; add --format {'|'.join(iwt.FORMATS)}, or give -o a name with such a suffix"
    return ""
