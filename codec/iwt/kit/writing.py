"""Writes a kit, or brings one up to date."""

import hashlib
import os
import re
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from iwt.errors import FileError
from iwt.kit.contents import SUMS, kit_files, listed_hashes
from iwt.storage.folders import check_real_folders, make_folder
from iwt.storage.names import KIT, KIT_MARK, is_archive_name
from iwt.storage.opening import Opened, Path, blaming, open_source
from iwt.storage.sources import MemorySource
from iwt.storage.targets import Notes, Placement, open_target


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
    kit = os.path.join(folder, KIT)
    if os.path.isfile(os.path.join(folder, KIT_MARK)):  # the kit itself was named
        kit = os.fspath(folder)
    version: str = import_module("iwt").__version__
    with blaming(kit):
        files = kit_files(version)
        _check_place(kit, version)
        former = listed_hashes(_read(kit, SUMS) or b"")
        # The mark comes first, so that a kit that was left unfinished is still known as one.
        written = int(_update(kit, KIT_MARK, f"iwt {version}\n".encode()))
        removed = sum(_remove(kit, name, former[name]) for name in former if name not in files)
        written += sum(_update(kit, name, data) for name, data in files.items())
    return KitResult(kit, len(files) + 1, sum(map(len, files.values())), written, removed)


def _check_place(kit: str, version: str) -> None:
    if not os.path.lexists(kit):
        return
    if os.path.islink(kit) or not os.path.isdir(kit):
        raise FileError("it exists, and is not a real directory")
    mark = _read(kit, KIT_MARK)
    if mark is None:
        if any(not name.endswith(".iwt-part") for name in os.listdir(kit)):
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


def _read(kit: str, name: str) -> bytes | None:
    path = os.path.join(kit, name)
    if os.path.islink(path) or not os.path.isfile(path):
        return None
    with open_source(path) as file:
        return file.source.read(0, file.source.size)


def _update(kit: str, name: str, data: bytes) -> bool:
    """Returns whether the file had to be written."""
    make_folder(kit)
    parts = name.split("/")
    for depth in range(1, len(parts)):
        make_folder(os.path.join(kit, *parts[:depth]))
        check_real_folders(kit, "/".join(parts[: depth + 1]))
    with suppress(FileError):  # one that cannot be read is written again
        if _read(kit, name) == data:
            return False
    path, nothing = os.path.join(kit, name), Opened(MemorySource(b""))
    with open_target(path, nothing, None, Placement(overwrite=True), Notes()) as out:
        out.write(0, data)
    return True


def _remove(kit: str, name: str, digest: str) -> bool:
    """Only a file that is just as the older kit listed it. Returns whether it was removed."""
    try:
        check_real_folders(kit, name)
        data = _read(kit, name)
    except FileError:
        return False
    if data is None or hashlib.sha256(data).hexdigest() != digest or is_archive_name(name):
        return False
    os.unlink(os.path.join(kit, name))
    with suppress(OSError):  # the first folder that still holds something
        while name := os.path.dirname(name):
            os.rmdir(os.path.join(kit, name))
    return True
