"""The records that hold an original's status."""

from iwt.basics import fields
from iwt.storage.acls import Access
from iwt.storage.paths import from_bytes, to_bytes
from iwt.storage.status import FileStatus, Owner

_LARGEST_ID = (1 << 32) - 2


def pack_stat(status: FileStatus) -> bytes:
    """A reader that skips `attr` sets no ACL, so it is given permissions that are safe alone."""
    seconds, nanoseconds = divmod(status.modified_ns, 10**9)
    permissions = Access.of(status).permissions_alone if status.attributes else status.mode & 0o777
    return fields.signed(seconds) + fields.numbers(nanoseconds, permissions)


def read_stat(reader: fields.FieldReader) -> FileStatus:
    seconds = reader.signed("the modification time")
    nanoseconds = reader.number("the modification time", 0, 10**9 - 1)
    return FileStatus(seconds * 10**9 + nanoseconds, reader.number("the permissions", 0, 0o777))


def pack_attr(status: FileStatus, owner: Owner) -> bytes:
    texts = to_bytes(owner.user), to_bytes(owner.group)
    blobs = *texts, *(part for attribute in status.attributes for part in attribute)
    return fields.numbers(status.mode, owner.uid, owner.gid) + b"".join(map(fields.blob, blobs))


def read_attr(reader: fields.FieldReader, plain: FileStatus) -> FileStatus:
    mode = reader.number("the mode", 0, 0o7777)
    uid, gid = (reader.number("the owner", 0, _LARGEST_ID) for _ in range(2))
    user, group = (from_bytes(reader.blob("the owner's name")) for _ in range(2))
    attributes = []
    while reader.remaining:
        attributes.append((reader.blob("an attribute's name"), reader.blob("an attribute")))
    return FileStatus(plain.modified_ns, mode, Owner(uid, gid, user, group), tuple(attributes))
