"""An image file to an .iwt file."""

from dataclasses import replace

from iwt.container.reader import Archive
from iwt.container.records import Keeping, StatusRecord
from iwt.container.writer import Writer
from iwt.crew import Crew, Progress
from iwt.errors import DamagedError, OptionError, UnsupportedError, VerificationError
from iwt.files import housekeeping
from iwt.files.results import FileResult
from iwt.inputs import Input, Readable, path_of
from iwt.inspecting import describe
from iwt.keeping.keep import Policy, format_of, keep
from iwt.keeping.restore import check_against, restore
from iwt.limits import DEFAULT_LIMITS, Limits
from iwt.naming import encoded_name
from iwt.options import Options
from iwt.outputs import Writable, open_output
from iwt.scratch import Scratch
from iwt.sources import Source, sha256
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
    policy = Policy(options, exact, store_any, verify, Crew(threads, progress), limits)
    if remove_source:
        housekeeping.check_removable(source, target)
        if not verify:
            raise OptionError("a source is removed only after verification")
    with housekeeping.open_source(source, target) as opened:
        target = encoded_name(housekeeping.own_path(opened)) if target is None else target
        format_name = format_of(opened.source, store_any)
        earlier = _judge_earlier(opened, target, policy, remove_source) if resume else False
        if isinstance(earlier, FileResult):
            result = earlier
        else:
            result = _write(
                opened, format_name, target, policy, overwrite or earlier, make_folders, resume
            )
        if not remove_source:
            return result
        if result.info.fidelity == "content" and not remove_recompressed:
            kept: str | None = "it is kept, because its content would come back but not its bytes"
        else:
            kept = housekeeping.remove(opened)
        return replace(
            result, removed=not kept, warnings=result.warnings + ((kept,) if kept else ())
        )


def _write(
    opened: Input,
    format_name: str,
    target: Writable,
    policy: Policy,
    overwrite: bool,
    make_folders: bool,
    resume: bool,
) -> FileResult:
    status = opened.status and StatusRecord(
        opened.status.st_mtime_ns, opened.status.st_mode & 0o777
    )
    aside: list[str] = []
    with open_output(
        target,
        opened,
        status,
        overwrite=overwrite,
        make_folders=make_folders,
        set_aside=aside.append if resume else None,
    ) as out:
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
    info, warnings = describe(directory, out.size), tuple(map(housekeeping.aside_warning, aside))
    return FileResult(info, path_of(target), out.size, policy.verify, stored_because, warnings)


def _verify(written: Source, original: Source, policy: Policy) -> None:
    try:
        archive = Archive(written, policy.limits)
        archive.check_frame()
        assert archive.directory.source
        with Scratch() as restored:
            restore(archive, archive.directory.source, restored, policy.crew)
            check_against(restored, original, archive.directory.source, policy.limits)
    except (DamagedError, UnsupportedError, VerificationError) as error:
        raise VerificationError(f"verification failed: {error.cause}") from None


def _judge_earlier(
    opened: Input, target: Writable, policy: Policy, fully: bool
) -> FileResult | bool:
    """The result, if an earlier run did the work. If not, whether its output may be replaced."""
    with housekeeping.earlier_output(target, opened) as earlier:
        if earlier is None:
            return False
        try:
            archive = Archive(earlier.source, policy.limits, lenient=True)
        except (DamagedError, UnsupportedError):
            return False
        record = archive.directory.source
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
