"""Keeps a catalogue's file true while a run goes on: lines are appended, and tidied at the end."""

import time
from contextlib import ExitStack

from iwt.errors import blaming
from iwt.storage.names import CATALOGUE
from iwt.storage.opening import read_file
from iwt.storage.paths import (
    below,
)
from iwt.storage.removal import waiting_for
from iwt.storage.sources import COPY_SIZE
from iwt.storage.status import ACL, NFS_ACL, FileStatus
from iwt.storage.stores import store_of
from iwt.storage.targets import Notes, Placement, free_aside_name, open_target, write_file
from iwt.trees.catalogue import TITLE, VERSION, Catalogue
from iwt.trees.entries import Entry, escaped, sealed

_LOCK_SECONDS = 3
"""The workers of a run that was killed hold its lock for a moment longer."""


class Journal:
    def __init__(self, root: str, catalogue: Catalogue) -> None:
        self.path = below(root, CATALOGUE)
        self._catalogue, self._store, self._held = catalogue, store_of(self.path), ExitStack()
        with blaming(self.path):
            self._held.enter_context(waiting_for(self.path + ".lock", _LOCK_SECONDS))

    def keep_copy(self) -> str:
        copy = free_aside_name(self.path, as_archive=False)
        write_file(copy, read_file(self.path), FileStatus(time.time_ns(), 0o600), Placement())
        return copy

    def begin(self) -> None:
        self._rewrite(sealed("begin"), FileStatus(time.time_ns(), 0o600))

    def put(self, entry: Entry, is_met: bool = False) -> None:
        if entry != self._catalogue.get(entry.name):
            self._append(entry.pack())
        self._catalogue.put(entry, is_met)

    def sync(self) -> None:
        with blaming(self.path):
            self._store.sync(self.path)

    def commit(self, lacking: str | None) -> None:
        self._rewrite(sealed("lacks", escaped(lacking)) if lacking else b"", self._widest_status())

    def close(self) -> None:
        self._held.close()

    def _append(self, line: bytes) -> None:
        with blaming(self.path):
            self._store.append(self.path, line)

    def _rewrite(self, ending: bytes, status: FileStatus) -> None:
        with open_target(self.path, status, Placement(overwrite=True), Notes()) as out:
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
