"""What a file system knows of a file besides its bytes."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

ACL, DEFAULT_ACL, NFS_ACL = (
    b"system.posix_acl_access",
    b"system.posix_acl_default",
    b"system.nfs4_acl",
)
Attributes = tuple[tuple[bytes, bytes], ...]
"""Extended attributes, ACLs among them, in the order of their names."""


class Owner(NamedTuple):
    uid: int
    gid: int
    user: str = ""
    """Empty if the number had no name; likewise `group`."""
    group: str = ""

    def ids_here(self) -> tuple[int, int]:
        """As with tar, a name that this machine knows counts for more than the number."""
        return _ids_of(self)


class FileStatus(NamedTuple):
    modified_ns: int
    mode: int
    """The permissions, with the set-ID and sticky bits."""
    owner: Owner | None = None
    """None in archives of 1.0.0, which recorded only the time and the permissions."""
    attributes: Attributes = ()

    def access_only(self) -> "FileStatus":
        """For another file that holds the same data, such as an archive or a preview."""
        lists = tuple(each for each in self.attributes if each[0] in (ACL, NFS_ACL))
        return self._replace(mode=self.mode & 0o777, attributes=lists)


def read_status(file: int | str, found: os.stat_result) -> FileStatus:
    """Of a descriptor or a path, given its `stat` or `lstat`."""
    attributes = tuple(sorted(_attributes(file, follow=not stat.S_ISLNK(found.st_mode))))
    owner = _named(found.st_uid, found.st_gid)
    return FileStatus(found.st_mtime_ns, stat.S_IMODE(found.st_mode), owner, attributes)


def _attributes(file: int | str, follow: bool) -> Iterator[tuple[bytes, bytes]]:
    try:
        names = os.listxattr(file, follow_symlinks=follow) if hasattr(os, "listxattr") else []
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL):
            raise
        return
    for name in names:
        try:
            yield os.fsencode(name), os.getxattr(file, name, follow_symlinks=follow)
        except OSError as error:
            # Some file systems list attributes that they never give out.
            if error.errno not in (errno.ENODATA, errno.EOPNOTSUPP, errno.EPERM, errno.EACCES):
                raise


@cache
def _named(uid: int, gid: int) -> Owner:
    import grp
    import pwd

    owner = Owner(uid, gid)
    with suppress(KeyError):
        owner = owner._replace(user=pwd.getpwuid(uid).pw_name)
    with suppress(KeyError):
        owner = owner._replace(group=grp.getgrgid(gid).gr_name)
    return owner


@cache
def _ids_of(owner: Owner) -> tuple[int, int]:
    import grp
    import pwd

    uid, gid = owner[:2]
    if owner != _named(uid, gid):  # two numbers may share a name
        with suppress(KeyError, ValueError):
            uid = pwd.getpwnam(owner.user).pw_uid
        with suppress(KeyError, ValueError):
            gid = grp.getgrnam(owner.group).gr_gid
    return uid, gid
