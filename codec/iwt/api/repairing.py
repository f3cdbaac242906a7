"""Adds parity to archives, and mends damaged ones, in place."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial

from iwt.api.damage import ANY_DAMAGE, with_verdict
from iwt.api.info import describe_archive
from iwt.api.outputs import own_path
from iwt.api.results import FileResult, noted
from iwt.api.verifying import check_decodes, check_sound
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.frame import SIGNATURE
from iwt.container.parity.layout import hundredths_of
from iwt.container.reader import Archive, SectorTolerant
from iwt.container.repair import reconstruct
from iwt.container.repair.leftovers import differs_only_in_blanks
from iwt.container.writer import write_archive
from iwt.errors import DamagedError, FileError, ForeignFileError, IwtError, OptionError, blaming
from iwt.storage.names import is_archive_name
from iwt.storage.opening import Opened, Readable, open_beside, open_source
from iwt.storage.paths import HERE, Path, below, last_part, parent, path_of, text_of
from iwt.storage.scratch import scratch_beside
from iwt.storage.sources import Sink, Source, stream
from iwt.storage.status import FileStatus
from iwt.storage.stores import is_file, is_folder, kind_of, look, resolved, store_of
from iwt.storage.targets import Notes, Placement, check_target, free_aside_name, open_target

_SPLIT = "its other hard links, which this run did not include, still lead to the old file"
_BORROWED = "its header was lost and was taken from a copy, with that copy's parity and dates"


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
    return protect_file(path, parity, limits=limits)


def protect_file(
    path: Path, parity: float, *, limits: Limits, names: Sequence[str] = (), **_: object
) -> FileResult:
    """Those of the `names` that are hard links of the file stay so."""
    hundredths = hundredths_of(parity)
    with _open_in_place(path) as opened:
        try:
            archive = check_sound(opened.source, limits)
        except DamagedError as error:
            error.add("it must be repaired first")
            raise
        if archive.directory.parity_hundredths == hundredths:
            return _left_alone(archive, opened)
        return _replace(
            opened,
            lambda out: write_archive(archive.directory, hundredths, opened.source, out),
            limits,
            names,
        )


def repair_file(
    path: Path,
    copies: Sequence[Readable],
    listed_hash: Callable[[], str | None],
    pool: ThreadPool,
    limits: Limits,
    names: Sequence[str] = (),
) -> FileResult:
    """`listed_hash` gives that of the original, where something else knows it. Those of the
    `names` that are hard links of the file stay so."""
    with _open_in_place(path) as opened, ExitStack() as stack:
        try:
            archive = check_sound(opened.source, limits)
            if opened.source.size == archive.whole_size:
                return replace(_left_alone(archive, opened), already_done=False)
            fault: IwtError = DamagedError("zeros follow its end")
        except ANY_DAMAGE as error:
            fault = error
        start = SectorTolerant(opened.source).read(0, min(len(SIGNATURE), opened.source.size))
        if not is_archive_name(path) and start != SIGNATURE:
            raise ForeignFileError("not an iwt file, by its name or by its first bytes")
        others = [stack.enter_context(open_source(each)).source for each in _files(copies, path)]
        stack.enter_context(blaming(opened.path))
        rebuilt = stack.enter_context(reconstruct(opened.source, others, limits))
        if not rebuilt.source or not rebuilt.is_whole:
            raise with_verdict(fault, rebuilt, limits)
        archive, warnings = Archive(rebuilt.source, limits), tuple[str, ...]()
        if not rebuilt.is_proven:
            check_decodes(archive, pool)
        if rebuilt.has_borrowed_head:
            warnings = (_BORROWED, *_vouch(opened, archive, listed_hash()))
        result = _replace(opened, partial(_copy, rebuilt.source), limits, names)
        return replace(result, repaired=True, warnings=(*warnings, *result.warnings))


def bring_back(
    path: str,
    copies: Sequence[str],
    listed: str,
    pool: ThreadPool,
    limits: Limits,
    is_ruined: bool = False,
) -> FileResult:
    """Write the archive of the original whose hash is `listed`, from copies that may be damaged or
    of other content. A file that has its name is set aside, as an archive unless it `is_ruined`."""
    with ExitStack() as stack:
        stack.enter_context(scratch_beside(path))
        opened = [stack.enter_context(open_source(copy)) for copy in copies]
        stack.enter_context(blaming(path))
        usable = [each for each in opened if _hash_in(each.source, limits) in (listed, None)]
        for first in usable:
            others = [each.source for each in usable if each is not first]
            with suppress(*ANY_DAMAGE), ExitStack() as attempt:
                source = _whole(first.source, others, pool, limits, attempt)
                if _hash_in(source, limits) == listed:
                    return _write_back(path, source, first.status(), limits, is_ruined)
        state = "swapped for another archive" if look(path) else "missing"
        raise DamagedError(f"it is {state}, and its copies are damaged or hold other content")


def _hash_in(source: Source, limits: Limits) -> str | None:
    with suppress(*ANY_DAMAGE):
        record = Archive(source, limits).directory.original
        return record.sha256.hex() if record else ""
    return None


def _whole(
    source: Source, others: Sequence[Source], pool: ThreadPool, limits: Limits, stack: ExitStack
) -> Source:
    with suppress(*ANY_DAMAGE):
        check_sound(source, limits)
        return source
    rebuilt = stack.enter_context(reconstruct(source, others, limits))
    if not rebuilt.source or not rebuilt.is_whole:
        raise DamagedError("it cannot be made whole")
    if not rebuilt.is_proven:
        check_decodes(Archive(rebuilt.source, limits), pool)
    return rebuilt.source


def _write_back(
    path: str, source: Source, status: FileStatus | None, limits: Limits, is_ruined: bool
) -> FileResult:
    check_target(path, None)
    notes, placement = Notes(), Placement(sets_aside=True, as_archive=True)
    if is_ruined:
        with open_source(path) as ruin:
            placement = Placement(replaces=ruin.stat)
            if not differs_only_in_blanks(source, SectorTolerant(ruin.source)):
                notes.warnings.append(f"the damaged file is kept as {_keep_damaged(ruin)}")
    with open_target(path, status, placement, notes) as out:
        _copy(source, out)
        info = describe_archive(check_sound(out, limits))
    if notes.set_aside:
        notes.warnings = [f"the archive that had taken its name is now {notes.set_aside}"]
    return noted(FileResult(info, path, out.size, repaired=True), notes)


def _vouch(opened: Opened, borrowed: Archive, listed: str | None) -> tuple[str, ...]:
    """The copy may be of another version. If that cannot be ruled out, the damaged file is kept."""
    record, damaged = borrowed.directory.original, SectorTolerant(opened.source)
    if listed and (not record or record.sha256.hex() != listed):
        raise DamagedError(
            "its header is lost, and the copy holds other content than the catalogue lists"
        )
    if listed or differs_only_in_blanks(borrowed.source, damaged):
        return ()
    aside = _keep_damaged(opened)
    return (f"the copy might be of another version, so the damaged file is kept as {aside}",)


def _keep_damaged(opened: Opened) -> str:
    aside = free_aside_name(f"{opened.path}.damaged", as_archive=False)
    with open_target(aside, opened.status(), Placement(), Notes()) as out:
        _copy(SectorTolerant(opened.source), out)
    return aside


@contextmanager
def _open_in_place(path: Path) -> Iterator[Opened]:
    if path_of(path) is None:
        raise OptionError("only a file can be changed in place, not a stream")
    with open_beside(path, None) as opened:
        yield opened


def _files(copies: Sequence[Readable], path: Path) -> Iterator[Readable]:
    if isinstance(copies, bytes) or path_of(copies) is not None:
        raise OptionError("copies must be a list")
    for copy in copies:
        if (folder := path_of(copy)) is None or not is_folder(folder):
            yield copy
        elif is_file(inner := below(folder, last_part(text_of(path)))):
            yield inner


def _copy(source: Source, out: Sink) -> None:
    for part in stream(source):
        out.write(out.size, part)


def _left_alone(archive: Archive, opened: Opened) -> FileResult:
    return FileResult(describe_archive(archive), opened.path, opened.source.size, already_done=True)


def _replace(
    opened: Opened, write: Callable[[Sink], object], limits: Limits, names: Sequence[str]
) -> FileResult:
    """The new file has the old one's owner, access and time. A link to it stays a link."""
    path, was, notes = own_path(opened), opened.stat, Notes()
    assert was
    real = resolved(path) if kind_of(path) == "link" else path
    placement = Placement(overwrite=True, privileged=True)
    with open_target(real, opened.status(), placement, notes) as out:
        write(out)
        info = describe_archive(check_sound(out, limits))
        now = store_of(real).stat(real)
        if (now.identity, now.size, now.modified_ns) != (was.identity, was.size, was.modified_ns):
            raise FileError("it changed while it was read")
    left = was.links - 1
    for name in names:
        with blaming(name):
            other = look(name)
            if other and other.identity == was.identity:
                store_of(name).make_hard_link(name, real, replace=True)
                store_of(name).sync(parent(name) or HERE)
                left -= 1
    if left > 0:
        notes.warnings.append(_SPLIT)
    return noted(FileResult(info, path, out.size), notes)
