"""An .iwt file to the file that it was made from, or to another format."""

import os
from contextlib import suppress
from typing import NamedTuple

from iwt.api import housekeeping
from iwt.api.earlier import spare_only_copy
from iwt.api.info import describe_archive
from iwt.api.mending import as_repaired, with_repair
from iwt.api.results import FileResult, Forecast, noted
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import Keeping, OriginalRecord
from iwt.errors import FileError, OptionError
from iwt.originals.remainders import is_remainder_sound
from iwt.originals.restore import restore
from iwt.storage.names import FORMATS, check_format, decoded_name
from iwt.storage.opening import Opened, Path, Readable, blaming, open_source, path_of
from iwt.storage.scratch import Scratch, Sink
from iwt.storage.sources import sha256
from iwt.storage.stamping import stamp
from iwt.storage.status import FileStatus
from iwt.storage.targets import Notes, Placement, Writable, check_target, open_target
from iwt.viewing.conversions import convert
from iwt.viewing.conversions.choice import choose_format, is_inner_format, suffix_warnings
from iwt.viewing.pictures import select_page
from iwt.viewing.views import Region, View


class _Request(NamedTuple):
    target: Writable
    format: str | None
    """None to restore the original."""
    page: int | None
    view: View
    has_originals_name: bool

    @property
    def is_whole(self) -> bool:
        return self.page is None and self.view.is_whole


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
    mirrored: int = 0,
    defer_removal: bool = False,
    preserve_all: bool = False,
) -> FileResult:
    """Restore the file that an .iwt file was made from, by default to its name less ".iwt".

    `format`, one of `FORMATS`, converts it instead, as does a target with another image suffix.
    `page` writes one page or frame, counted from 0. An array is by default written as NPY.
    `reduce`, `region`, `bpp` and `partial` are as for `decode`; their results are not `verified`.

    Damage that its parity makes up for only gives a warning.
    `salvage` writes what it can of a damaged file, and lists the rest in the result's `damage`.
    `resume` leaves a target that is already right alone, and gives a different one a numbered
    name. `remove_source` deletes the .iwt file once all of it is restored, checked and on disk.
    `mirrored` and `defer_removal` are as for `encode_file`. Set-ID bits and privileged attributes
    come back only with `preserve_all`.
    """
    check_format(format)
    pool, view = ThreadPool(threads, progress), View(reduce, region, bpp)
    placement = Placement(overwrite, make_folders, mirrored, resume, privileged=preserve_all)
    if remove_source:
        _check_removable(source, target, salvage or partial)

    def decode(archive: Archive) -> tuple[FileResult, _Request]:
        archive.check_readable(view.is_whole)
        request = _resolve(archive, opened, target, format, page, view)
        if resume and _is_done(archive, opened, request, preserve_all):
            return _resume(archive, request, preserve_all), request
        guarded = _guarded(archive, opened, request, placement, remove_source)
        return _write(archive, opened, request, guarded, pool), request

    with housekeeping.open_for(source, target) as opened:
        (result, request), took_parity = with_repair(
            opened.source, limits, decode, lenient=salvage, partial=partial
        )
        result = as_repaired(result) if took_parity else result
        if not remove_source:
            return result
        return housekeeping.remove(opened, result, _reason_to_keep(opened, request), defer_removal)


def forecast_decode(
    source: Path,
    target: Path | None = None,
    *,
    format: str | None = None,
    page: int | None = None,
    reduce: int = 0,
    region: Region | None = None,
    bpp: float | None = None,
    overwrite: bool = False,
    resume: bool = False,
    remove_source: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Forecast:
    """What `decode_file` would delete, replace or set aside. It decodes and writes nothing."""
    with open_source(source) as opened:
        archive = Archive(opened.source, limits)
        request = _resolve(archive, opened, target, format, page, View(reduce, region, bpp))
        expected = Forecast(already_done=True)
        if not (resume and _is_done(archive, opened, request, False)):
            placement = Placement(overwrite, set_aside=resume)
            placement = _guarded(archive, opened, request, placement, remove_source)
            expected = housekeeping.forecast(path_of(request.target), opened, placement)
        if not remove_source:
            return expected
        return housekeeping.with_removal(expected, _reason_to_keep(opened, request))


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
    return _Request(target, format, page, view, _has_originals_name(opened, path_of(target)))


def _is_done(archive: Archive, opened: Opened, request: _Request, preserve_all: bool) -> bool:
    is_link = preserve_all and os.path.islink(path_of(request.target) or "")
    return not request.format and not is_link and _is_restored(archive, opened, request.target)


def _resume(archive: Archive, request: _Request, preserve_all: bool) -> FileResult:
    """The bytes are there, but the time, the mode or the owner may have changed since."""
    path, status, notes = path_of(request.target), archive.directory.status, Notes()
    assert path
    if status and not os.path.islink(path):
        with open_source(path) as earlier:
            assert earlier.descriptor is not None
            now = earlier.file_status()
            if now != status and (status.owner or not now or now[:2] != status[:2]):
                notes.refusals += stamp(earlier.descriptor, status, preserve_all)
    housekeeping.sync_earlier(path)
    info = describe_archive(archive)
    return noted(FileResult(info, path, info.source_size, already_done=True), notes)


def _guarded(
    archive: Archive, opened: Opened, request: _Request, placement: Placement, removing: bool
) -> Placement:
    may_be_lesser = archive.lenient or archive.damage or request.format
    if (placement.overwrite or placement.set_aside) and may_be_lesser:
        _protect_original(archive, opened, request)
    return spare_only_copy(path_of(request.target), placement, removing)


def _write(
    archive: Archive, opened: Opened, request: _Request, placement: Placement, pool: ThreadPool
) -> FileResult:
    target, format, view = request.target, request.format, request.view
    record, path, notes = archive.directory.original, path_of(target), Notes()
    pool.expect(archive.directory.work)
    with open_target(target, opened, lambda: _status(archive, request), placement, notes) as out:
        notes.warnings += _fill(archive, request, out, pool)
        notes.warnings += suffix_warnings(out, path)
        if archive.damage and not archive.lenient:
            notes.warnings.append(f"this is only a partial picture ({archive.damage[0]})")
        if record and (format or archive.damage) and request.has_originals_name:
            notes.warnings.append(
                f"{path} has the original's name, but is not the original; keep the archive"
            )
    result = FileResult(
        describe_archive(archive),
        path,
        out.size,
        verified=view.is_whole and not archive.damage,
        converted_to=format,
        damage=tuple(archive.damage) if archive.lenient else (),
    )
    return noted(result, notes)


def _has_originals_name(opened: Opened, path: str | None) -> bool:
    with suppress(FileError):
        name = os.path.basename(decoded_name(opened.path or ""))
        return name == os.path.basename(path or "")
    return False


def _reason_to_keep(opened: Opened, request: _Request) -> str | None:
    return "it was converted" if request.format else housekeeping.reason_to_keep(opened)


def _fill(archive: Archive, request: _Request, out: Sink, pool: ThreadPool) -> tuple[str, ...]:
    """Returns the warnings."""
    format, page, view = request.format, request.page, request.view
    record = archive.directory.original
    if record and not format:
        restore(archive, record, out, pool)
        return ()
    # These load every format and bit stream, which would slow the start of a plain restore.
    from iwt.originals.stages import unzip
    from iwt.viewing.opening import open_pictures

    assert format
    can_convert = format in FORMATS and (archive.lenient or archive.damage)
    if record and request.is_whole and is_inner_format(record.format, format) and not can_convert:
        with Scratch() as zipped:
            restore(archive, record, zipped, pool)
            unzip(zipped, out, archive.limits)
        return ()
    with open_pictures(archive, pool) as pictures:
        return convert(select_page(pictures, page), view, format, out, archive.limits)


def _protect_original(archive: Archive, opened: Opened, request: _Request) -> None:
    """A lesser picture takes the original's name by default, but must never take its place."""
    record, status = archive.directory.original, archive.directory.status
    path = path_of(request.target)
    # A file that was restored in other bytes is known by its date, which a lesser picture lacks.
    dated = (
        status and path and os.path.isfile(path) and os.stat(path).st_mtime_ns == status.modified_ns
    )
    # A whole conversion has that date too, and may be made again.
    is_conversion = request.format and request.is_whole and not archive.damage
    could_be = request.has_originals_name or (record and record.keeping == Keeping.UNPACKED)
    if (dated and could_be and not is_conversion) or _is_restored(archive, opened, request.target):
        with blaming(path):
            raise FileError("it is the original, which a lesser picture will not replace")


def _status(archive: Archive, request: _Request) -> FileStatus | None:
    status = archive.directory.status
    is_page_in_its_name = request.page is not None and request.has_originals_name
    if not request.view.is_whole or archive.damage or is_page_in_its_name:
        return housekeeping.dated_now(status)
    return status.access_only() if status and request.format else status


def _is_restored(archive: Archive, opened: Opened, target: Writable) -> bool:
    record, path = archive.directory.original, path_of(target)
    if not record or path is None or not os.path.isfile(path):
        return False
    with open_source(path) as earlier:
        check_target(path, opened, Placement(overwrite=True))
        is_same = earlier.source.size == record.size and sha256(earlier.source) == record.sha256
        earlier.check_unchanged()
    return is_same


def _salvage_target(archive: Archive, target: Writable) -> tuple[Writable, str | None]:
    """Where the original cannot be put together, its samples can still be converted."""
    record = archive.directory.original
    if not record or not archive.directory.images:
        return target, None
    if is_remainder_sound(archive, record) and not _has_lost_streams(archive, record):
        return target, None
    if record.format in FORMATS and len(archive.directory.images) == 1:
        return target, record.format
    path = path_of(target)
    return (f"{path}.tif" if path and record.format != "tiff" else target), "tiff"


def _has_lost_streams(archive: Archive, record: OriginalRecord) -> bool:
    """Any damage spoils them. But a file that is mostly remainder is worth more as it is."""
    wrap = archive.directory.wrap
    if not wrap or not wrap.stages or not wrap.is_whole or wrap.jpeg:
        return False
    if not wrap.envelopes and record.remainder.length > record.size // 2:
        return False
    probe = Archive(archive.source, archive.limits, lenient=True)
    probe.damage.clear()
    probe.scan_pieces()
    if archive.lenient:  # converting reads only the samples
        archive.scan_corrections()
    return bool(probe.damage)
