"""An .iwt file to the file that it was made from, or to another format."""

import os
from typing import NamedTuple

from iwt.api import housekeeping
from iwt.api.info import describe_archive
from iwt.api.results import FileResult
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import Keeping
from iwt.errors import FileError, OptionError
from iwt.originals.remainders import is_remainder_sound
from iwt.originals.restore import check_rebuilt, restore
from iwt.storage.names import FORMATS, check_format, decoded_name
from iwt.storage.opening import Opened, Readable, blaming, path_of
from iwt.storage.scratch import Store
from iwt.storage.sources import sha256
from iwt.storage.status import FileStatus
from iwt.storage.targets import Placement, Writable, open_target
from iwt.viewing.conventions import as_meant
from iwt.viewing.conversions import convert
from iwt.viewing.conversions.choice import choose_format, suffix_warnings
from iwt.viewing.pictures import open_pictures, select_page, viewed
from iwt.viewing.views import Region, View


class _Request(NamedTuple):
    target: Writable
    format: str | None
    """None to restore the original."""
    page: int | None
    view: View


def decode_file(
    source: Readable,
    target: Writable | None = None,
    *,
    format: str | None = None,
    page: int | None = None,
    reduce: int = 0,
    region: Region | None = None,
    bpp: float | None = None,
    partial: bool = False,
    salvage: bool = False,
    overwrite: bool = False,
    make_folders: bool = False,
    resume: bool = False,
    remove_source: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> FileResult:
    """Restore the file that an .iwt file was made from, by default to its name less ".iwt".

    `format`, one of `FORMATS`, converts it instead, as does a target with another image suffix.
    `page` writes one page or frame, counted from 0. An array is by default written as NPY.
    `reduce`, `region`, `bpp` and `partial` are as for `decode`; their results are not `verified`.

    `salvage` writes what it can of a damaged file, and lists the rest in the result's `damage`.
    `resume` leaves a target that is already right alone, and gives a different one a numbered
    name. `remove_source` deletes the .iwt file once all of it is restored, checked and on disk.
    """
    check_format(format)
    pool, view = ThreadPool(threads, progress), View(reduce, region, bpp)
    placement = Placement(overwrite, make_folders, resume)
    if remove_source:
        _check_removable(source, target, salvage or partial)
    with housekeeping.open_for(source, target) as opened:
        archive = Archive(opened.source, limits, lenient=salvage, partial=partial)
        archive.check_readable(view.is_whole)
        request = _resolve(archive, opened, target, format, page, view)
        if resume and not request.format and _is_restored(archive, opened, request.target):
            result = _already_done(archive, request)
        else:
            result = _write(archive, opened, request, placement, pool, remove_source)
        return _remove(opened, result) if remove_source else result


def _check_removable(source: Readable, target: Writable | None, accepts_damage: bool) -> None:
    housekeeping.check_removable(source, target)
    if accepts_damage:
        raise OptionError("a source that is damaged or cut short is never removed")


def _resolve(
    archive: Archive,
    opened: Opened,
    target: Writable | None,
    format: str | None,
    page: int | None,
    view: View,
) -> _Request:
    """Settles the target's name and format."""
    record = archive.directory.original
    target = decoded_name(housekeeping.own_path(opened), format) if target is None else target
    own, whole = record.format if record else None, page is None and view.is_whole
    format = choose_format(own, opened.path, path_of(target), format, whole)
    if (archive.lenient or archive.damage) and not format:
        target, format = _salvage_target(archive, target)
    return _Request(target, format, page, view)


def _already_done(archive: Archive, request: _Request) -> FileResult:
    info = describe_archive(archive)
    return FileResult(info, path_of(request.target), info.source_size, already_done=True)


def _write(
    archive: Archive,
    opened: Opened,
    request: _Request,
    placement: Placement,
    pool: ThreadPool,
    is_last_copy: bool,
) -> FileResult:
    target, format, page, view = request
    record, path = archive.directory.original, path_of(target)
    may_be_lesser = archive.lenient or archive.damage or page is not None or not view.is_whole
    if (placement.overwrite or placement.set_aside) and may_be_lesser:
        _protect_original(archive, opened, target)
    pool.expect(archive.directory.samples)
    warnings: list[str] = []
    with open_target(target, opened, _status(archive, view), placement, warnings) as out:
        warnings += _fill(archive, request, out, pool)
        warnings += suffix_warnings(out, path)
        if is_last_copy and not format and record and record.keeping == Keeping.UNPACKED:
            check_rebuilt(archive, record, out)
        if archive.damage and not archive.lenient:
            warnings.append(f"this is only a partial picture ({archive.damage[0]})")
    return FileResult(
        describe_archive(archive),
        path,
        out.size,
        verified=view.is_whole and not archive.damage,
        warnings=tuple(warnings),
        converted_to=format,
        damage=tuple(archive.damage) if archive.lenient else (),
    )


def _remove(opened: Opened, result: FileResult) -> FileResult:
    if result.converted_to:
        return housekeeping.keep_source(result, "it was converted")
    return housekeeping.remove_source(opened, result)


def _fill(archive: Archive, request: _Request, out: Store, pool: ThreadPool) -> tuple[str, ...]:
    """Returns the warnings."""
    _, format, page, view = request
    record = archive.directory.original
    if record and not format:
        restore(archive, record, out, pool)
        return ()
    assert format
    source_format = record.format if record else None
    with open_pictures(archive, pool) as pictures:
        meant = [as_meant(each, source_format) for each in select_page(pictures, page)]
        return convert(viewed(meant, view), format, out, archive.limits)


def _protect_original(archive: Archive, opened: Opened, target: Writable) -> None:
    """A lesser picture takes the original's name by default, but must never take its place."""
    status, path = archive.directory.status, path_of(target)
    # A file that was restored in other bytes is known by its date, which a lesser picture lacks.
    dated = (
        status and path and os.path.isfile(path) and os.stat(path).st_mtime_ns == status.modified_ns
    )
    if dated or _is_restored(archive, opened, target):
        with blaming(path):
            raise FileError("it is the original, which a lesser picture will not replace")


def _status(archive: Archive, view: View) -> FileStatus | None:
    status = archive.directory.status
    return status if view.is_whole and not archive.damage else housekeeping.dated_now(status)


def _is_restored(archive: Archive, opened: Opened, target: Writable) -> bool:
    record = archive.directory.original
    with housekeeping.earlier_target(target, opened) as earlier:
        if not record or not earlier or earlier.source.size != record.size:
            return False
        return sha256(earlier.source) == record.sha256


def _salvage_target(archive: Archive, target: Writable) -> tuple[Writable, str | None]:
    """Without its headers the source cannot be restored, but its samples can be converted."""
    record = archive.directory.original
    if not record or record.keeping == Keeping.STORED or is_remainder_sound(archive, record):
        return target, None
    if record.format in FORMATS and len(archive.directory.images) == 1:
        return target, record.format
    path = path_of(target)
    return (f"{path}.tif" if path and record.format != "tiff" else target), "tiff"
