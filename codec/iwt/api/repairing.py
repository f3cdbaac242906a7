"""Adds parity to archives, and mends damaged ones, in place."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from iwt.api import housekeeping
from iwt.api.info import describe_archive
from iwt.api.mending import ANY_DAMAGE, with_verdict
from iwt.api.results import FileResult, noted
from iwt.api.verifying import check_decodes, check_sound
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.frame import SIGNATURE
from iwt.container.mending import mend
from iwt.container.parity.layout import hundredths_of
from iwt.container.reader import Archive
from iwt.container.writer import write_archive
from iwt.errors import DamagedError, FileError, ForeignFileError, IwtError, OptionError
from iwt.storage.opening import Opened, Path, Readable, fingerprint, open_source, path_of
from iwt.storage.scratch import Store
from iwt.storage.sources import Source, stream
from iwt.storage.targets import Notes, Placement, open_target

_BORROWED = "its header was lost, so it now has a copy's, with that copy's parity and dates"


def protect(
    path: Path,
    parity: float,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> FileResult:
    """Give a sound .iwt file `parity` percent for repair, in place of any it has, or 0.

    Nothing is recoded, so `threads` and `progress` are only accepted.
    """
    hundredths = hundredths_of(parity)
    with _open_in_place(path) as opened:
        try:
            archive = check_sound(opened.source, limits)
        except DamagedError as error:
            error.add("it must be repaired first")
            raise
        present = archive.directory.parity.hundredths if archive.directory.parity else 0
        if present == hundredths:
            return _left_alone(archive, opened)
        return _replace(
            opened,
            lambda out: write_archive(archive.directory, hundredths, opened.source, out),
            limits,
        )


def repair(
    path: Path,
    *,
    copies: Sequence[Readable] = (),
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> FileResult:
    """Give a damaged .iwt file its very bytes again, or leave it alone and raise `DamagedError`.

    Besides its parity it draws on `copies`, which may be damaged too. For a directory among them,
    the copy is the file of the same name in it, if there is one.
    """
    pool = ThreadPool(threads, progress)
    with _open_in_place(path) as opened, ExitStack() as stack:
        try:
            archive = check_sound(opened.source, limits)
            if opened.source.size == archive.whole_size:
                return replace(_left_alone(archive, opened), already_done=False)
            fault: IwtError = DamagedError("zeros follow its end")
        except ANY_DAMAGE as error:
            fault = error
        others = [stack.enter_context(open_source(each)).source for each in _files(copies, path)]
        mended = stack.enter_context(mend(opened.source, others, limits))
        if not mended.source or not mended.is_whole:
            raise with_verdict(fault, mended, limits)
        _check_replaceable(opened, mended.source)
        if not mended.is_proven:
            check_decodes(Archive(mended.source, limits), pool)
        result = _replace(opened, partial(_copy, mended.source), limits)
        warnings = (_BORROWED,) * mended.has_borrowed_head + result.warnings
        return replace(result, repaired=True, warnings=warnings)


@contextmanager
def _open_in_place(path: Path) -> Iterator[Opened]:
    if path_of(path) is None:
        raise OptionError("only a file can be changed in place, not a stream")
    with housekeeping.open_for(path, None) as opened:
        yield opened


def _files(copies: Sequence[Readable], path: Path) -> Iterator[Readable]:
    if isinstance(copies, str | bytes | os.PathLike):
        raise OptionError("copies must be a list")
    for copy in copies:
        if (folder := path_of(copy)) is None or not os.path.isdir(folder):
            yield copy
        elif os.path.isfile(inner := os.path.join(folder, os.path.basename(path))):
            yield inner


def _check_replaceable(opened: Opened, whole: Source) -> None:
    """Nothing that may be wanted is to go with the damage."""
    source, size = opened.source, len(SIGNATURE)
    if source.size >= whole.size + size and source.read(whole.size, size) == SIGNATURE:
        raise DamagedError("another archive follows its end; it is left as it is")
    is_named = ".iwt" in os.path.basename(opened.path or "")
    if not is_named and source.read(0, min(size, source.size)) != SIGNATURE:
        raise ForeignFileError("neither its name nor its start is that of an iwt file")


def _copy(source: Source, out: Store) -> None:
    for part in stream(source):
        out.write(out.size, part)


def _left_alone(archive: Archive, opened: Opened) -> FileResult:
    return FileResult(describe_archive(archive), opened.path, opened.source.size, already_done=True)


def _replace(opened: Opened, write: Callable[[Store], object], limits: Limits) -> FileResult:
    """The new file has the old one's owner, access and time. A link to it stays a link."""
    path, notes = housekeeping.own_path(opened), Notes()
    real = os.path.realpath(path) if os.path.islink(path) else path
    placement = Placement(overwrite=True, privileged=True)
    with open_target(real, Opened(opened.source), opened.file_status(), placement, notes) as out:
        write(out)
        info = describe_archive(check_sound(out, limits))
        assert opened.status
        now = os.stat(real)
        if (now.st_ino, now.st_size, now.st_mtime_ns) != fingerprint(opened.status)[:3]:
            raise FileError("it changed while it was read")
    if opened.status.st_nlink > 1:
        notes.warnings.append("its other hard links still lead to the old file")
    return noted(FileResult(info, path, out.size), notes)
