"""An .iwt file to the file that it was made from, or to another format."""

from contextlib import suppress
from typing import NamedTuple

from iwt.api import removing
from iwt.api.damage import as_repaired, with_repair
from iwt.api.decision import Action, Flags, Kind
from iwt.api.info import describe_archive
from iwt.api.obstacles import Obstacle, before_original
from iwt.api.outputs import Folders, Output, own_path, plan_output
from iwt.api.results import FileResult, Forecast, noted
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import OriginalRecord
from iwt.errors import FileError, OptionError, blaming
from iwt.originals.remainders import is_remainder_sound
from iwt.restoring.restore import restore
from iwt.storage.names import FORMATS, ORIGINAL, check_format, decoded_name
from iwt.storage.opening import Opened, Readable, open_beside, open_source
from iwt.storage.paths import Path, last_part, path_of
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Sink
from iwt.storage.status import FileStatus
from iwt.storage.stores import kind_of, store_of
from iwt.storage.targets import Notes, Writable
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

    `format`, one of `FORMATS`, converts it instead, as does a target with another image suffix,
    unless `format` is "original".
    `page` writes one page or frame, counted from 0. An array is by default written as NPY.
    `reduce`, `region`, `bpp` and `partial` are as for `decode`; their results are not `verified`.

    Damage that its parity makes up for only gives a warning.
    `salvage` writes what it can of a damaged file, and lists the rest in the result's `damage`.
    `resume` leaves a target that is already right alone, and gives a different one a numbered
    name. `remove_source` deletes the .iwt file once all of it is restored, checked and on disk.
    `mirrored` and `defer_removal` are as for `encode_file`. Set-ID bits and privileged attributes
    come back only with `preserve_all`.
    """
    check_format(None if format == ORIGINAL else format)
    pool, view = ThreadPool(threads, progress), View(reduce, region, bpp)
    flags = Flags(overwrite, resume, remove_source)
    if remove_source:
        removing.check_removable(source, target)
        if salvage or partial:
            raise OptionError("a source that is damaged or cut short is never removed")

    def decode(archive: Archive) -> tuple[FileResult, _Request]:
        archive.check_readable(view.is_whole)
        request = _resolve(archive, opened, target, format, page, view)
        output = _plan(archive, opened, request, flags, preserve_all)
        if output.action == Action.KEEP:
            return _resume(archive, output), request
        folders = Folders(mirrored) if make_folders else None
        return _write(archive, request, output, folders, pool), request

    with open_beside(source, target) as opened:
        (result, request), took_parity = with_repair(
            opened.source, limits, decode, lenient=salvage, partial=partial
        )
        result = as_repaired(result) if took_parity else result
        if not remove_source:
            return result
        reason = _reason_to_keep(opened, request)
        return removing.remove(opened, result, reason, defer_removal, is_archive=True)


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
        flags = Flags(overwrite, resume, remove_source)
        expected = _plan(archive, opened, request, flags, preserve_all=False).forecast()
        if not remove_source:
            return expected
        return removing.with_removal(expected, _reason_to_keep(opened, request))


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
    own, whole = record.format if record else None, page is None and view.is_whole
    is_forced, format = format == ORIGINAL, None if format == ORIGINAL else format
    target = decoded_name(own_path(opened), format) if target is None else target
    format = choose_format(
        own, opened.path, None if is_forced and own else path_of(target), format, whole
    )
    if (archive.lenient or archive.damage) and not format:
        target, format = _salvage_target(archive, target)
    return _Request(target, format, page, view, _has_originals_name(opened, path_of(target)))


def _plan(
    archive: Archive, opened: Opened, request: _Request, flags: Flags, preserve_all: bool
) -> Output:
    def examine(old: Opened) -> Obstacle:
        return _examine(archive, request, flags, preserve_all, old)

    return plan_output(request.target, opened, flags, examine, privileged=preserve_all)


def _examine(
    archive: Archive, request: _Request, flags: Flags, preserve_all: bool, old: Opened
) -> Obstacle:
    obstacle = before_original(old, archive.directory)
    may_be_lesser = archive.lenient or archive.damage or request.format
    if obstacle.kind != Kind.RIGHT_OUTPUT:
        if may_be_lesser and _is_dated_as_original(archive, request, old):
            return Obstacle(Kind.BETTER_PICTURE)
        return obstacle
    if request.format or (may_be_lesser and not flags.resume):
        return Obstacle(Kind.BETTER_PICTURE)
    if preserve_all and kind_of(own_path(old)) == "link":  # a whole tree has the file itself there
        return Obstacle(Kind.OTHER_FILE)
    return obstacle


def _is_dated_as_original(archive: Archive, request: _Request, old: Opened) -> bool:
    """An original that was restored in other bytes is known by its date."""
    record, status = archive.directory.original, archive.directory.status
    if not status or not old.stat or old.stat.modified_ns != status.modified_ns:
        return False
    if request.format and request.is_whole and not archive.damage:
        return False  # a whole conversion has that date too, and may be made again
    return request.has_originals_name or bool(record and not record.is_exact)


def _resume(archive: Archive, output: Output) -> FileResult:
    """The bytes are there, but the time, the mode or the owner may have changed since."""
    path, found, status, notes = output.path, output.found, archive.directory.status, Notes()
    assert path and found
    if status and found.kind == "file":
        with blaming(path):
            now = store_of(path).status(path, found)
            if not status.owner:  # 1.0.0 recorded only the time and the permissions
                now = FileStatus(now.modified_ns, now.mode)
            if now != status:
                privileged = output.placement.privileged
                notes.refusals += store_of(path).set_status(path, status, privileged)
    output.sync_earlier()
    info = describe_archive(archive)
    return noted(FileResult(info, path, info.source_size, already_done=True), notes)


def _write(
    archive: Archive, request: _Request, output: Output, folders: Folders | None, pool: ThreadPool
) -> FileResult:
    format, view = request.format, request.view
    record, path, notes = archive.directory.original, output.path, Notes()
    pool.expect(archive.directory.work)
    if archive.directory.is_sparse and not format:
        output = output._replace(placement=output.placement._replace(is_sparse=True))
    with output.open(lambda: _status(archive, request), notes, folders) as out:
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
        return last_part(decoded_name(opened.path or "")) == last_part(path or "")
    return False


def _reason_to_keep(opened: Opened, request: _Request) -> str | None:
    if request.format:
        return "the output is a conversion and not the original"
    return removing.reason_to_keep(opened)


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


def _status(archive: Archive, request: _Request) -> FileStatus | None:
    status = archive.directory.status
    is_page_in_its_name = request.page is not None and request.has_originals_name
    if not request.view.is_whole or archive.damage or is_page_in_its_name:
        return status.dated_now() if status else None
    return status.access_only() if status and request.format else status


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
