"""The steps that every run which changes a catalogue takes."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress

from iwt.batch.tasks import Remark
from iwt.catalogue.journal import Journal, hold_lock, remove_catalogue
from iwt.errors import FileError
from iwt.storage.names import CATALOGUE
from iwt.storage.paths import below, parent
from iwt.storage.stores import look, store_of
from iwt.trees.holdings import Holdings


def lock_inner_catalogues(stack: ExitStack, holdings: Holdings) -> None:
    """With the root's lock held, make sure that all is still as it was loaded."""
    for inner in holdings.inner.values():
        hold_lock(stack, parent(inner.path))
    path = below(holdings.location.root, CATALOGUE)
    has_appeared = holdings.loaded is None and look(path)
    if has_appeared or not all(each.is_current() for each in holdings.catalogues):
        cause = "another process changed this archive while the files were listed; try again"
        raise FileError(cause).about(path)


def keep_damaged(holdings: Holdings) -> Iterator[Remark]:
    """Before a catalogue is written without the lines that could not be used."""
    for loaded in holdings.catalogues:
        if loaded.fault:
            copy = Journal(parent(loaded.path), holdings.catalogue, loaded).keep_copy()
            text = (
                f"{loaded.fault}; a new catalogue is written, and the damaged one is kept as {copy}"
            )
            yield Remark(loaded.path, text, "warning")


def write_run(holdings: Holdings, number: int, command: str) -> None:
    """For a run whose changes are all in the catalogue already. The caller holds the locks."""
    journal = Journal(holdings.location.root, holdings.catalogue, holdings.loaded)
    journal.begin_run(number, command)
    journal.finish()
    tidy_up(holdings)


def tidy_up(holdings: Holdings) -> None:
    """Once the root's catalogue is written, remove those that it has taken in, and what killed
    runs have left."""
    for inner in holdings.inner.values():
        remove_catalogue(inner)
    for path in holdings.leftovers:
        with suppress(OSError):
            store_of(path).remove(path)
    for folder in holdings.littered:
        with suppress(OSError):
            store_of(folder).clear_drafts(folder)
