"""What the work on a tree tells its caller. It is all plain data."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

from iwt.errors import IwtError
from iwt.storage.opening import blaming

if TYPE_CHECKING:
    from iwt.api.results import FileResult

Filter = Callable[[str, bool], bool]
"""Is given a path below the root and whether it is a folder, and says whether to take it."""


class Remark(NamedTuple):
    path: str
    text: str
    kind: Literal["skipped", "left out", "warning", "failed"] = "failed"
    """What is `left out` is skipped, though a copy of the whole tree would have it."""


class TreeFile(NamedTuple):
    """One call of `encode_file`, `decode_file` or `verify`."""

    source: str
    name: str
    """The original's path below the root."""
    target: str | None = None
    original: str | None = None
    """The file to compare it with."""
    group: Hashable = None
    """Files that share one are hard links of each other, and must be done one after another."""
    must_stay: bool = False
    """It is not what the catalogue lists, so it may not be removed."""


class TreeRun(Protocol):
    """Once its files are listed: `start`; for each file `prepare`, its call and `record`; then
    `finish`. Calls may run anywhere and overlap. A source is removed only after `record`."""

    def start(self) -> Iterator[Remark]: ...

    def prepare(self, file: TreeFile) -> None: ...

    def record(self, file: TreeFile, result: "FileResult") -> Iterator[Remark]: ...

    def finish(self) -> Iterator[Remark]: ...

    def close(self) -> None: ...


@contextmanager
def remarking(path: str) -> Iterator[list[Remark]]:
    """An error ends the block, and becomes one more remark."""
    remarks: list[Remark] = []
    try:
        with blaming(path):
            yield remarks
    except IwtError as error:
        remarks.append(Remark(error.filename or path, error.cause))
