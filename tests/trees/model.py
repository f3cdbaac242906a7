"""What the runs on an archive saw, kept in the simplest way and without iwt's help."""

import os
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from trees.collecting import sha256

FOLDER = "folder"


class File(NamedTuple):
    sha256: str
    modified_ns: int


class Link(NamedTuple):
    target: str


def things_in(root, prefix=""):
    """From each name below the root, with the prefix, to a `File`, a `Link` or `FOLDER`."""
    found = {}
    for path in Path(root).rglob("*"):
        name = prefix + str(path.relative_to(root))
        if path.is_symlink():
            found[name] = Link(os.readlink(path))
        elif path.is_dir():
            found[name] = FOLDER
        else:
            found[name] = File(sha256(path.read_bytes()), path.stat().st_mtime_ns)
    return found


def is_below(name, folder):
    return not folder or name.startswith(f"{folder}/")


class Walk(NamedTuple):
    """The directory `origin` goes to `folder` of the tree."""

    origin: str
    folder: str
    exclude: str = ""
    include: str = ""

    @property
    def source(self):
        return self.origin.partition("/")[0]

    @property
    def words(self):
        words = f"{self.origin} -o arc/{self.folder}"
        if self.exclude:
            words += f" --exclude {self.exclude}"
        if self.include:
            words += f" --include {self.include}"
        return words

    def takes(self, name, thing):
        if not is_below(name, self.folder):
            return False
        parts = PurePosixPath(name).relative_to(self.folder).parts
        if self.exclude in parts:
            return False
        return thing == FOLDER or not self.include or fnmatch(parts[-1], self.include)

    def sees(self):
        found = things_in(self.origin, f"{self.folder}/" if self.folder else "")
        seen = {name: thing for name, thing in found.items() if self.takes(name, thing)}
        return seen | {self.folder: FOLDER} if self.folder else seen


class History:
    def __init__(self):
        self.trees = []
        """As each run left it."""
        self._tree, self._sources, self._removed = {}, {}, set()

    def encode(self, walk, seen, removes):
        for name, thing in seen.items():
            if thing != FOLDER:
                self._tree = {n: t for n, t in self._tree.items() if not is_below(n, name)}
            self._tree[name], self._sources[name] = thing, walk.source
            if removes and isinstance(thing, File):
                self._removed.add(name)
            else:
                self._removed.discard(name)
        for name in sorted(self._tree.keys() - seen.keys() - self._removed, reverse=True):
            was_sought = self._sources[name] == walk.source and walk.takes(name, self._tree[name])
            if was_sought and not any(is_below(other, name) for other in self._tree):
                del self._tree[name]
        self.trees.append(dict(self._tree))

    def give_up(self, names):
        for name in names:
            del self._tree[name]
        self.trees.append(dict(self._tree))
