"""`Store` says what each method promises."""

import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from typing import cast

from iwt.storage.posix import descriptors, drafts, refusals
from iwt.storage.posix.drafts import PosixDraft
from iwt.storage.posix.reading import PosixFile, read_status, stat_of
from iwt.storage.posix.stamping import stamp, stamp_link
from iwt.storage.status import FileStatus
from iwt.storage.store import Draft, OpenFile, Stat

_WORTH_A_WHOLE_SYNC = 8
"""Syncing a file system also waits for other programs' data, so it pays only for many files."""


class PosixStore:
    def stat(self, path: str, follow: bool = False) -> Stat:
        return stat_of(os.stat(path) if follow else os.lstat(path))

    def entries(self, folder: str) -> Iterator[tuple[str, Stat | OSError]]:
        # Through a descriptor, an entry costs the same however deep it lies.
        with _opened(folder, os.O_DIRECTORY) as descriptor, os.scandir(descriptor) as listed:
            for entry in listed:
                try:
                    yield entry.name, stat_of(entry.stat(follow_symlinks=False))
                except OSError as error:
                    yield entry.name, error

    def resolve(self, path: str) -> str:
        return os.path.realpath(path)

    def open(self, path: str) -> OpenFile:
        return PosixFile(path)

    def create(self, path: str, private: bool) -> Draft:
        return PosixDraft(path, private)

    def lock(self, path: str) -> AbstractContextManager[object]:
        return closing(PosixDraft(path, private=True))

    def clear_drafts(self, folder: str) -> None:
        drafts.clear_drafts(folder)

    def sync_drafts(self, drafts: Sequence[Draft]) -> None:
        own = cast(Sequence[PosixDraft], drafts)
        is_worth_it = len(own) >= _WORTH_A_WHOLE_SYNC and len({each.device for each in own}) == 1
        if is_worth_it and sys.platform == "linux":
            from iwt.storage.posix.linux import sync_file_system

            if sync_file_system(own[0].descriptor):
                return
        for draft in own:
            descriptors.sync(draft.descriptor)

    def sync(self, path: str) -> None:
        try:
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except PermissionError:  # such as a folder that may be written but not listed
            os.sync()
            return
        try:
            descriptors.sync(descriptor)
        except OSError as error:
            # Some file systems cannot sync a folder, and keep its names safe by other means.
            if error.errno not in refusals.CANNOT or not os.path.isdir(path):
                raise
        finally:
            os.close(descriptor)

    def rename(self, path: str, new: str) -> None:
        drafts.rename_if_free(path, new)

    def remove(self, path: str) -> None:
        try:
            os.unlink(path)
        except (IsADirectoryError, PermissionError):  # the second is how macOS says the first
            if not stat.S_ISDIR(os.lstat(path).st_mode):
                raise
            os.rmdir(path)

    def check_removable(self, path: str) -> None:
        if os.path.isdir(path) and not os.path.islink(path):
            return  # the test below would remove an empty one
        try:  # Linux tests the right to delete before it notices that this is no folder
            os.rmdir(path)
        except OSError as error:
            if error.errno in refusals.NOT_ALLOWED:
                raise

    def make_folder(self, path: str, mode: int = 0o777) -> None:
        os.mkdir(path, mode)

    def make_hard_link(self, path: str, existing: str, replace: bool = False) -> None:
        if not replace:
            os.link(existing, path, follow_symlinks=False)
            return
        hidden = drafts.draft_name(path)
        drafts.clear_abandoned(hidden)
        os.link(existing, hidden, follow_symlinks=False)
        try:
            os.replace(hidden, path)
        finally:
            drafts.clear_abandoned(hidden)  # it stays if both names were one file already

    def make_link(self, path: str, target: str) -> None:
        os.symlink(target, path)

    def read_link(self, path: str) -> str:
        return os.readlink(path)

    def status(self, path: str, stat: Stat) -> FileStatus:
        return read_status(path, stat)

    def set_status(self, path: str, status: FileStatus, privileged: bool) -> list[str]:
        found = os.lstat(path)
        if stat.S_ISLNK(found.st_mode):
            return stamp_link(path, status)
        if stat.S_ISDIR(found.st_mode) and not os.access(path, os.R_OK):
            os.chmod(path, stat.S_IMODE(found.st_mode) | stat.S_IRUSR)  # or it cannot be opened
        with _opened(path, os.O_NOFOLLOW | os.O_NONBLOCK) as descriptor:
            return stamp(descriptor, os.fstat(descriptor), status, privileged)

    def set_time(self, path: str, modified_ns: int) -> None:
        os.utime(path, ns=(os.lstat(path).st_atime_ns, modified_ns), follow_symlinks=False)


@contextmanager
def _opened(path: str, flags: int) -> Iterator[int]:
    descriptor = os.open(path, flags)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
