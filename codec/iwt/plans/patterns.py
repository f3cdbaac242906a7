"""The patterns of --include and --exclude."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Literal

from iwt.batch.tasks import Remark
from iwt.storage.names import SUFFIX
from iwt.storage.paths import last_part, lineage, parent, tidied
from iwt.trees.walking import Filter


class Selection:
    def __init__(
        self, include: Sequence[str] = (), exclude: Sequence[str] = (), of_archives: bool = False
    ) -> None:
        """Among archives, a pattern that is just the name of a folder includes all that is in it.
        Among originals it does not, since that would make --rm delete more than it once did."""
        self.include, self._exclude = include, exclude
        self._folder_patterns = [each for each in include if of_archives and _names_folder(each)]
        self._matched: set[str] = set()

    @property
    def filter(self) -> Filter | None:
        return self.takes if self.include or self._exclude else None

    def takes(self, path: str, is_folder: bool = False) -> bool:
        """`path` is relative to the root of its walk, or else as it was named."""
        path = tidied(path)
        if is_folder:
            return not any(_matches(pattern.rstrip("/"), path) for pattern in self._exclude)
        matching = [pattern for pattern in self.include if _matches(pattern, path)]
        self._matched.update(matching)
        is_included = self.makes(parent(path)) or bool(matching)
        return is_included and not any(_matches(pattern, path) for pattern in self._exclude)

    def makes(self, folder: str) -> bool:
        """Whether a folder is wanted for itself, and not only for the files that are taken from
        it."""
        matching = [
            pattern
            for pattern in self._folder_patterns
            if any(each and _matches(pattern.rstrip("/"), each) for each in lineage(folder))
        ]
        self._matched.update(matching)
        return not self.include or bool(matching)

    def unmatched(
        self, kind: Literal["warning", "failed"], what: str = "--include"
    ) -> Iterator[Remark]:
        """Once all paths have been offered. If other patterns matched, it is only a warning."""
        for pattern in self.include:
            if pattern not in self._matched:
                text = f"{what} matches nothing"
                if _names_folder(pattern) and pattern not in self._folder_patterns:
                    text += f"; for all in a directory, write '{pattern.rstrip('/')}/*'"
                is_fault = not self._matched or _names_folder(pattern)
                yield Remark(pattern, text, kind if is_fault else "warning")


def _names_folder(pattern: str) -> bool:
    """It may, that is. One such as *.tif is meant for files."""
    return pattern.endswith("/") or set("*?[").isdisjoint(pattern)


def _matches(pattern: str, path: str) -> bool:
    # The same pattern then picks a file when it is encoded and when it is decoded.
    return any(
        fnmatchcase(name if "/" in pattern else last_part(name), pattern.removeprefix("./"))
        for name in (path, path.removesuffix(SUFFIX))
    )
