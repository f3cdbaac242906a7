"""Lists extended attributes on macOS, where Python's own library cannot."""

import ctypes
import os

_BOOKKEEPING = (
    "com.apple.lastuseddate",
    "com.apple.macl",
    "com.apple.provenance",
    "com.apple.quarantine",
)
"""The system puts these on most files by itself, and they hold nothing of the user's."""
_LONGEST_LIST = 1 << 16


def attribute_names(descriptor: int) -> list[str] | None:
    """Those that hold something, such as tags or a resource fork. None if they cannot be listed."""
    listed = ctypes.create_string_buffer(_LONGEST_LIST)
    flistxattr = ctypes.CDLL(None).flistxattr
    flistxattr.restype = ctypes.c_ssize_t
    length = flistxattr(descriptor, listed, ctypes.c_size_t(_LONGEST_LIST), 0)
    if length < 0:
        return None
    names = map(os.fsdecode, listed.raw[:length].split(b"\0")[:-1])
    return [name for name in names if not name.startswith(_BOOKKEEPING)]
