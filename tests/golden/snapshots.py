"""Describes a tree of files without iwt."""

import os
import stat
from collections import defaultdict

from golden import hashes


def _attributes_of(path):
    names = os.listxattr(path) if hasattr(os, "listxattr") else []
    # A security module labels each file that it sees being made.
    names = [name for name in sorted(names) if not name.startswith("security.")]
    return {name: os.getxattr(path, name).hex() for name in names}


def _entry_of(path, status):
    entry = {"time": status.st_mtime_ns, "owner": [status.st_uid, status.st_gid]}
    if path.is_symlink():
        return entry | {"kind": "link", "target": os.readlink(path)}
    entry |= {"mode": f"{stat.S_IMODE(status.st_mode):04o}", "attributes": _attributes_of(path)}
    if path.is_dir():
        return entry | {"kind": "folder"}
    return entry | {"kind": "file", "bytes": hashes.of_bytes(path.read_bytes())}


def snapshot(root):
    """An entry for each path. A file's `names` are all of its hard links."""
    entries, names = {}, defaultdict(list)
    for path in [root, *sorted(root.rglob("*"))]:
        name, status = path.relative_to(root).as_posix(), path.lstat()
        entries[name] = _entry_of(path, status)
        if entries[name]["kind"] == "file":
            names[status.st_ino].append(name)
            entries[name]["names"] = names[status.st_ino]
    return entries
