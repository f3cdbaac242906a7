"""Image files to .iwt files, and back."""

from dataclasses import dataclass

from iwt.container.reader import Archive
from iwt.container.records import StatusRecord
from iwt.container.writer import Writer
from iwt.converting import convert
from iwt.converting.choice import choose_format, suffix_warnings
from iwt.converting.conventions import as_meant
from iwt.errors import DamagedError, OptionError, UnsupportedError, VerificationError
from iwt.figures import open_figures, select_page
from iwt.images import decode_slabs
from iwt.inputs import Input, Readable, open_input, path_of
from iwt.inspecting import Info, describe
from iwt.keeping.keep import Policy, format_of, keep
from iwt.keeping.restore import check_restores, restore
from iwt.limits import DEFAULT_LIMITS, Limits
from iwt.naming import check_format, decoded_name, encoded_name
from iwt.options import Options
from iwt.outputs import Writable, folder_of, open_output
from iwt.scratch import Scratch
from iwt.sources import Source
from iwt.threads import thread_count


@dataclass(frozen=True)
class FileResult:
    info: Info
    """Of the .iwt file that was written or read."""
    target: str | None = None
    """The path that was written, if it was a path."""
    target_size: int | None = None
    verified: bool = True
    stored_because: str | None = None
    warnings: tuple[str, ...] = ()
    converted_to: str | None = None
    """The format that was written, if the source was not simply restored."""


def encode_file(
    source: Readable,
    target: Writable | None = None,
    *,
    effort: str = "normal",
    wavelet: str | None = None,
    levels: int | None = None,
    colour: str | None = None,
    exact: bool = False,
    store_any: bool = False,
    overwrite: bool = False,
    make_folders: bool = False,
    threads: int | None = None,
    verify: bool = True,
    limits: Limits = DEFAULT_LIMITS,
) -> FileResult:
    """Compress an image file, by default to its own name plus ".iwt".

    With `verify`, the result is read back, restored and compared before it gets its name.
    `exact` promises the same bytes for any format. `store_any` stores damaged images and other
    files as they are, instead of refusing them.
    """
    options = Options(effort=effort, wavelet=wavelet, levels=levels, colour=colour)
    policy = Policy(options, exact, store_any, thread_count(threads), limits)
    with open_input(source) as opened:
        target = encoded_name(_own_path(opened)) if target is None else target
        format_name = format_of(opened.source, store_any)
        status = opened.status and StatusRecord(
            opened.status.st_mtime_ns, opened.status.st_mode & 0o777
        )
        with (
            open_output(
                target, opened, status, overwrite=overwrite, make_folders=make_folders
            ) as out,
            Scratch(folder_of(target)) as scratch,
        ):
            writer = Writer(scratch)
            directory, stored_because = keep(opened.source, format_name, status, policy, writer)
            for part in writer.assemble(directory):
                out.write(out.size, part)
            opened.check_unchanged()
            if verify:
                _verify_written(out, opened.source, policy)
                opened.check_unchanged()
    return FileResult(
        describe(directory, out.size), path_of(target), out.size, verify, stored_because
    )


def _verify_written(written: Source, original: Source, policy: Policy) -> None:
    try:
        archive = Archive(written, policy.limits)
        archive.check_frame()
        assert archive.directory.source
        check_restores(archive, archive.directory.source, original, policy.threads)
    except (DamagedError, UnsupportedError, VerificationError) as error:
        raise VerificationError(f"verification failed: {error.cause}") from None


def decode_file(
    source: Readable,
    target: Writable | None = None,
    *,
    format: str | None = None,
    page: int | None = None,
    overwrite: bool = False,
    make_folders: bool = False,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> FileResult:
    """Restore the file that an .iwt file was made from, by default to its name less ".iwt".

    `format`, one of `FORMATS`, converts it instead, as does a target with another image suffix.
    `page` writes one page or frame, counted from 0. An array is by default written as NPY.
    """
    check_format(format)
    threads = thread_count(threads)
    with open_input(source) as opened:
        archive = Archive(opened.source, limits)
        archive.check_frame()
        directory, record = archive.directory, archive.directory.source
        target = decoded_name(_own_path(opened), format) if target is None else target
        path = path_of(target)
        source_format = record.format if record else None
        format = choose_format(source_format, opened.path, path, format, page)
        warnings: tuple[str, ...] = ()
        with open_output(
            target, opened, directory.status, overwrite=overwrite, make_folders=make_folders
        ) as out:
            if format:
                with open_figures(archive, threads) as figures:
                    meant = [as_meant(each, source_format) for each in select_page(figures, page)]
                    warnings = convert(meant, format, out, limits)
            else:
                assert record
                restore(archive, record, out, threads)
            warnings += suffix_warnings(out, path)
        info = describe(directory, opened.source.size)
        return FileResult(info, path, out.size, warnings=warnings, converted_to=format)


def verify(
    source: Readable, *, threads: int | None = None, limits: Limits = DEFAULT_LIMITS
) -> FileResult:
    """Decode all of an .iwt file and check its checksums and hashes, or raise an `IwtError`."""
    threads = thread_count(threads)
    with open_input(source) as opened:
        archive = Archive(opened.source, limits)
        archive.check_frame()
        directory = archive.directory
        if directory.source:
            with Scratch() as restored:
                restore(archive, directory.source, restored, threads)
        else:
            for image in directory.images:
                for _ in decode_slabs(archive, image, threads):
                    pass
        return FileResult(describe(directory, opened.source.size))


def _own_path(opened: Input) -> str:
    if opened.path is None:
        raise OptionError("a source without a name needs a target")
    return opened.path
