"""Checks an .iwt file, and writes nothing."""

from iwt.api.damage import ANY_DAMAGE, with_verdict
from iwt.api.info import describe_archive
from iwt.api.results import FileResult
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.reader import Archive
from iwt.container.repair import reconstruct
from iwt.errors import DamagedError, TruncatedError, UnsupportedError, VerificationError
from iwt.images.coding import decode_slabs
from iwt.restoring.checks import check_against
from iwt.restoring.restore import restore
from iwt.storage.opening import Readable, open_source
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Source

_FAULTS_IN_MESSAGE = 8


def verify(
    source: Readable,
    *,
    against: Readable | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> FileResult:
    """Decode all of an .iwt file and check its checksums and hashes, or raise an `IwtError`.

    A `DamagedError` lists every damaged tile in its `damage`, and says if it is `repairable`.
    With `against`, what comes back must
    also be that file: its bytes or its content, whichever was promised.
    """
    pool = ThreadPool(threads, progress)
    with open_source(source) as opened:
        try:
            archive = check_sound(opened.source, limits)
        except ANY_DAMAGE as error:
            with reconstruct(opened.source, (), limits) as rebuilt:
                raise with_verdict(error, rebuilt, limits) from None
        record = archive.directory.original
        if against is not None and not record:
            raise UnsupportedError("it was made from an array, so it has no source file")
        check_decodes(archive, pool)
        if record and against is not None:
            with open_source(against) as original:
                try:
                    check_against(archive, record, original.source)
                except VerificationError as error:
                    error.filename = opened.path or error.filename
                    raise
        return FileResult(describe_archive(archive))


def check_sound(source: Source, limits: Limits) -> Archive:
    """By every checksum. Nothing is decoded."""
    _scan(Archive(source, limits, lenient=True))
    return Archive(source, limits)


def check_decodes(archive: Archive, pool: ThreadPool) -> None:
    pool.expect(archive.directory.work)
    if record := archive.directory.original:
        with Scratch() as restored:
            restore(archive, record, restored, pool, in_full=True)
    else:
        for image in archive.directory.images:
            for _ in decode_slabs(archive, image, pool):
                pass


def _scan(archive: Archive) -> None:
    archive.scan()
    faults = archive.damage
    if not faults:
        return
    if archive.source.size < archive.whole_size:
        error: DamagedError = TruncatedError(faults[0])
    else:
        shown = [fault.removeprefix("damaged: ") for fault in faults[:_FAULTS_IN_MESSAGE]]
        more = [f"and {len(faults) - len(shown)} more"] * (len(faults) > len(shown))
        error = DamagedError("damaged: " + "; ".join(shown + more))
    error.damage = tuple(faults)
    raise error
