"""Writes a kit, or brings one up to date."""

import hashlib
import re
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from iwt.errors import FileError, blaming
from iwt.kit.contents import SUMS, kit_files, listed_hashes
from iwt.storage.folders import RealFolders, make_folder
from iwt.storage.names import DRAFT_SUFFIX, KIT, KIT_MARK, is_archive_name
from iwt.storage.opening import read_file
from iwt.storage.paths import Path, below, lineage, parent, text_of
from iwt.storage.stores import kind_of, look, store_of
from iwt.storage.targets import DraftGroup, Placement, write_file

_FILES_TO_A_SYNC = 64


class KitResult(NamedTuple):
    path: str
    files: int
    size: int
    written: int
    """How many of the files were missing, damaged or out of date."""
    removed: int
    """How many files of an older kit are no longer needed."""


def write_kit(folder: Path) -> KitResult:
    """Write `folder/iwt-kit`, with which anyone can restore archives without iwt.

    A kit that is there is brought up to date, unless a newer iwt wrote it. Files that were added
    to it stay.
    """
    kit = below(text_of(folder), KIT)
    if kind_of(below(text_of(folder), KIT_MARK)) == "file":  # the kit itself was named
        kit = text_of(folder)
    version: str = import_module("iwt").__version__
    with blaming(kit):
        files = kit_files(version)
        _check_place(kit, version)
        former = listed_hashes(_read(below(kit, SUMS)) or b"")
        make_folder(kit)
        folders = RealFolders(kit)
        # The mark comes first, so that a kit that was left unfinished is still known as one.
        written = _update(folders, {KIT_MARK: f"iwt {version}\n".encode()})
        removed = sum(_remove(folders, name, former[name]) for name in former if name not in files)
        names = list(files)
        for start in range(0, len(names), _FILES_TO_A_SYNC):
            some = names[start : start + _FILES_TO_A_SYNC]
            written += _update(folders, {name: files[name] for name in some})
    return KitResult(kit, len(files) + 1, sum(map(len, files.values())), written, removed)


def _check_place(kit: str, version: str) -> None:
    if not look(kit):
        return
    if kind_of(kit) != "folder":
        raise FileError("it exists, and is not a real directory")
    mark = _read(below(kit, KIT_MARK))
    if mark is None:
        if any(not name.endswith(DRAFT_SUFFIX) for name, _ in store_of(kit).entries(kit)):
            raise FileError(
                f"it exists and has no file {KIT_MARK}, so it is not taken for a kit; "
                "write the kit in another directory, such as the one above"
            )
    elif _numbers(mark.decode(errors="replace")) > _numbers(version):
        raise FileError(
            f"a newer iwt than {version} wrote it, and the archives may need it, so it is kept"
        )


def _numbers(version: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"[0-9]{1,9}", version)[:3]]


def _read(path: str) -> bytes | None:
    with suppress(FileError):  # one that cannot be read is written again
        if kind_of(path) == "file":
            return read_file(path)
    return None


def _update(folders: RealFolders, files: dict[str, bytes]) -> int:
    """Returns how many had to be written."""
    written = 0
    with DraftGroup() as group:
        for name, data in files.items():
            for folder in reversed(list(lineage(parent(name)))):
                make_folder(folders.place(folder))
            path = folders.place(name)
            if _read(path) != data:
                write_file(path, data, None, Placement(overwrite=look(path) is not None))
                written += 1
        for error in group.publish().values():
            raise error
    return written


def _remove(folders: RealFolders, name: str, digest: str) -> bool:
    """Only a file that is just as the older kit listed it. Returns whether it was removed."""
    try:
        data = _read(folders.place(name))
    except FileError:
        return False
    if data is None or hashlib.sha256(data).hexdigest() != digest or is_archive_name(name):
        return False
    with suppress(OSError):  # at the first folder that still holds something
        for each in lineage(name):
            store_of(path := folders.place(each)).remove(path)
    return True
