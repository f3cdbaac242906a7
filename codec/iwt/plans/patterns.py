"""The patterns of --include and --exclude."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from iwt.storage.names import SUFFIX
from iwt.storage.paths import last_part, tidied


@dataclass(frozen=True)
class Selection:
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()

    @property
    def filter(self) -> Callable[[str, bool], bool] | None:
        return self.takes if self.include or self.exclude else None

    def takes(self, path: str, is_folder: bool = False) -> bool:
        """`path` is relative to the root of its walk, or else as it was named."""
        path = tidied(path)
        if is_folder:
            return not _matches([pattern.rstrip("/") for pattern in self.exclude], path)
        included = not self.include or _matches(self.include, path)
        return included and not _matches(self.exclude, path)


def _matches(patterns: Sequence[str], path: str) -> bool:
    # The same pattern then picks a file when it is encoded and when it is decoded.
    return any(
        fnmatchcase(name if "/" in pattern else last_part(name), pattern.removeprefix("./"))
        for pattern in patterns
        for name in (path, path.removesuffix(SUFFIX))
    )
