"""An image file to an .iwt file."""

from dataclasses import replace

from iwt.api import housekeeping
from iwt.api.info import describe
from iwt.api.results import FileResult
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import Keeping
from iwt.container.writer import Writer
from iwt.errors import DamagedError, OptionError, UnsupportedError, VerificationError
from iwt.images.options import Options
from iwt.originals.keep import Policy, format_of, keep
from iwt.originals.restore import check_against, restore
from iwt.storage.names import encoded_name
from iwt.storage.opening import Opened, Readable, path_of
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Source, sha256
from iwt.storage.status import FileStatus
from iwt.storage.targets import Placement, Writable, open_target
from iwt.transforms.steps import Wavelet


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
) -> FileResult:
    """Compress an image file, by default to its own name plus ".iwt".

    With `verify`, the result is read back, restored and compared before it gets its name.
    `exact` promises the same bytes for any format. `store_any` stores damaged images and other
    files as they are, instead of refusing them.

    `resume` leaves a whole target of this very source alone, replaces a damaged one, and gives any
    other a numbered name. `remove_source` deletes the source once the target is verified and on
    disk; if only its content would come back, that takes `remove_recompressed` too.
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
    policy = Policy(options, exact, store_any, verify, ThreadPool(threads, progress), limits)
    placement = Placement(overwrite, make_folders, resume)
    if remove_source:
        _check_removable(source, target, policy)
    with housekeeping.open_for(source, target) as opened:
        target = encoded_name(housekeeping.own_path(opened)) if target is None else target
        format_name = format_of(opened.source, store_any)
        earlier = _judge_earlier(opened, target, policy, remove_source) if resume else False
        if isinstance(earlier, FileResult):
            result = earlier
        else:
            placement = replace(placement, overwrite=overwrite or earlier)
            result = _write(opened, format_name, target, policy, placement)
        return _remove(opened, result, remove_recompressed) if remove_source else result


def _check_removable(source: Readable, target: Writable | None, policy: Policy) -> None:
    housekeeping.check_removable(source, target)
    if not policy.verify:
        raise OptionError("a source is removed only after verification")


def _remove(opened: Opened, result: FileResult, even_recompressed: bool) -> FileResult:
    if result.info.fidelity == "content" and not even_recompressed:
        return housekeeping.keep_source(result, "its content would come back but not its bytes")
    return housekeeping.remove_source(opened, result)


def _write(
    opened: Opened, format_name: str, target: Writable, policy: Policy, placement: Placement
) -> FileResult:
    status = opened.status and FileStatus(opened.status.st_mtime_ns, opened.status.st_mode & 0o777)
    warnings: list[str] = []
    with open_target(target, opened, status, placement, warnings) as out:
        try:
            with Scratch() as scratch:
                writer = Writer(scratch)
                directory, stored_because = keep(opened.source, format_name, status, policy, writer)
                for part in writer.assemble(directory):
                    out.write(out.size, part)
            if policy.verify:
                _verify(out, opened.source, policy)
        except (DamagedError, VerificationError):
            opened.check_unchanged()  # the likelier cause
            raise
        opened.check_unchanged()
    info = describe(directory, out.size)
    return FileResult(
        info, path_of(target), out.size, policy.verify, stored_because, tuple(warnings)
    )


def _verify(written: Source, original: Source, policy: Policy) -> None:
    try:
        archive = Archive(written, policy.limits)
        archive.check_frame()
        assert archive.directory.original
        with Scratch() as restored:
            restore(archive, archive.directory.original, restored, policy.pool)
            check_against(restored, original, archive.directory.original, policy.limits)
    except (DamagedError, UnsupportedError, VerificationError) as error:
        raise VerificationError(f"verification failed: {error.cause}") from None


def _judge_earlier(
    opened: Opened, target: Writable, policy: Policy, fully: bool
) -> FileResult | bool:
    """The result, if an earlier run did the work. If not, whether its output may be replaced."""
    with housekeeping.earlier_target(target, opened) as earlier:
        if earlier is None:
            return False
        try:
            archive = Archive(earlier.source, policy.limits, lenient=True)
        except (DamagedError, UnsupportedError):
            return False
        record = archive.directory.original
        if record is None or record.sha256 != sha256(opened.source):
            return False
        archive.scan()
        if archive.damage or (policy.exact and record.keeping == Keeping.UNPACKED):
            return True
        try:
            if fully:
                _verify(earlier.source, opened.source, policy)
        except VerificationError:
            return True
        size = earlier.source.size
        info = describe(archive.directory, size)
        return FileResult(info, earlier.path, size, verified=fully, already_done=True)
