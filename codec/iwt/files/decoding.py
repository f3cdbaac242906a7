"""An .iwt file to the file that it was made from, or to another format."""

import os
from dataclasses import replace

from iwt.container.reader import Archive
from iwt.container.records import Keeping, StatusRecord
from iwt.converting import convert
from iwt.converting.choice import choose_format, suffix_warnings
from iwt.converting.conventions import as_meant
from iwt.crew import Crew, Progress
from iwt.errors import FileError, OptionError
from iwt.figures import open_figures, select_page, viewed
from iwt.files import housekeeping
from iwt.files.results import FileResult
from iwt.inputs import Input, Readable, blaming, path_of
from iwt.inspecting import describe_archive
from iwt.keeping.remainders import is_remainder_sound
from iwt.keeping.restore import check_rebuilt, restore
from iwt.limits import DEFAULT_LIMITS, Limits
from iwt.naming import FORMATS, check_format, decoded_name
from iwt.outputs import Writable, open_output
from iwt.scratch import Store
from iwt.sources import sha256
from iwt.views import Region, View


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
    crew, view = Crew(threads, progress), View(reduce, region, bpp)
    if remove_source:
        housekeeping.check_removable(source, target)
        if salvage or partial:
            raise OptionError("a source that is damaged or cut short is never removed")
    with housekeeping.open_source(source, target) as opened:
        archive = Archive(opened.source, limits, lenient=salvage, partial=partial)
        archive.check_readable(view.is_whole)
        directory, record = archive.directory, archive.directory.source
        crew.expect(directory.samples)
        target = decoded_name(housekeeping.own_path(opened), format) if target is None else target
        whole = page is None and view.is_whole
        format = choose_format(
            record.format if record else None, opened.path, path_of(target), format, whole
        )
        if (salvage or archive.damage) and not format:
            target, format = _salvage_target(archive, target)
        result = FileResult(describe_archive(archive), path_of(target))
        if resume and not format and _is_restored(archive, opened, target):
            result = replace(result, target_size=result.info.source_size, already_done=True)
        else:
            if (overwrite or resume) and (salvage or archive.damage or not whole):
                _protect_original(archive, opened, target)
            aside: list[str] = []
            with open_output(
                target,
                opened,
                _status(archive, view),
                overwrite=overwrite,
                make_folders=make_folders,
                set_aside=aside.append if resume else None,
            ) as out:
                warnings = _write(archive, format, page, view, out, crew)
                warnings += suffix_warnings(out, result.target)
                if remove_source and not format and record and record.keeping == Keeping.UNPACKED:
                    check_rebuilt(archive, record, out)
            if archive.damage and not salvage:
                warnings += (f"this is only a partial picture ({archive.damage[0]})",)
            result = replace(
                result,
                target_size=out.size,
                verified=view.is_whole and not archive.damage,
                warnings=warnings + tuple(map(housekeeping.aside_warning, aside)),
                converted_to=format,
                damage=tuple(archive.damage) if salvage else (),
            )
        if not remove_source:
            return result
        kept = "it is kept, because it was converted" if format else housekeeping.remove(opened)
        return replace(
            result, removed=not kept, warnings=result.warnings + ((kept,) if kept else ())
        )


def _write(
    archive: Archive, format: str | None, page: int | None, view: View, out: Store, crew: Crew
) -> tuple[str, ...]:
    record = archive.directory.source
    if record and not format:
        restore(archive, record, out, crew)
        return ()
    assert format
    source_format = record.format if record else None
    with open_figures(archive, crew) as figures:
        meant = [as_meant(each, source_format) for each in select_page(figures, page)]
        return convert(viewed(meant, view), format, out, archive.limits)


def _protect_original(archive: Archive, opened: Input, target: Writable) -> None:
    """A lesser picture takes the original's name by default, but must never take its place."""
    status, path = archive.directory.status, path_of(target)
    # A file that was restored in other bytes is known by its date, which a lesser picture lacks.
    dated = (
        status and path and os.path.isfile(path) and os.stat(path).st_mtime_ns == status.modified_ns
    )
    if dated or _is_restored(archive, opened, target):
        with blaming(path):
            raise FileError("it is the original, which a lesser picture will not replace")


def _status(archive: Archive, view: View) -> StatusRecord | None:
    status = archive.directory.status
    return status if view.is_whole and not archive.damage else housekeeping.dated_now(status)


def _is_restored(archive: Archive, opened: Input, target: Writable) -> bool:
    record = archive.directory.source
    with housekeeping.earlier_output(target, opened) as earlier:
        if not record or not earlier or earlier.source.size != record.size:
            return False
        return sha256(earlier.source) == record.sha256


def _salvage_target(archive: Archive, target: Writable) -> tuple[Writable, str | None]:
    """Without its headers the source cannot be restored, but its samples can be converted."""
    record = archive.directory.source
    if not record or record.keeping == Keeping.STORED or is_remainder_sound(archive, record):
        return target, None
    if record.format in FORMATS and len(archive.directory.images) == 1:
        return target, record.format
    path = path_of(target)
    return (f"{path}.tif" if path and record.format != "tiff" else target), "tiff"
