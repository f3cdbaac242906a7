"""Gives a file a status, as far as the file system allows, and never wider access."""

import errno
import os
import stat
from collections.abc import Callable
from typing import Any

from iwt.storage.acls import Access
from iwt.storage.posix import refusals
from iwt.storage.posix.reading import ids_of
from iwt.storage.status import ACL, DEFAULT_ACL, NFS_ACL, FileStatus, Owner

_REFUSALS = (
    refusals.UNSUPPORTED | refusals.NO_ATTRIBUTE | refusals.NO_ROOM | {errno.EPERM, errno.EACCES}
)
_SPECIAL = stat.S_ISUID | stat.S_ISGID | stat.S_ISVTX
_LISTS = ACL, DEFAULT_ACL, NFS_ACL
_LABEL = b"security.selinux"
"""Every file has one where SELinux runs, and gets a new one by itself."""
_COARSEST_NS = 2 * 10**9
"""FAT's times."""
_WITHHELD = "its setuid, setgid or sticky bit, or a system attribute, is restored only with -a"
_REFUSED = "some {} are not set, because the file system or your rights do not allow it"


def stamp(
    descriptor: int, before: os.stat_result, status: FileStatus, privileged: bool
) -> list[str]:
    """As `Store.set_status`. Of `before`, only the file's kind and owner are used."""
    plain, powers = [], []
    for name, value in status.attributes:
        if name.startswith(b"user."):
            plain.append((name, value))
        elif name not in _LISTS:
            powers.append((name, value))
    if plain:  # setting them needs the right to write
        _tried(os.chmod, descriptor, 0o700)
    has_attributes = _set_attributes(descriptor, plain)
    has_user, has_group = _set_owner(descriptor, before, status.owner)
    is_folder = stat.S_ISDIR(before.st_mode)
    has_lists, mode = _set_access(descriptor, is_folder, status, has_user, has_group)
    if privileged:
        mode |= status.mode & _SPECIAL
        if not has_user:
            mode &= ~stat.S_ISUID
        if not has_group:
            mode &= ~stat.S_ISGID
    _tried(os.chmod, descriptor, mode)
    if privileged:  # last, because a change of owner clears them
        has_attributes &= _set_attributes(descriptor, powers)
    _tried(os.utime, descriptor, ns=(status.modified_ns, status.modified_ns))
    found = os.fstat(descriptor)
    warnings = _warnings(
        owners=has_user and has_group,
        permissions=stat.S_IMODE(found.st_mode) == mode,
        ACLs=has_lists,
        attributes=has_attributes,
        times=abs(found.st_mtime_ns - status.modified_ns) <= _COARSEST_NS,
    )
    if not privileged and (status.mode & _SPECIAL or any(name != _LABEL for name, _ in powers)):
        warnings.insert(0, _WITHHELD)
    return warnings


def stamp_link(path: str, status: FileStatus) -> list[str]:
    """A symbolic link has no permissions of its own, and is never followed."""
    ids = ids_of(status.owner) if status.owner else (-1, -1)
    times = status.modified_ns, status.modified_ns
    return _warnings(
        owners=_tried(os.lchown, path, *ids),
        attributes=_set_attributes(path, list(status.attributes)),
        times=_tried(os.utime, path, ns=times, follow_symlinks=False),
    )


def _warnings(**kept: bool) -> list[str]:
    return [_REFUSED.format(what) for what, is_kept in kept.items() if not is_kept]


def _tried(call: Callable[..., object], *arguments: object, **options: Any) -> bool:
    try:
        call(*arguments, **options)
    except (OverflowError, ValueError):  # values that the system cannot even be told
        return False
    except OSError as error:
        if error.errno not in _REFUSALS:
            raise
        return False
    return True


def _set_attributes(file: int | str, attributes: list[tuple[bytes, bytes]]) -> bool:
    """Whether all were set. Each is tried."""
    if not hasattr(os, "setxattr"):
        return not attributes
    are_set = True
    for name, value in attributes:
        are_set &= _tried(os.setxattr, file, name, value, follow_symlinks=isinstance(file, int))
    return are_set


def _set_owner(descriptor: int, found: os.stat_result, owner: Owner | None) -> tuple[bool, bool]:
    """Whether the file then has its user, and whether its group."""
    if owner is None:
        return True, True
    uid, gid = ids_of(owner)
    if (found.st_uid, found.st_gid) != (uid, gid):
        if not _tried(os.chown, descriptor, uid, gid):
            _tried(os.chown, descriptor, -1, gid)
        found = os.fstat(descriptor)
    return found.st_uid == uid, found.st_gid == gid


def _set_access(
    descriptor: int, is_folder: bool, status: FileStatus, has_user: bool, has_group: bool
) -> tuple[bool, int]:
    """Whether every ACL was set, and the permissions that go with the outcome."""
    if hasattr(os, "removexattr"):  # what it inherited from its folder would widen access
        _tried(os.removexattr, descriptor, ACL)
        if is_folder:
            _tried(os.removexattr, descriptor, DEFAULT_ACL)
    if has_user and has_group and not status.attributes:
        return True, status.mode & 0o777
    access, recorded = Access.of(status), dict(status.attributes)
    if not has_group:
        access = access.for_another_group()
    if not has_user:
        access = access.granting_owner(0o4)
    has_default = True
    if is_folder and DEFAULT_ACL in recorded:
        has_default = _set_attributes(descriptor, [(DEFAULT_ACL, recorded[DEFAULT_ACL])])
    if NFS_ACL in recorded and not _set_attributes(descriptor, [(NFS_ACL, recorded[NFS_ACL])]):
        return False, access.permissions & 0o700
    if access.packed and not _set_attributes(descriptor, [(ACL, access.packed)]):
        return False, access.permissions_alone
    return has_default, access.permissions
