"""Repairs an archive so that the catalogue above it stays true."""

from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial

from iwt.api.repairing import repair_file
from iwt.api.results import FileResult
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.errors import IwtError
from iwt.storage.names import CATALOGUE, decoded_name
from iwt.storage.opening import Readable
from iwt.storage.paths import (
    Path,
    absolute,
    below,
    lineage,
    parent,
    relative,
    text_of,
    tidied,
)
from iwt.storage.stores import look


def repair(
    path: Path,
    *,
    copies: Sequence[Readable] = (),
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> FileResult:
    """Give a damaged .iwt file its very bytes again, or leave it alone and raise `DamagedError`.

    Besides its parity it draws on `copies`, which may be damaged too. For a directory among them,
    the copy is the file of the same name in it, if there is one.
    """
    return repair_file(
        path, copies, partial(_listed_hash, path), ThreadPool(threads, progress), limits
    )


def _listed_hash(path: Path) -> str | None:
    """Of its original, by the nearest catalogue."""
    from iwt.trees.catalogue import Catalogue

    own = tidied(absolute(text_of(path)))
    for folder in lineage(parent(own)):
        if look(below(folder, CATALOGUE)):
            with closing(Catalogue()) as catalogue, suppress(IwtError):
                catalogue.load(folder)
                entry = catalogue.get(decoded_name(relative(own, folder)))
                return entry.sha256 if entry else None
    return None
