"""Gives a restored file, folder or link its time, owner, permissions and attributes.

Access never widens: where the owner, the group or the ACL cannot be set, the permissions narrow.
"""

import os
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from restorer.directory import Owner

ACCESS_ACLS = (b"system.posix_acl_access", b"system.nfs4_acl")
INHERITED_ACLS = (b"system.posix_acl_access", b"system.posix_acl_default")
SPECIAL_BITS = stat.S_ISUID | stat.S_ISGID | stat.S_ISVTX


class Status(NamedTuple):
    mode: int
    mode_without_acl: int  # It grants nobody more than the ACL among the attributes does.
    time: int | None
    owner: Owner | None
    attributes: dict[bytes, bytes]


def default_mode(mode: int) -> int:
    """`mode` less the umask."""
    umask = os.umask(0o077)
    os.umask(umask)
    return mode & ~umask


def has_acl(path: str) -> bool:
    if hasattr(os, "listxattr"):
        with suppress(OSError):
            return any(os.fsencode(name) in ACCESS_ACLS for name in os.listxattr(path))
    return False


def set_status(path: str, status: Status) -> list[str]:
    """Sets what the system allows, and names the rest. `path` must not be a symbolic link."""
    unset = []
    has_user, has_group = set_owner(path, status.owner)
    if not (has_user and has_group):
        unset.append("owner or group")
    if hasattr(os, "removexattr"):
        for name in INHERITED_ACLS:
            attempt(os.removexattr, path, name)

    mode = status.mode
    # An ACL sets the permissions too, which may end the right to set other attributes.
    for name in sorted(status.attributes, key=lambda name: name in ACCESS_ACLS):
        if name not in ACCESS_ACLS:
            if not set_attribute(path, name, status.attributes[name]):
                unset.append("extended attributes")
        # Under another group, an ACL would give that group the rights of the true one.
        elif not (has_group and set_attribute(path, name, status.attributes[name])):
            unset.append("ACL")
            mode = status.mode & SPECIAL_BITS | status.mode_without_acl
    if not has_user:
        mode &= ~stat.S_ISUID
    if not has_group:
        shared = mode >> 3 & mode & 0o7
        mode = mode & ~(stat.S_ISGID | 0o077) | shared << 3 | shared

    if status.time is not None and not attempt(os.utime, path, ns=(status.time, status.time)):
        unset.append("time")
    # On NFS, setting the permissions would rewrite the ACL that has just set them.
    is_set = stat.S_IMODE(os.stat(path).st_mode) == mode
    if not is_set and not attempt(os.chmod, path, mode):
        unset.append("permissions")
    return unset


def set_link_status(path: str, status: Status) -> list[str]:
    """The same for a symbolic link itself, which has no permissions."""
    unset = []
    if not all(set_owner(path, status.owner)):
        unset.append("owner or group")
    for name, value in status.attributes.items():
        if not set_attribute(path, name, value):
            unset.append("extended attributes")
    times = (status.time, status.time)
    if status.time is not None and not attempt(os.utime, path, ns=times, follow_symlinks=False):
        unset.append("time")
    return unset


def set_owner(path: str, owner: Owner | None) -> tuple[bool, bool]:
    """Whether the user, and whether the group, is now as it should be."""
    if owner is None:
        return True, True
    if sys.platform == "win32":
        return False, False
    uid, gid = local_ids(owner)
    if not attempt(os.lchown, path, uid, gid):
        attempt(os.lchown, path, -1, gid)
    found = os.lstat(path)
    return found.st_uid == uid, found.st_gid == gid


@cache
def local_ids(owner: Owner) -> tuple[int, int]:
    """The owner's numbers on this system: by name, or else as they were."""
    if sys.platform == "win32":  # It has neither of the modules below.
        return owner.uid, owner.gid
    import grp
    import pwd

    uid, gid = owner.uid, owner.gid
    with suppress(KeyError, ValueError):
        uid = pwd.getpwnam(os.fsdecode(owner.user)).pw_uid
    with suppress(KeyError, ValueError):
        gid = grp.getgrnam(os.fsdecode(owner.group)).gr_gid
    return uid, gid


def set_attribute(path: str, name: bytes, value: bytes) -> bool:
    if not hasattr(os, "setxattr"):
        return False
    return attempt(os.setxattr, path, name, value, follow_symlinks=False)


def attempt(call: Callable[..., None], *arguments: object, **options: object) -> bool:
    """Whether the system accepts a call."""
    try:
        call(*arguments, **options)
    except (OSError, OverflowError, ValueError, NotImplementedError):
        return False
    return True
