"""What a file system knows of a file besides its bytes."""

import time
from typing import NamedTuple

ACL = b"system.posix_acl_access"
DEFAULT_ACL = b"system.posix_acl_default"
NFS_ACL = b"system.nfs4_acl"
Attributes = tuple[tuple[bytes, bytes], ...]
"""Extended attributes, ACLs among them, in the order of their names."""


class Owner(NamedTuple):
    uid: int
    gid: int
    user: str = ""
    """Empty if the number had no name; likewise `group`."""
    group: str = ""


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
        return FileStatus(self.modified_ns, self.mode & 0o777, self.owner, lists)

    def dated_now(self) -> "FileStatus":
        """A lesser picture keeps the original's access, but must not pass for it by its date."""
        return self.access_only()._replace(modified_ns=time.time_ns())
