"""Plans where and how a call writes. A dry run stops at the plan."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import NamedTuple

from iwt.api.decision import Action, Flags, Kind, decide
from iwt.api.obstacles import UNKNOWN_ARCHIVE, Obstacle
from iwt.api.results import Forecast
from iwt.errors import FileError, OptionError, blaming
from iwt.storage.folders import make_folder
from iwt.storage.opening import Opened, open_source
from iwt.storage.paths import HERE, parent, path_of
from iwt.storage.sources import Sink
from iwt.storage.status import FileStatus
from iwt.storage.store import Stat
from iwt.storage.stores import is_file, look, resolved, store_of
from iwt.storage.targets import (
    EXISTS,
    Notes,
    Placement,
    Writable,
    check_target,
    free_aside_name,
    open_target,
)

_NOTHING = Obstacle(Kind.NOTHING)


class Folders(NamedTuple):
    """An output's missing folders are made. The innermost `mirrored` get the source's access."""

    mirrored: int


class Output(NamedTuple):
    target: Writable
    path: str | None
    source_path: str | None
    obstacle: Obstacle
    found: Stat | None
    action: Action
    placement: Placement

    def forecast(self) -> Forecast:
        if self.action == Action.SET_ASIDE and self.path:
            return Forecast(set_aside=free_aside_name(self.path, self.placement.as_archive))
        return Forecast(self.action == Action.KEEP, overwrites=self.action == Action.REPLACE)

    def open(
        self,
        status: FileStatus | Callable[[], FileStatus | None] | None,
        notes: Notes,
        folders: Folders | None = None,
    ) -> AbstractContextManager[Sink]:
        if folders is not None and self.path:
            mirrored = folders.mirrored if self.source_path else 0
            with blaming(self.path):
                make_folder(parent(self.path), parent(self.source_path or ""), mirrored)
        return open_target(self.target, status, self.placement, notes)

    def sync_earlier(self) -> None:
        """For one that is kept. The run that wrote it may have been killed before it got to
        this."""
        assert self.path and self.found
        store = store_of(self.path)
        with blaming(self.path):
            store.sync(self.path)
            store.sync(parent(self.path) or HERE)
            if self.found.kind == "link":
                store.sync(parent(resolved(self.path)))


def plan_output(
    target: Writable,
    source: Opened,
    flags: Flags,
    examine: Callable[[Opened], Obstacle],
    *,
    is_archive: bool = False,
    privileged: bool = False,
) -> Output:
    """`examine` tells what a file that has the name is. Raises `FileError` if that file must
    stay."""
    path = path_of(target)
    found = look(path) if path is not None else None
    obstacle = _NOTHING
    if path is not None and found:
        check_target(path, source.stat)
        # Without a flag it fails whatever it is, so it need not be read.
        is_asked = flags.overwrite or flags.resume
        obstacle = _examined(path, examine) if is_asked else Obstacle(Kind.OTHER_FILE)
    action = decide(obstacle.kind, obstacle.is_only_copy, flags)
    if action == Action.FAIL:
        raise _refusal(obstacle.kind, path)
    placement = Placement(
        replaces=found if action in (Action.REPLACE, Action.KEEP) else None,
        # This also spares a file that takes the name after the one above was examined.
        sets_aside=flags.overwrite or flags.resume,
        as_archive=is_archive or obstacle.kind == Kind.OTHER_ARCHIVE,
        privileged=privileged,
    )
    return Output(target, path, source.path, obstacle, found, action, placement)


def _examined(path: str, examine: Callable[[Opened], Obstacle]) -> Obstacle:
    with ExitStack() as stack:
        try:
            old = stack.enter_context(open_source(path))
        except FileError:  # a link that leads nowhere, or a file that may not be read
            return UNKNOWN_ARCHIVE if is_file(path) else Obstacle(Kind.OTHER_FILE)
        return examine(old)


def _refusal(kind: Kind, path: str | None) -> FileError:
    """The first two are about the source, which the caller names."""
    if kind == Kind.SOURCE_HAS_ROTTED:
        return FileError(
            f"its content differs from {path} though its size and time are unchanged, so it has "
            "probably rotted on the disk; both are kept (restore it from the archive, or touch it "
            "if the change is meant)"
        )
    if kind == Kind.EARLIER_VERSION:
        return FileError(
            f"{path} holds different content, so both are kept; add -f to give that archive a "
            "numbered name and write a new one"
        )
    if kind == Kind.BETTER_PICTURE:
        return FileError(
            "it is the original, so a preview or a partial picture will not replace it; "
            "choose another name with -o"
        ).about(path)
    return FileError(EXISTS).about(path)


def own_path(opened: Opened) -> str:
    if opened.path is None:
        raise OptionError("the source is not a named file, so a target must be given")
    return opened.path
