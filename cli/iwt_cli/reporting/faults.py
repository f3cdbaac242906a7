"""Puts a failure into words, with the flag that would get past it."""

from collections.abc import Mapping
from typing import NamedTuple

import iwt
from iwt.batch.tasks import Failure
from iwt.storage.streams import source_label

Advice = Mapping[type[iwt.IwtError], str]
"""What a command suggests after an error of each class."""


class Fault(NamedTuple):
    source: str
    cause: str
    culprit: str | None = None
    """The file at fault, if it is not the source."""
    damage: tuple[str, ...] = ()
    repairable: bool | None = None


def fault_of(failure: Failure, advice: Advice) -> Fault:
    error = failure.error
    is_own = error.filename in (failure.source, source_label(failure.source))
    fault = Fault(failure.source, error.cause + _hint(error, advice))
    if not is_own:
        fault = fault._replace(culprit=error.filename)
    if isinstance(error, iwt.DamagedError):
        fault = fault._replace(damage=error.damage, repairable=error.repairable)
    return fault


def _hint(error: iwt.IwtError, advice: Advice) -> str:
    if isinstance(error, iwt.LimitError) and error.limit:
        return f"; if you trust the file, raise it with --limit {error.limit}=N"
    for kind, words in advice.items():
        if isinstance(error, kind):
            return f"; {words}"
    if error.needs == "format":
        return f"; add --format {'|'.join(iwt.FORMATS)}, or give -o a name with such a suffix"
    return ""
