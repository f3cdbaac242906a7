"""What a file system knows of a file besides its bytes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileStatus:
    modified_ns: int
    permissions: int
