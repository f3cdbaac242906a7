"""The error numbers by which a file system says no. Systems differ in which of them exist."""

import errno


def _numbers(*names: str) -> frozenset[int]:
    return frozenset(getattr(errno, name) for name in names if hasattr(errno, name))


# ENOTSUP and EOPNOTSUPP are one number on Linux, and two on macOS.
UNSUPPORTED = _numbers("ENOTSUP", "EOPNOTSUPP", "ENOSYS", "EINVAL")
CANNOT = UNSUPPORTED | _numbers("EPERM", "ENOLCK")
"""FAT, exFAT and some network file systems have no links, locks or permissions."""
NOT_ALLOWED = _numbers("EPERM", "EACCES", "EROFS")
NO_ATTRIBUTE = _numbers("ENODATA", "ENOATTR")
NO_ROOM = _numbers("E2BIG", "ERANGE", "ENOSPC", "EDQUOT", "EOVERFLOW")
