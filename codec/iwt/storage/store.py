"""What iwt needs of a place that holds files. `stores.store_of` gives the one for a path.

Every method raises `OSError` if the place refuses, and `FileNotFoundError` for a path that is not
there. One that the place cannot do at all, such as a link in a bucket, raises `OSError` too;
callers then do without, or report it. No method follows a symbolic link at the end of a path unless
it says so.

A change can be seen at once, but is *durable*, so that it outlasts a power cut, only where a method
says so. Until then any of the changes may be lost, in any order.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Literal, NamedTuple, Protocol

from iwt.errors import FileError
from iwt.storage.sources import Sink, Source
from iwt.storage.status import FileStatus

Kind = Literal["file", "folder", "link", "other"]


class Stat(NamedTuple):
    kind: Kind
    size: int
    modified_ns: int
    identity: tuple[int, int]
    """The same for all names of one file. It may be given out again once the file is gone."""
    version: Hashable
    """Changes with the file's content, status or names. It is the same on every machine."""
    links: int
    mode: int
    """The permissions, with the set-ID and sticky bits."""
    uid: int
    gid: int


class BusyError(FileError):
    """Another process holds a name."""


class OpenFile(Source, Protocol):
    """A regular file that is being read. Its `size` and `stat` are as it was opened."""

    stat: Stat

    def status(self) -> FileStatus:
        """With every extended attribute that the store can keep."""

    def unkept(self) -> list[str] | None:
        """The names of attributes that `status` leaves out, or None if there is no telling."""

    def is_sparse(self) -> bool:
        """Whether it is known to have holes."""

    def has_changed(self) -> bool:
        """Since it was opened."""

    def is_being_written(self) -> bool:
        """Whether a program is known to have it open for writing."""

    def close(self) -> None: ...


class Draft(Sink, Protocol):
    """A new file that nobody can see under its name until it is published."""

    def leave_holes(self) -> None:
        """From now on, whole blocks of zeros take no space, if the place can do that."""

    def set_status(self, status: FileStatus, privileged: bool) -> list[str]:
        """As `Store.set_status`. Nothing may be written after this."""

    def stat(self) -> Stat:
        """Its size and time are those that it will have once it is published."""

    def publish(self, replace: bool) -> None:
        """Give it its name in one step. Unless it may `replace` a file that has the name, raise
        `FileExistsError` for one, even if that came a moment ago."""

    def close(self) -> None:
        """Unless it was published, nothing of it is left. It never raises."""


class Store(Protocol):
    def stat(self, path: str, follow: bool = False) -> Stat:
        """With `follow`, of what a symbolic link leads to."""

    def entries(self, folder: str) -> Iterator[tuple[str, Stat | OSError]]:
        """The last part of each path in the folder, in any order, with its `stat` or the reason
        that it has none. It follows a link to the folder."""

    def resolve(self, path: str) -> str:
        """The absolute path without symbolic links. It need not exist."""

    def open(self, path: str) -> OpenFile:
        """It follows links, and never waits. It raises `FileError` for all but a regular file."""

    def create(self, path: str, private: bool) -> Draft:
        """Its folder must exist. A `private` one is closed to others until it gets a status.

        It may raise `BusyError` while another draft or a `lock` has the name.
        """

    def lock(self, path: str) -> AbstractContextManager[object]:
        """Hold a name, which need not exist, or raise `BusyError`. The lock ends with its block or
        its process, and ending it never raises."""

    def clear_drafts(self, folder: str) -> None:
        """Remove what processes that died have left of their drafts and locks."""

    def sync_drafts(self, drafts: Sequence[Draft]) -> None:
        """Make their bytes and status durable. Several at once may cost little more than one."""

    def sync(self, path: str) -> None:
        """Make durable a file's bytes and status, or a folder's status and the names and symbolic
        links in it. It follows links."""

    def rename(self, path: str, new: str) -> None:
        """Within one folder. It raises `FileExistsError` rather than replace anything. If only a
        part of the change is durable, both names are there."""

    def remove(self, path: str) -> None:
        """A file, a link, or an empty folder."""

    def check_removable(self, path: str) -> None:
        """Raise what `remove` would for want of rights, as far as that can be foreseen."""

    def make_folder(self, path: str, mode: int = 0o777) -> None:
        """Its parent must exist. It raises `FileExistsError` if anything has the name."""

    def make_hard_link(self, path: str, existing: str, replace: bool = False) -> None:
        """A further name for a file, given as `Draft.publish` gives one."""

    def make_link(self, path: str, target: str) -> None:
        """A symbolic link. It raises `FileExistsError` if anything has the name."""

    def read_link(self, path: str) -> str: ...

    def status(self, path: str, stat: Stat) -> FileStatus:
        """As `OpenFile.status`, of whatever `stat` was taken of."""

    def set_status(self, path: str, status: FileStatus, privileged: bool) -> list[str]:
        """Set all that the place allows. Where it does not, access narrows and never widens.

        Returns a warning for each kind of thing that could not be set, the same for any file. Only
        if `privileged` does it set what could give a program powers.
        """

    def set_time(self, path: str, modified_ns: int) -> None:
        """Change nothing but that."""
