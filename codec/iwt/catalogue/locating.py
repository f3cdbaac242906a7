"""Finds the catalogue that a folder belongs to: the highest one above it."""

from typing import NamedTuple

from iwt.storage.names import CATALOGUE
from iwt.storage.paths import below, is_within, lineage, relative
from iwt.storage.stores import look, resolved

_STICKY_AND_OPEN = 0o1002


class Location(NamedTuple):
    folder: str
    """As the user named it."""
    root: str
    """Where its catalogue lies, or would. That is `folder` itself unless there is one above it."""
    prefix: str
    """The folder's name below the root."""
    between: tuple[str, ...] = ()
    """The names of the folders above it that have catalogues of their own, which 1.1.0 allowed."""

    def path_of(self, name: str) -> str:
        if is_within(name, self.prefix):
            return below(self.folder, relative(name, self.prefix))
        return below(self.root, name)

    def name_of(self, inner: str) -> str:
        """From a name below the folder to one below the root."""
        return below(self.prefix, inner)

    def inner(self, name: str) -> str:
        return relative(name, self.prefix)


def locate(folder: str) -> Location:
    real = resolved(folder)
    above = [each for each in lineage(real) if each != real and _has_catalogue(each)]
    if not above:
        return Location(folder, folder, "")
    root = above.pop()
    between = tuple(relative(each, root) for each in reversed(above))
    return Location(folder, root, relative(real, root), between)


def _has_catalogue(folder: str) -> bool:
    """Anyone can leave one in a folder such as /tmp, which must not capture the runs of others."""
    catalogue = look(below(folder, CATALOGUE))
    if not catalogue:
        return False
    found = look(folder)
    return (
        not found or found.mode & _STICKY_AND_OPEN != _STICKY_AND_OPEN or found.uid == catalogue.uid
    )
