"""Restores one archive, so that nothing is overwritten and nothing is left half written."""

import hashlib
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO

from restorer.container import Archive, has_parity
from restorer.directory import Directory
from restorer.notation import NeedsNewer, Refusal
from restorer.originals import NeedsIwt, OnProgress, restore
from restorer.program.status import Status, attempt, default_mode, has_acl, set_status
from restorer.weights import BadWeights

PART_SUFFIX = ".restorer-part"
# iwt 1.0.0 set an archive aside as `scan.tif.iwt.~1~`. Later versions make `scan.~1~.tif.iwt`.
ARCHIVE_NAME = re.compile(r"(.+)\.iwt(\.~[0-9]+~)?", re.DOTALL | re.IGNORECASE)
LONGEST_SUFFIX = 16
HOLE_BLOCK = 4096


@dataclass(eq=False)
class Job:
    archive: str
    size: int  # Of the archive.
    target: str
    is_named_by_user: bool = False  # Otherwise the name of a bare array gets `.npy`.
    status: Status | None = None  # It replaces the status that the archive records.
    inode: bytes | None = None  # The same for files that are hard links of each other.
    twin: str | None = None  # A restored file of which this one is a hard link.


@dataclass
class Outcome:
    failure: str | None = None  # Why the file was not restored.
    was_there: bool = False
    is_blocked: bool = False  # Something else has the file's name.
    warnings: list[str] = field(default_factory=list)
    unset: list[str] = field(default_factory=list)  # Parts of its status that were refused.


def original_name(archive_name: str) -> str | None:
    """The name to which an archive is restored, or None if this is no archive's name."""
    match = ARCHIVE_NAME.fullmatch(archive_name)
    if match is None or match[1] in (".", ".."):
        return None
    name, mark = match[1], match[2] or ""
    dot = name.rfind(".")
    if dot < 1 or len(name) - dot > LONGEST_SUFFIX:
        return name + mark
    return name[:dot] + mark + name[dot:]


def part_path(target: str) -> str:
    """A hidden name beside `target`, for its bytes until they have been checked."""
    return os.path.join(os.path.dirname(target), f".{secrets.token_hex(8)}{PART_SUFFIX}")


def restore_file(job: Job, part: str, on_progress: OnProgress | None = None) -> Outcome:
    outcome = Outcome()
    try:
        with open(job.archive, "rb") as file:
            try:
                restore_archive(Archive(file), job, part, on_progress, outcome)
            except Refusal as refusal:
                outcome.failure = explain(refusal, file)
    except FileExistsError as error:
        outcome.is_blocked = True
        outcome.failure = f"something else is at {error.filename}, and was left alone"
    except OSError as error:
        outcome.failure = describe(error, {job.archive: "", part: job.target})
    except MemoryError:
        outcome.failure = "there is not enough memory; fewer --jobs leave more for each file"
    finally:
        remove_part(part)
    return outcome


def explain(refusal: Refusal, file: BinaryIO) -> str:
    if isinstance(refusal, NeedsNewer):
        return f"{refusal}; a newer restorer may know it"
    if not isinstance(refusal, NeedsIwt | BadWeights) and has_parity(file):
        return f"{refusal}; it has parity, so `iwt repair` may mend it (see the kit's README.txt)"
    return str(refusal)


def describe(error: OSError, shown_as: dict[str, str] | None = None) -> str:
    """The system's cause, and the file that it concerns."""
    cause = error.strerror or str(error)
    path = (shown_as or {}).get(error.filename, error.filename)
    return f"{cause}: {path}" if path else cause


def restore_archive(
    archive: Archive, job: Job, part: str, on_progress: OnProgress | None, outcome: Outcome
) -> None:
    outcome.warnings += archive.warnings
    original = archive.directory.original
    target = job.target
    if original is None and not job.is_named_by_user and not target.endswith(".npy"):
        target += ".npy"

    if os.path.lexists(target):
        # A bare array has no hash of its file, so that must be made to be compared.
        expected = original.hash if original else hash_chunks(restore(archive, on_progress))
        if hash_file(target) != expected:
            raise FileExistsError(None, None, target)
        outcome.was_there = True
        return
    if job.twin:
        if attempt(os.link, job.twin, target):
            return
        outcome.unset.append("hard links")

    # Decoding may take hours. Find out first whether the result can be written.
    write_part(part, [])
    os.unlink(part)
    write_part(part, restore(archive, on_progress), archive.directory.is_sparse)
    outcome.unset += set_status(part, job.status or status_of(archive.directory, job.archive))
    publish(part, target)


def hash_chunks(chunks: Iterable[bytes]) -> bytes:
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk)
    return digest.digest()


def hash_file(path: str) -> bytes | None:
    """The SHA-256 of a regular file, and None for anything else, such as a symbolic link."""
    if not stat.S_ISREG(os.lstat(path).st_mode):
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def status_of(directory: Directory, archive_path: str) -> Status:
    recorded, attr = directory.stat, directory.attr
    if recorded is None:
        # Nothing says who could read the original, so go by who can read its archive.
        most = 0o600 if has_acl(archive_path) else 0o666
        mode = default_mode(os.stat(archive_path).st_mode & most | 0o600)
        return Status(mode, mode, None, None, {})
    if attr is None:
        return Status(recorded.permissions, recorded.permissions, recorded.time, None, {})
    return Status(attr.mode, recorded.permissions, recorded.time, attr.owner, attr.attributes)


def create_private(path: str) -> BinaryIO:
    """A new file that only its owner can read. It fails if anything has the name, even a link."""
    return open(path, "xb", opener=lambda path, flags: os.open(path, flags, 0o600))


def write_part(part: str, chunks: Iterable[bytes], is_sparse: bool = False) -> None:
    with create_private(part) as file:
        if is_sparse:
            write_with_holes(file, chunks)
        else:
            file.writelines(chunks)
        if file.tell():
            file.flush()
            os.fsync(file.fileno())


def write_with_holes(file: BinaryIO, chunks: Iterable[bytes]) -> None:
    """Seeks past zeros, so that a block that holds nothing else is never written."""
    size = 0
    for chunk in chunks:
        for start in range(-(size % HOLE_BLOCK), len(chunk), HOLE_BLOCK):
            block = chunk[max(start, 0) : start + HOLE_BLOCK]
            if block.count(0) == len(block):
                file.seek(len(block), os.SEEK_CUR)
            else:
                file.write(block)
        size += len(chunk)
    file.truncate(size)


def publish(part: str, target: str) -> None:
    """Gives a finished file its name, unless something has taken that in the meantime."""
    try:
        if sys.platform == "win32":
            os.rename(part, target)  # There it never replaces a file.
        elif not attempt(os.link, part, target):
            # Without hard links, claim the name with an empty file, and replace only that.
            create_private(target).close()
            try:
                os.replace(part, target)
            except OSError:
                os.unlink(target)
                raise
    except FileExistsError:
        raise FileExistsError(None, None, target) from None


def remove_part(part: str) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            os.chmod(part, stat.S_IWRITE)  # There a read-only file cannot be removed.
        os.unlink(part)
