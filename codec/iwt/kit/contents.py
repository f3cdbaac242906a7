"""What a kit holds."""

import hashlib

from iwt.errors import FileError, cause_of
from iwt.kit.project import project_files

SUMS = "SHA256SUMS"
_COPIES = {
    "codec/restore.py": "restore.py",
    "codec/restorer/": "restorer/",
    "codec/iwt/weights/": "weights/",
    "docs/format/": "specification/",
}
"""What lies at the top of the kit as well as in its source, where a stranger will find it."""


def kit_files(version: str) -> dict[str, bytes]:
    """The bytes of each file but the mark, by its path in the kit. The sums come last."""
    try:
        project = project_files()
    except OSError as error:
        raise FileError(
            f"this installation of iwt lacks its own source ({cause_of(error)}); install it again"
        ) from error
    readme = project["codec/iwt/kit/README.txt"].replace(b"VERSION", version.encode())
    files = {"README.txt": readme}
    for name, data in project.items():
        files[f"source/{name}"] = data
        for old, new in _COPIES.items():
            if name.startswith(old):
                files[new + name.removeprefix(old)] = data
    lines = (f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    files[SUMS] = "".join(lines).encode()
    return files


def listed_hashes(sums: bytes) -> dict[str, str]:
    """From each path in a list of sums to its hash. Paths that could lead elsewhere are dropped."""
    hashes = {}
    for line in sums.decode(errors="replace").splitlines():
        digest, _, name = line.partition("  ")
        if {"", ".", ".."}.isdisjoint(name.split("/")) and name.isprintable() and "\\" not in name:
            hashes[name] = digest
    return hashes
