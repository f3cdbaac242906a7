"""The work on one file. Nothing here prints."""

from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from typing import Any, BinaryIO, TypeAlias

import iwt
from iwt_cli import signals, streams
from iwt_cli.tasks import Failure, Folder, Job, Skip

Work: TypeAlias = "partial[Any]"
"""One of the library's file functions, with its options."""


def attempt(work: Work, job: Job) -> Any:
    """The result, a `Skip`, a `Failure`, or an `OptionError` that would fail every job alike."""
    if job.target and any(streams.is_same(job.target, other) for other in job.namesakes):
        return Failure(job.source, f"{job.target} is already the output of another input")
    try:
        return _call(work, job)
    except iwt.IwtError as error:
        if isinstance(error, iwt.OptionError) and error.filename is None:
            return error
        is_foreign, is_imageless = (
            isinstance(error, k) for k in (iwt.ForeignFileError, iwt.NoImageError)
        )
        if (job.skip_foreign and is_foreign) or (job.skip_imageless and is_imageless):
            return Skip(job.source, error.cause)
        own = error.filename == streams.source_label(job.source)
        cause = (
            error.cause + _limit_hint(error, work) + _format_hint(error) + _all_hint(error, work)
        )
        damage = (error.damage, error.repairable) if isinstance(error, iwt.DamagedError) else ()
        return Failure(job.source, cause, None if own else error.filename, *damage)
    except streams.ClosedPipe:
        raise
    except Exception as error:
        signals.check()
        return Failure(job.source, f"internal error: {type(error).__name__}: {error}")


def _call(work: Work, job: Job) -> Any:
    with ExitStack() as opened:
        source: str | BinaryIO = job.source
        target: str | BinaryIO | None = job.target
        if streams.is_stream(job.source):
            source = opened.enter_context(streams.open_source(job.source))
            _refuse_terminal(source, streams.source_label(job.source))
        if job.copies:
            return work(source, copies=job.copies)
        if job.target is None:
            return work(source, against=job.original) if job.original else work(source)
        if job.writes_stream:
            target = opened.enter_context(streams.open_target(job.target))
            _refuse_terminal(target, streams.target_label(job.target))
        if job.make_folders:
            work = partial(work, make_folders=True, mirrored=job.mirrored)
        return work(source, target)


def _limit_hint(error: iwt.IwtError, work: Work) -> str:
    if not isinstance(error, iwt.LimitError):
        return ""
    limits = asdict(work.keywords["limits"]).items()
    flags = [f"--limit {name}=N" for name, n in limits if error.cause.endswith(f"limit of {n}")]
    return f"; raise it with {' or '.join(flags)}" if flags else ""


def _all_hint(error: iwt.IwtError, work: Work) -> str:
    is_refused = isinstance(error, iwt.DamagedError) and work.keywords.get("store_any") is False
    return "; --all stores it as it is" if is_refused else ""


def _format_hint(error: iwt.IwtError) -> str:
    if not error.cause.endswith("needs a format"):
        return ""
    return f"; add --format {'|'.join(iwt.FORMATS)}, or give -o a name with such a suffix"


def make_folder(folder: Folder) -> Failure | None:
    try:
        iwt.mirror_folder(folder.source, folder.target)
    except iwt.IwtError as error:
        return Failure(folder.source, error.cause, error.filename)
    return None


def _refuse_terminal(stream: BinaryIO, label: str) -> None:
    if stream.isatty():
        raise streams.file_error(label, "it is a terminal; use a file or a pipe")
