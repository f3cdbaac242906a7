"""Holds an archive against the file that it is to give back."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

from iwt.basics.limits import Limits
from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import OriginalRecord
from iwt.errors import DamagedError, UnsupportedError, VerificationError
from iwt.originals.remainders import remainder_parts
from iwt.restoring.restore import restore, write_unhashed
from iwt.storage.comparing import DIFFERS, Comparison
from iwt.storage.scratch import Scratch
from iwt.storage.sources import COPY_SIZE, Source, sha256, stream


@contextmanager
def _verifying() -> Iterator[None]:
    try:
        yield
    except (DamagedError, UnsupportedError, VerificationError) as error:
        raise VerificationError(f"verification failed: {error.cause}") from None


def check_gives(written: Source, original: Source, limits: Limits, pool: ThreadPool) -> None:
    """Raise `VerificationError` unless a new archive gives the bytes of `original`. It trusts the
    hashes that were just taken."""
    with _verifying():
        archive, comparison = Archive(written, limits), Comparison(original)
        archive.check_frame(in_full=True)
        record = archive.directory.original
        assert record
        if archive.directory.wrap:
            with Scratch() as restored:
                write_unhashed(archive, record, restored, pool, False)
                for number, part in enumerate(stream(restored)):
                    comparison.write(number * COPY_SIZE, part)
        else:
            write_unhashed(archive, record, comparison, pool, False)
        comparison.finish()


def check_stores(written: Source, original: bytes, limits: Limits) -> None:
    """The same for a small file that is only stored, with its hash taken afresh."""
    with _verifying():
        archive = Archive(written, limits)
        archive.check_frame(in_full=True)
        record = archive.directory.original
        assert record
        restored = b"".join(remainder_parts(archive, record))
        if restored != original or not record.size == record.remainder_size == len(original):
            raise VerificationError(DIFFERS)
        if hashlib.sha256(restored).digest() != record.sha256:
            raise VerificationError("the restored file's hash differs from the original's")


def check_restores(written: Source, original: Source, limits: Limits, pool: ThreadPool) -> None:
    """The same for an archive of any age, with every hash taken afresh."""
    with _verifying():
        archive = Archive(written, limits)
        archive.check_frame(in_full=True)
        assert archive.directory.original
        with Scratch() as restored:
            restore(archive, archive.directory.original, restored, pool, in_full=True)
        check_against(archive, archive.directory.original, original)


def check_against(archive: Archive, record: OriginalRecord, original: Source) -> None:
    """Hold `original` against what a sound archive promises."""
    if sha256(original) == record.sha256:
        return
    if record.is_exact:
        raise VerificationError(DIFFERS)
    import iwt.legacy as legacy

    if not legacy.has_content(archive, record, original):
        raise VerificationError("its content differs from the original's")
