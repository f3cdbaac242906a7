"""The files that a command names, lists or walks."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from iwt.batch.tasks import Job, Remark
from iwt.plans.file_lists import listed_names
from iwt.plans.patterns import Selection
from iwt.storage.stores import is_folder
from iwt.storage.streams import STANDARD, is_stream
from iwt.trees.walking import EXCLUDED, Seen, walk_with_stats


class Inputs(NamedTuple):
    paths: Sequence[str]
    recursive: bool
    encoding: bool = False
    """A walk looks for originals, and not for archives."""
    files_from: str | None = None
    null: bool = False
    selection: Selection = Selection()
    is_dry_run: bool = False
    own_outputs: Container[tuple[int, int]] = ()
    advice: str = "add -r for the files in it"
    """For a directory that is not to be walked."""

    @property
    def is_one_file(self) -> bool:
        return self.files_from is None and len(self.paths) == 1 and not self.is_tree(self.paths[0])

    def is_tree(self, path: str) -> bool:
        return self.recursive and names_folder(path)

    def names(self) -> Iterator[tuple[str, bool]]:
        """Each path, and whether it comes from the list."""
        yield from ((path, False) for path in self.paths)
        if self.files_from is not None:
            yield from ((path, True) for path in listed_names(self.files_from, self.null))

    def found(self, avoided: str | None) -> Iterator[Job | Seen | Remark]:
        """A job without a target for each file. What is `Seen` is a folder."""
        for path, is_listed in self.names():
            if self.is_tree(path):
                yield from self._walked(path, avoided)
            else:
                yield self.named(path, is_listed)
        yield from self.selection.unmatched("warning" if self.encoding else "failed")

    def named(self, path: str, is_listed: bool) -> Job | Remark:
        """For a path that is not walked."""
        if is_listed and is_stream(path):
            return Remark(path, "not a regular file")
        if names_folder(path):
            return Remark(path, f"it is a directory; {self.advice}")
        if not self.selection.takes(path):
            return Remark(path, EXCLUDED, "skipped")
        return Job(path)

    def _walked(self, root: str, avoided: str | None) -> Iterator[Job | Seen | Remark]:
        for seen in walk_with_stats(root, not self.encoding, avoided, self.selection.filter):
            if isinstance(seen, Remark) or seen.stat.kind == "folder":
                yield seen
            elif seen.stat.kind == "link":
                yield Remark(seen.path, "a symbolic link", "left out")
            else:
                yield Job(
                    seen.path, None, seen.name, size=seen.stat.size, identity=seen.stat.identity
                )


def names_folder(path: str) -> bool:
    return path != STANDARD and is_folder(path)
