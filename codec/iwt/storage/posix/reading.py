"""Reads files and their status."""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from iwt.errors import FileError
from iwt.storage.posix import refusals
from iwt.storage.posix.descriptors import read_at
from iwt.storage.sources import check_range
from iwt.storage.status import FileStatus, Owner
from iwt.storage.store import Kind, Stat

_KINDS: dict[int, Kind] = {stat.S_IFREG: "file", stat.S_IFDIR: "folder", stat.S_IFLNK: "link"}
_STAT_BLOCK = 512
_WITHHELD = refusals.UNSUPPORTED | refusals.NO_ATTRIBUTE | {errno.EPERM, errno.EACCES}


def stat_of(found: os.stat_result) -> Stat:
    mode, size, time, inode = found.st_mode, found.st_size, found.st_mtime_ns, found.st_ino
    # Without the device, whose number differs between the machines of a cluster.
    version = inode, size, time, found.st_ctime_ns
    kind, identity = _KINDS.get(stat.S_IFMT(mode), "other"), (found.st_dev, inode)
    return Stat(
        kind, size, time, identity, version, found.st_nlink, mode & 0o7777, found[4], found[5]
    )


class PosixFile:
    """It is not mapped: a mapped file that shrinks kills the process."""

    def __init__(self, path: str) -> None:
        # Without O_NONBLOCK, opening a FIFO waits for a writer.
        self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            found = os.fstat(self._descriptor)
            self.stat, self._allocated = stat_of(found), found.st_blocks * _STAT_BLOCK
            if self.stat.kind != "file":
                is_folder = self.stat.kind == "folder"
                raise FileError("is a directory" if is_folder else "not a regular file")
        except BaseException:
            self.close()
            raise
        self.size = self.stat.size

    def read(self, offset: int, length: int) -> bytes:
        check_range(self, offset, length)
        return read_at(self._descriptor, offset, length)

    def status(self) -> FileStatus:
        return read_status(self._descriptor, self.stat)

    def unkept(self) -> list[str] | None:
        if hasattr(os, "listxattr"):
            return []
        if sys.platform == "darwin":
            from iwt.storage.posix.macos import attribute_names

            return attribute_names(self._descriptor)
        return None

    def is_sparse(self) -> bool:
        # A file system that compresses also takes less space than the size, so it must be asked.
        if self._allocated >= self.size or not hasattr(os, "SEEK_HOLE"):
            return False
        try:
            return os.lseek(self._descriptor, 0, os.SEEK_HOLE) < self.size
        except OSError:
            return False

    def has_changed(self) -> bool:
        return stat_of(os.fstat(self._descriptor)).version != self.stat.version

    def is_being_written(self) -> bool:
        if sys.platform != "linux":
            return False
        from iwt.storage.posix.linux import is_being_written

        return is_being_written(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)


def read_status(file: int | str, found: Stat) -> FileStatus:
    attributes = tuple(sorted(_attributes(file, follow=found.kind != "link")))
    return FileStatus(found.modified_ns, found.mode, owner_of(found.uid, found.gid), attributes)


def _attributes(file: int | str, follow: bool) -> Iterator[tuple[bytes, bytes]]:
    try:
        names = os.listxattr(file, follow_symlinks=follow) if hasattr(os, "listxattr") else []
    except OSError as error:
        if error.errno not in refusals.UNSUPPORTED:
            raise
        return
    for name in names:
        try:
            yield os.fsencode(name), os.getxattr(file, name, follow_symlinks=follow)
        except OSError as error:
            # Some file systems list attributes that they never give out.
            if error.errno not in _WITHHELD:
                raise


@cache
def owner_of(uid: int, gid: int) -> Owner:
    import grp
    import pwd

    owner = Owner(uid, gid)
    with suppress(KeyError):
        owner = owner._replace(user=pwd.getpwuid(uid).pw_name)
    with suppress(KeyError):
        owner = owner._replace(group=grp.getgrgid(gid).gr_name)
    return owner


@cache
def ids_of(owner: Owner) -> tuple[int, int]:
    """As with tar, a name that this machine knows counts for more than the number."""
    import grp
    import pwd

    uid, gid = owner.uid, owner.gid
    if owner != owner_of(uid, gid):  # two numbers may share a name
        with suppress(KeyError, ValueError):
            uid = pwd.getpwnam(owner.user).pw_uid
        with suppress(KeyError, ValueError):
            gid = grp.getgrnam(owner.group).gr_gid
    return uid, gid
