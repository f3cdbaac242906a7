"""An image file to an .iwt file."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from iwt.api import housekeeping
from iwt.api.earlier import Earlier, Finding, Wishes, is_up_to_date, judge_archive
from iwt.api.info import describe, describe_archive
from iwt.api.results import FileResult, Forecast, noted
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.parity.layout import hundredths_of
from iwt.container.reader import Archive
from iwt.container.records import Directory
from iwt.container.writer import Writer, body_size, write_archive
from iwt.errors import DamagedError, FileError, OptionError, VerificationError
from iwt.formats.endings import is_cut_short
from iwt.images.options import Options
from iwt.originals.keep import UNKNOWN_FORMAT, Kept, Policy, format_of, keep
from iwt.originals.restore import check_gives, check_restores
from iwt.storage.comparing import DIFFERS
from iwt.storage.hashing import Hashes, hashes_of, meanwhile
from iwt.storage.names import encoded_name, promises_image
from iwt.storage.opening import Opened, Path, Readable, blaming, open_source, path_of
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Source, crc32
from iwt.storage.status import FileStatus
from iwt.storage.targets import Notes, Placement, Writable, check_target, open_target
from iwt.transforms.steps import Wavelet

_SHORTEST_IMAGE = 8


@dataclass(frozen=True)
class _Job:
    opened: Opened
    format_name: str
    hashes: Callable[[], Hashes]
    status: FileStatus | None
    is_sole: bool
    target: Writable
    earlier: Earlier
    placement: Placement
    parity: int = 0
    """In hundredths of a percent."""


def encode_file(
    source: Readable,
    target: Writable | None = None,
    *,
    effort: str = "normal",
    wavelet: str | Wavelet | None = None,
    variant: str | None = None,
    expansion: str | None = None,
    levels: int | None = None,
    coder: str | None = None,
    colour: str | None = None,
    exact: bool = False,
    store_any: bool = False,
    overwrite: bool = False,
    make_folders: bool = False,
    resume: bool = False,
    remove_source: bool = False,
    remove_recompressed: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    verify: bool = True,
    limits: Limits = DEFAULT_LIMITS,
    mirrored: int = 0,
    defer_removal: bool = False,
    preserve_all: bool = False,
    parity: float | None = None,
) -> FileResult:
    """Compress an image file, by default to its own name plus ".iwt".

    With `verify`, the result is read back, restored and compared before it gets its name.
    `store_any` stores damaged images and other files as they are, instead of refusing them.
    `exact` and `remove_recompressed` change nothing: every original comes back byte for byte.

    `parity` is the percentage that it may grow by, for repair; by default, `resume` keeps an
    earlier target's.

    `resume` leaves a whole target of this very source alone, replaces a damaged one, and gives any
    other a numbered name. So does `overwrite` with an archive that may be an only copy. A source
    that has the target's recorded size and time, but not its hash, has rotted and is refused.

    `remove_source` deletes the source once the target is verified and on disk. `defer_removal`
    leaves the deletion to the result's `removal`.

    With `make_folders`, the target's innermost `mirrored` folders get the access of the source's.
    `preserve_all` makes `resume` add the owner and attributes to an archive of 1.0.0.
    """
    options = Options(
        effort=effort,
        wavelet=wavelet,
        variant=variant,
        expansion=expansion,
        levels=levels,
        coder=coder,
        colour=colour,
    )
    policy = Policy(options, store_any, verify, ThreadPool(threads, progress), limits)
    hundredths = None if parity is None else hundredths_of(parity)
    wishes = Wishes(overwrite, resume, remove_source)
    usual = Placement(overwrite, make_folders, mirrored, resume)
    if remove_source:
        _check_removable(source, target, policy)
    with (
        housekeeping.open_for(source, target) as opened,
        meanwhile(hashes_of, opened.source, policy.pool.threads) as hashes,
    ):
        job = _examine(opened, hashes, target, store_any, wishes, usual, limits)
        kept = _parity_of(job.earlier.same) if resume else 0
        job = replace(job, parity=kept if hundredths is None else hundredths)
        result = _resume(job, policy, remove_source, preserve_all) or _encode(job, policy)
        if not remove_source:
            return result
        return housekeeping.remove(opened, result, _reason_to_keep(job, limits), defer_removal)


def forecast_encode(
    source: Path,
    target: Path | None = None,
    *,
    store_any: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    remove_source: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Forecast:
    """What `encode_file` would delete, replace or set aside. It codes and writes nothing."""
    wishes, usual = Wishes(overwrite, resume, remove_source), Placement(overwrite, set_aside=resume)
    with open_source(source) as opened:
        job = _examine(
            opened, partial(hashes_of, opened.source), target, store_any, wishes, usual, limits
        )
        if job.earlier.finding == Finding.DONE:
            expected = Forecast(is_up_to_date(job.earlier, job.status, in_full=False))
        else:
            expected = housekeeping.forecast(path_of(job.target), opened, job.placement)
        if not remove_source:
            return expected
        return housekeeping.with_removal(expected, _reason_to_keep(job, limits))


def _parity_of(directory: Directory | None) -> int:
    return directory.parity.hundredths if directory and directory.parity else 0


def _check_removable(source: Readable, target: Writable | None, policy: Policy) -> None:
    housekeeping.check_removable(source, target)
    if not policy.verify:
        raise OptionError("a source is removed only after verification")


def _examine(
    opened: Opened,
    hashes: Callable[[], Hashes],
    target: Writable | None,
    store_any: bool,
    wishes: Wishes,
    usual: Placement,
    limits: Limits,
) -> _Job:
    target = encoded_name(housekeeping.own_path(opened)) if target is None else target
    path = path_of(target)
    if path and os.path.lexists(path):  # before the source is read in vain
        with blaming(path):
            check_target(path, opened, usual)
    format_name = format_of(opened.source, store_any, opened.path or "")
    earlier = judge_archive(path, opened, hashes, wishes, limits)
    is_sole = wishes.removing or bool(earlier.same and earlier.same.is_sole)
    placement, status = earlier.placement(usual), opened.file_status()
    return _Job(opened, format_name, hashes, status, is_sole, target, earlier, placement)


def _resume(job: _Job, policy: Policy, removing: bool, preserve_all: bool) -> FileResult | None:
    """The result, if an earlier run did the coding. Only the head may need writing again."""
    path, recorded = path_of(job.target), job.earlier.same
    if job.earlier.finding != Finding.DONE or not path or not recorded or not recorded.original:
        return None
    with open_source(path) as old, suppress(VerificationError):
        if (archive := Archive(old.source, policy.limits)).directory.original != recorded.original:
            raise FileError("it changed while it was read")
        if removing:
            check_restores(old.source, job.opened.source, policy.limits, policy.pool)
        has_parity = _parity_of(recorded) == job.parity
        is_done = has_parity and is_up_to_date(job.earlier, job.status, in_full=False)
        is_complete = is_up_to_date(job.earlier, job.status, removing or preserve_all)
        if is_complete and has_parity and recorded.is_sole == job.is_sole:
            housekeeping.sync_earlier(path)
            result = FileResult(describe_archive(archive), path, old.source.size)
        else:
            result = _write(job, lambda: Kept(recorded), old.source, _scan, policy.limits)
        job.opened.check_unchanged()
        return replace(result, verified=removing, already_done=is_done)
    return None


def _scan(written: Source, limits: Limits) -> None:
    Archive(written, limits).scan()


def _encode(job: _Job, policy: Policy) -> FileResult:
    source = job.opened.source
    policy = replace(policy, verify=policy.verify or job.is_sole)

    def verify(written: Source, limits: Limits) -> None:
        if job.is_sole:
            check_restores(written, source, limits, policy.pool)
        elif policy.verify:
            with meanwhile(crc32, source, policy.pool.threads) as checksum:
                check_gives(written, source, limits, policy.pool)
                if checksum() != job.hashes().crc32:  # so the hash may be of other bytes
                    raise VerificationError(f"verification failed: {DIFFERS}")

    with Scratch() as pieces:
        code = partial(keep, source, job.hashes, job.format_name, policy, Writer(pieces))
        return replace(_write(job, code, pieces, verify, policy.limits), verified=policy.verify)


def _write(
    job: _Job,
    code: Callable[[], Kept],
    pieces: Source,
    check: Callable[[Source, Limits], None],
    limits: Limits,
) -> FileResult:
    """`code` runs once the target's name is claimed, and says where in `pieces` each lies."""
    access, notes = job.status and job.status.access_only(), Notes()
    with open_target(job.target, job.opened, access, job.placement, notes) as out:
        try:
            directory, stored_because, flaws = code()
            notes.warnings += (f"{flaw}; it is kept as it is" for flaw in flaws)
            directory = replace(directory, status=job.status, is_sole=job.is_sole)
            directory = write_archive(directory, job.parity, pieces, out)
            check(out, limits)
        except (DamagedError, VerificationError):
            job.opened.check_unchanged()  # the likelier cause
            raise
        job.opened.check_unchanged()
    info = replace(describe(directory, out.size), parity_size=out.size - body_size(directory))
    return noted(FileResult(info, path_of(job.target), out.size, True, stored_because), notes)


def _reason_to_keep(job: _Job, limits: Limits) -> str | None:
    source = job.opened.source
    # A copy that has only begun has no signature yet.
    is_stub = job.format_name == UNKNOWN_FORMAT and source.size < _SHORTEST_IMAGE
    is_stub = is_stub and promises_image(job.opened.path or "", not source.size)
    if is_stub or is_cut_short(source, job.format_name, limits):
        return "it is cut short, and may still be arriving"
    return housekeeping.reason_to_keep(job.opened)
