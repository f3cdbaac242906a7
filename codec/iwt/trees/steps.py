"""What the work on a tree tells its caller. It is all plain data."""

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, NamedTuple, Protocol

from iwt.batch.tasks import Remark

if TYPE_CHECKING:
    from iwt.api.results import FileResult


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
