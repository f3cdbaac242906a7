"""What only Linux can tell or do."""

import errno
import fcntl
import os
import re
import signal
from contextlib import suppress

_WITH_OWN_LEASES = {"nfs", "nfs4", "cifs", "smb3"}
"""These refuse a lease whenever the server has not granted one."""
_WITH_WHOLE_SYNC = {"btrfs", "ext4", "f2fs", "tmpfs", "xfs"}
"""On these, `syncfs` is known to reach the medium. On FUSE, for one, it may do nothing."""
_FIRST_TO_REPORT_SYNC_ERRORS = [5, 8]


def is_being_written(descriptor: int) -> bool:
    """Linux grants no read lease on a file that any program has open for writing."""
    try:
        # A writer that comes just now signals the holder, by default fatally.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except OSError as error:
        return error.errno == errno.EAGAIN and file_system_of(descriptor) not in _WITH_OWN_LEASES
    return False


def sync_file_system(descriptor: int) -> bool:
    """Makes all on its file system durable. Returns False if that cannot be relied on, or if any
    write there has failed since the file was opened."""
    release = [int(digits) for digits in re.findall(r"\d+", os.uname().release)[:2]]
    if release < _FIRST_TO_REPORT_SYNC_ERRORS or file_system_of(descriptor) not in _WITH_WHOLE_SYNC:
        return False
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        return bool(ctypes.CDLL(None).syncfs(descriptor) == 0)
    return False


def file_system_of(descriptor: int) -> str | None:
    """It goes by the mount: on btrfs, a subvolume's device number is in no list of mounts."""
    with suppress(OSError), open(f"/proc/self/fdinfo/{descriptor}") as lines:
        for line in lines:
            if line.startswith("mnt_id:"):
                return _type_of_mount(line.split()[1])
    return None


def _type_of_mount(number: str) -> str | None:
    """It is looked up each time, because a later mount may get the same number."""
    with open("/proc/self/mountinfo", errors="replace") as mounts:
        for line in mounts:
            if line.split()[0] == number:
                return line.partition(" - ")[2].split()[0]
    return None
