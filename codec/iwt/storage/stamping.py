"""Gives a file a status, as far as the file system allows, and never wider access."""

import errno
import os
import stat
from collections.abc import Callable
from contextlib import suppress

from iwt.storage.acls import Access
from iwt.storage.status import ACL, DEFAULT_ACL, NFS_ACL, FileStatus, Owner

_REFUSALS = {
    *(errno.EPERM, errno.EACCES, errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENODATA),
    *(errno.E2BIG, errno.ERANGE, errno.ENOSPC, errno.EDQUOT, errno.EOVERFLOW),
}
_SPECIAL = stat.S_ISUID | stat.S_ISGID | stat.S_ISVTX
_LABEL = b"security.selinux"
"""Every file has one where SELinux runs, and gets a new one by itself."""
_COARSEST_NS = 2 * 10**9
"""FAT's times."""
_WITHHELD = "set-ID bits and privileged attributes come back only with -a"


def stamp(descriptor: int, status: FileStatus, privileged: bool = False) -> list[str]:
    """Returns a warning for each kind of thing that could not be set, the same for any file.

    Only if `privileged` does it set what could give a program powers.
    """
    plain = [each for each in status.attributes if each[0].startswith(b"user.")]
    powers = [e for e in status.attributes if e not in plain and not _is_list(e[0])]
    if plain:  # which needs the right to write
        _tried(os.chmod, descriptor, 0o700)
    attributes = all([_set_attribute(descriptor, *each) for each in plain])
    has_user, has_group = _set_owner(descriptor, status.owner)
    special = status.mode & _SPECIAL if privileged else 0
    special &= ~(stat.S_ISUID * (not has_user) | stat.S_ISGID * (not has_group))
    access = Access.of(status) if has_group else Access.of(status).for_another_group()
    access = access if has_user else access.granting_owner(0o4)
    lists, permissions = _set_lists(descriptor, access, dict(status.attributes))
    _tried(os.chmod, descriptor, permissions | special)
    if privileged:  # last, because a change of owner clears them
        attributes &= all([_set_attribute(descriptor, *each) for each in powers])
    _tried(lambda: os.utime(descriptor, ns=(status.modified_ns,) * 2))
    found = os.fstat(descriptor)
    withheld = status.mode & _SPECIAL or any(name != _LABEL for name, _ in powers)
    return [_WITHHELD] * bool(withheld and not privileged) + _warnings(
        owners=has_user and has_group,
        permissions=stat.S_IMODE(found.st_mode) == permissions | special,
        ACLs=lists,
        attributes=attributes,
        times=abs(found.st_mtime_ns - status.modified_ns) <= _COARSEST_NS,
    )


def stamp_link(path: str, status: FileStatus) -> list[str]:
    """A symbolic link has no permissions of its own, and is never followed."""
    ids = status.owner.ids_here() if status.owner else (-1, -1)
    times = (status.modified_ns,) * 2
    return _warnings(
        owners=_tried(os.lchown, path, *ids),
        attributes=all([_set_attribute(path, *each) for each in status.attributes]),
        times=_tried(lambda: os.utime(path, ns=times, follow_symlinks=False)),
    )


def _warnings(**kept: bool) -> list[str]:
    refusal = "some {} are not set, because the file system or your rights do not allow it"
    return [refusal.format(what) for what, is_kept in kept.items() if not is_kept]


def _is_list(name: bytes) -> bool:
    return name in (ACL, DEFAULT_ACL, NFS_ACL)


def _tried(call: Callable[..., object], *arguments: object) -> bool:
    with suppress(OverflowError, ValueError):  # values that the system cannot even be told
        try:
            call(*arguments)
            return True
        except OSError as error:
            if error.errno not in _REFUSALS:
                raise
    return False


def _set_attribute(file: int | str, name: bytes, value: bytes) -> bool:
    follow = isinstance(file, int)
    return hasattr(os, "setxattr") and _tried(
        lambda: os.setxattr(file, name, value, follow_symlinks=follow)
    )


def _set_owner(descriptor: int, owner: Owner | None) -> tuple[bool, bool]:
    """Whether the file then has its user, and whether its group."""
    if owner is None:
        return True, True
    uid, gid = owner.ids_here()
    found = os.fstat(descriptor)
    if (found.st_uid, found.st_gid) != (uid, gid):
        if not _tried(os.chown, descriptor, uid, gid):
            _tried(os.chown, descriptor, -1, gid)
        found = os.fstat(descriptor)
    return found.st_uid == uid, found.st_gid == gid


def _set_lists(descriptor: int, access: Access, recorded: dict[bytes, bytes]) -> tuple[bool, int]:
    """Whether every ACL was set, and the permissions that go with the outcome."""
    is_folder = stat.S_ISDIR(os.fstat(descriptor).st_mode)
    if hasattr(os, "removexattr"):  # what it inherited from its folder would widen access
        for name in (ACL, DEFAULT_ACL)[: 1 + is_folder]:
            _tried(os.removexattr, descriptor, name)
    default = recorded.get(DEFAULT_ACL) if is_folder else None
    has_default = default is None or _set_attribute(descriptor, DEFAULT_ACL, default)
    if NFS_ACL in recorded and not _set_attribute(descriptor, NFS_ACL, recorded[NFS_ACL]):
        return False, access.permissions & 0o700
    if access.packed and not _set_attribute(descriptor, ACL, access.packed):
        return False, access.permissions_alone
    return has_default, access.permissions
