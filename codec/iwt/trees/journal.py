"""Keeps a catalogue's file true while a run goes on: lines are appended, and tidied at the end."""

import os
import shutil
import time
from contextlib import suppress

from iwt.errors import FileError
from iwt.storage.names import CATALOGUE, aside_name
from iwt.storage.opening import Opened, blaming
from iwt.storage.pending import claim, is_at, pending_name
from iwt.storage.scratch import write_at
from iwt.storage.sources import COPY_SIZE, MemorySource
from iwt.storage.stamping import stamp
from iwt.storage.status import ACL, NFS_ACL, FileStatus
from iwt.storage.targets import Notes, Placement, open_target
from iwt.trees.catalogue import TITLE, VERSION, Catalogue
from iwt.trees.entries import Entry, escaped, sealed

_LOCK_SECONDS = 3
"""The workers of a run that was killed hold its lock for a moment longer."""


class Journal:
    def __init__(self, root: str, catalogue: Catalogue) -> None:
        self.path = os.path.join(root, CATALOGUE)
        self._catalogue = catalogue
        self._lock_path = pending_name(self.path + ".lock")
        self._file: int | None = None
        with blaming(self.path):
            self._lock = _wait_for(self._lock_path)

    def keep_copy(self) -> str:
        with blaming(self.path):
            return shutil.copy(self.path, aside_name(self.path, is_archive=False))

    def begin(self, afresh: bool) -> None:
        if afresh:
            self._rewrite(sealed("begin"))
        with blaming(self.path):
            self._file = os.open(self.path, os.O_RDWR | os.O_NOFOLLOW)
            stamp(self._file, FileStatus(time.time_ns(), 0o600))
            if not afresh:
                is_whole = os.pread(self._file, 1, os.fstat(self._file).st_size - 1) == b"\n"
                self._append(b"\n" * (not is_whole) + sealed("begin"))

    def put(self, entry: Entry, is_met: bool = False) -> None:
        if entry != self._catalogue.get(entry.name):
            self._append(entry.pack())
        self._catalogue.put(entry, is_met)

    def sync(self) -> None:
        assert self._file is not None
        with blaming(self.path):
            os.fsync(self._file)

    def commit(self, lacking: str | None) -> None:
        self._rewrite(sealed("lacks", escaped(lacking)) if lacking else b"")
        with blaming(self.path), open(self.path, "rb") as file:
            stamp(file.fileno(), self._widest_status())

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
        with suppress(OSError):
            if is_at(self._lock, self._lock_path):
                os.unlink(self._lock_path)
        os.close(self._lock)

    def _append(self, line: bytes) -> None:
        assert self._file is not None
        with blaming(self.path):
            size = os.fstat(self._file).st_size
            try:
                write_at(self._file, size, line)
            except OSError:
                os.ftruncate(self._file, size)
                raise

    def _rewrite(self, ending: bytes) -> None:
        private, nothing = FileStatus(time.time_ns(), 0o600), Opened(MemorySource(b""))
        with open_target(self.path, nothing, private, Placement(overwrite=True), Notes()) as out:
            lines, count = bytearray(sealed(TITLE, VERSION)), 0
            for entry in self._catalogue:
                lines += entry.pack()
                count += 1
                if len(lines) > COPY_SIZE:
                    out.write(out.size, lines)
                    lines = bytearray()
            out.write(out.size, lines + sealed("end", count) + ending)

    def _widest_status(self) -> FileStatus:
        """It gives names and hashes away, so only those may read it who may read everything."""
        root = self._catalogue.get("")
        owner = root.status.owner if root and root.status else None
        mode, has_one_owner = 0o644, True
        for entry in self._catalogue:
            if (status := entry.status) and entry.kind != "link":
                mode &= status.mode & (status.mode << 2 if entry.kind == "folder" else -1) | 0o600
                mode &= 0o600 if {ACL, NFS_ACL} & dict(status.attributes).keys() else -1
                has_one_owner &= status.owner == owner
        if not has_one_owner or not owner:
            return FileStatus(time.time_ns(), mode if mode == 0o644 else 0o600)
        return FileStatus(time.time_ns(), mode, owner)


def _wait_for(lock: str) -> int:
    deadline = time.monotonic() + _LOCK_SECONDS
    while time.monotonic() < deadline:
        with suppress(FileError):
            return claim(lock, 0o600)
        time.sleep(0.05)
    return claim(lock, 0o600)
