"""An image file to an .iwt file."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from iwt.api import removing
from iwt.api.decision import Action, Flags, Kind
from iwt.api.info import describe, describe_archive
from iwt.api.obstacles import Obstacle, before_archive
from iwt.api.outputs import Folders, Output, own_path, plan_output
from iwt.api.results import FileResult, Forecast, noted
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.parity.layout import hundredths_of
from iwt.container.reader import Archive
from iwt.container.writer import Writer, body_size, write_archive
from iwt.errors import DamagedError, FileError, IwtError, OptionError, VerificationError, blaming
from iwt.formats.endings import is_cut_short
from iwt.images.options import Options
from iwt.originals.keep import UNKNOWN_FORMAT, Kept, Policy, format_of, keep, store
from iwt.restoring.checks import check_gives, check_restores, check_stores
from iwt.storage.comparing import DIFFERS
from iwt.storage.hashing import Hashes, hashes_of, meanwhile
from iwt.storage.names import encoded_name, promises_image
from iwt.storage.opening import Opened, Readable, open_beside, open_source
from iwt.storage.paths import Path
from iwt.storage.scratch import Scratch
from iwt.storage.sources import MemorySource, Source, crc32
from iwt.storage.status import FileStatus
from iwt.storage.targets import Notes, Writable
from iwt.transforms.steps import Wavelet

_SHORTEST_IMAGE = 8
_SMALL_FILE = 1 << 12
"""One of no known format is not searched for images."""


class _Plan(NamedTuple):
    opened: Opened
    format_name: str
    hashes: Callable[[], Hashes]
    status: FileStatus | None
    is_sole: bool
    output: Output
    parity: int
    """In hundredths of a percent."""
    folders: Folders | None = None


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
    reuse: Path | None = None,
    look_inside: bool = False,
) -> FileResult:
    """Compress an image file, by default to its own name plus ".iwt".

    With `verify`, the result is read back, restored and compared before it gets its name.
    `store_any` stores damaged images and other files as they are, instead of refusing them.
    `look_inside` accepts ZIP, TAR and PDF files, and any other in which images or compressed data
    are found; `store_any` does that too.
    `exact` and `remove_recompressed` change nothing: every original comes back byte for byte.

    `parity` is the percentage that it may grow by, for repair; by default, `resume` keeps an
    earlier target's.

    `reuse` names an archive that may hold the same content. If it does and is sound, its coded
    bytes are copied, and are checked as `resume` checks a target that it keeps.

    `resume` leaves a whole target of this very source alone, replaces a damaged one, and gives any
    other a numbered name. So does `overwrite` with an archive that may be an only copy. A source
    that has the target's recorded size and time, but not its hash, has rotted and is refused.

    `remove_source` deletes the source once the target is verified and on disk. `defer_removal`
    leaves the deletion to the result's `removal`.

    With `make_folders`, the target's innermost `mirrored` folders get the access of the source's.
    `preserve_all` makes `resume` add the owner and attributes to an archive of 1.0.0, and makes
    `overwrite` keep every earlier version under a numbered name.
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
    flags = Flags(overwrite, resume, remove_source)
    if remove_source:
        removing.check_removable(source, target)
        if not verify:
            raise OptionError("a source is removed only after verification")
    with (
        open_beside(source, target) as opened,
        meanwhile(hashes_of, opened.source, policy.pool.threads) as hashes,
    ):
        format_name = format_of(opened.source, store_any, opened.path or "", look_inside)
        plan = _plan(opened, hashes, target, format_name, flags, hundredths, limits, preserve_all)
        if make_folders:
            plan = plan._replace(folders=Folders(mirrored))
        result = _resume(plan, policy, remove_source, preserve_all)
        if not result and reuse is not None:
            result = _reuse(plan, policy, reuse)
        is_small = format_name == UNKNOWN_FORMAT and opened.source.size < _SMALL_FILE
        if not result and is_small and store_any:
            result = _store_small(plan, policy)
        elif not result:
            result = _encode(plan, policy)
        if not remove_source:
            return result
        reason = _reason_to_keep(plan, limits)
        return removing.remove(opened, result, reason, defer_removal, is_archive=False)


def forecast_encode(
    source: Path,
    target: Path | None = None,
    *,
    store_any: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    remove_source: bool = False,
    limits: Limits = DEFAULT_LIMITS,
    preserve_all: bool = False,
    look_inside: bool = False,
) -> Forecast:
    """What `encode_file` would delete, replace or set aside. It codes and writes nothing."""
    flags = Flags(overwrite, resume, remove_source)
    with open_source(source) as opened:
        hashes = partial(hashes_of, opened.source)
        format_name = format_of(opened.source, store_any, opened.path or "", look_inside)
        plan = _plan(opened, hashes, target, format_name, flags, None, limits, preserve_all)
        expected = plan.output.forecast()
        if expected.already_done and not _has_status(plan, in_full=False):
            expected = Forecast()
        if not remove_source:
            return expected
        return removing.with_removal(expected, _reason_to_keep(plan, limits))


def _plan(
    opened: Opened,
    hashes: Callable[[], Hashes],
    target: Writable | None,
    format_name: str,
    flags: Flags,
    parity: int | None,
    limits: Limits,
    keeps_versions: bool,
) -> _Plan:
    if target is None:
        target = encoded_name(own_path(opened))

    def examine(old: Opened) -> Obstacle:
        obstacle = before_archive(old, source=opened, hashes=hashes, limits=limits)
        is_version = obstacle.kind in (Kind.EARLIER_VERSION, Kind.OTHER_ARCHIVE)
        return obstacle._replace(is_only_copy=True) if keeps_versions and is_version else obstacle

    output = plan_output(target, opened, flags, examine, is_archive=True)
    same = output.obstacle.same
    if parity is None:
        parity = same.parity_hundredths if same and flags.resume else 0
    is_sole = flags.removing or bool(same and same.is_sole)
    return _Plan(opened, format_name, hashes, opened.status(), is_sole, output, parity)


def _has_status(plan: _Plan, in_full: bool) -> bool:
    """Whether the archive that is kept records the source's status as it is now. Unless all is
    asked for, one of 1.0.0, which has no owner, will do if the file has nothing unusual."""
    same, found, status = plan.output.obstacle.same, plan.output.found, plan.status
    assert same and found
    if status is None or same.status == status:
        return True
    if in_full or not status.owner:
        return False
    has_same_owner = (found.uid, found.gid) == (status.owner.uid, status.owner.gid)
    return has_same_owner and same.status == status._replace(owner=None)


def _resume(plan: _Plan, policy: Policy, removes: bool, preserve_all: bool) -> FileResult | None:
    """The result, if an earlier run did the coding. Only the head may need writing again."""
    path, recorded = plan.output.path, plan.output.obstacle.same
    if plan.output.action != Action.KEEP:
        return None
    assert path and recorded
    with open_source(path) as old, suppress(VerificationError):
        archive = Archive(old.source, policy.limits)
        if archive.directory.original != recorded.original:
            raise FileError("it changed while it was read")
        if removes:
            check_restores(old.source, plan.opened.source, policy.limits, policy.pool)
        has_parity = recorded.parity_hundredths == plan.parity
        is_done = has_parity and _has_status(plan, in_full=False)
        is_complete = _has_status(plan, in_full=removes or preserve_all)
        if removes or preserve_all:  # 1.1.0 did not note holes
            is_complete &= recorded.is_sparse or not plan.opened.is_sparse()
        if is_complete and has_parity and recorded.is_sole == plan.is_sole:
            plan.output.sync_earlier()
            result = FileResult(
                describe_archive(archive), path, old.source.size, _status=recorded.status
            )
        else:
            result = _write(
                plan, lambda: Kept(replace(recorded)), old.source, _scan, policy.limits, removes
            )
        plan.opened.check_unchanged()
        return replace(result, verified=removes, already_done=is_done)
    return None


def _reuse(plan: _Plan, policy: Policy, other: Path) -> FileResult | None:
    """None if the other archive will not do."""

    def check(written: Source, limits: Limits) -> None:
        if plan.is_sole:
            check_restores(written, plan.opened.source, limits, policy.pool)
        else:
            _scan(written, limits)

    with ExitStack() as stack:
        try:
            old = stack.enter_context(open_source(other))
            stack.enter_context(blaming(plan.opened.path))
            archive = Archive(old.source, policy.limits)
            archive.scan()
        except (IwtError, OSError):
            return None
        record = archive.directory.original
        if not record or not record.is_exact or record.sha256 != plan.hashes().sha256:
            return None
        with suppress(VerificationError):
            kept = Kept(archive.directory)
            result = _write(plan, lambda: kept, old.source, check, policy.limits, plan.is_sole)
            return replace(result, reused=True)
    return None


def _scan(written: Source, limits: Limits) -> None:
    Archive(written, limits).scan()


def _encode(plan: _Plan, policy: Policy) -> FileResult:
    source = plan.opened.source
    policy = replace(policy, verify=policy.verify or plan.is_sole)

    def verify(written: Source, limits: Limits) -> None:
        if plan.is_sole:
            check_restores(written, source, limits, policy.pool)
        elif policy.verify:
            with meanwhile(crc32, source, policy.pool.threads) as checksum:
                check_gives(written, source, limits, policy.pool)
                if checksum() != plan.hashes().crc32:  # so the hash may be of other bytes
                    raise VerificationError(f"verification failed: {DIFFERS}")

    with Scratch() as pieces:
        code = partial(keep, source, plan.hashes, plan.format_name, policy, Writer(pieces))
        return _write(plan, code, pieces, verify, policy.limits, policy.verify)


def _store_small(plan: _Plan, policy: Policy) -> FileResult:
    """As `_encode`, but read once and checked in memory. Trees hold such files by the million."""
    try:
        data = plan.opened.source.read(0, plan.opened.source.size)
    except DamagedError:
        plan.opened.check_unchanged()
        raise
    is_verified = policy.verify or plan.is_sole

    def verify(written: Source, limits: Limits) -> None:
        if is_verified:
            check_stores(MemorySource(written.read(0, written.size)), data, limits)

    pieces = Scratch(in_memory=True)
    code = partial(store, data, policy, Writer(pieces))
    return _write(plan, code, pieces, verify, policy.limits, is_verified)


def _write(
    plan: _Plan,
    code: Callable[[], Kept],
    pieces: Source,
    check: Callable[[Source, Limits], None],
    limits: Limits,
    is_verified: bool,
) -> FileResult:
    """`code` runs once the target's name is claimed, and says where in `pieces` each lies."""
    access, notes = plan.status and plan.status.access_only(), Notes()
    with plan.output.open(access, notes, plan.folders) as out:
        try:
            directory, stored_because, flaws = code()
            notes.warnings += (f"{flaw}; it is archived exactly as it is" for flaw in flaws)
            directory.status, directory.is_sole = plan.status, plan.is_sole
            directory.is_sparse = plan.opened.is_sparse()
            directory = write_archive(directory, plan.parity, pieces, out)
            check(out, limits)
        except (DamagedError, VerificationError):
            plan.opened.check_unchanged()  # the likelier cause
            raise
        plan.opened.check_unchanged()
    parity_size = out.size - body_size(directory) if directory.parity else 0
    info = describe(directory, out.size, parity_size)
    result = FileResult(
        info, plan.output.path, out.size, is_verified, stored_because, _status=plan.status
    )
    return noted(result, notes)


def _reason_to_keep(plan: _Plan, limits: Limits) -> str | None:
    source = plan.opened.source
    # A copy that has only begun has no signature yet.
    is_stub = plan.format_name == UNKNOWN_FORMAT and source.size < _SHORTEST_IMAGE
    is_stub = is_stub and promises_image(plan.opened.path or "", not source.size)
    if is_stub or is_cut_short(source, plan.format_name, limits):
        return "it is cut short, and may still be arriving"
    return removing.reason_to_keep_original(plan.opened)
