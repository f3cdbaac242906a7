"""The work on one file, or on a few small ones, wherever it runs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import Any, BinaryIO, NamedTuple

from iwt.basics import signals
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.batch.tasks import Done, Failure, Job, Remark
from iwt.errors import FileError, IwtError, OptionError
from iwt.storage import streams
from iwt.storage.stores import is_same
from iwt.storage.targets import DraftGroup

Outcome = Done | Failure | Remark | OptionError
"""An `OptionError` would fail every job alike, so it ends the run."""


class Work(NamedTuple):
    function: str
    """One of the library's calls on a file, or "folder.module:name" for one that is not public. It
    is loaded only if there is a job."""
    options: Mapping[str, Any]
    limits: Limits = DEFAULT_LIMITS
    resumes: bool = False
    """What killed runs have left in the outputs' folders is cleared first."""
    survives_bugs: bool = True
    """Any other exception than an `IwtError` fails only its own file."""

    def load(self) -> Callable[..., Any]:
        module, _, name = self.function.rpartition(":")
        function: Callable[..., Any] = getattr(import_module(f"iwt.{module}".rstrip(".")), name)
        return function

    def having(self, **options: Any) -> "Work":
        return self._replace(options={**self.options, **options})


def attempt_all(work: Work, jobs: Sequence[Job]) -> list[Outcome]:
    """Their outputs are synced together, and are all durable when this returns."""
    function = work.load()
    if len(jobs) == 1:
        return [_attempt(work, function, jobs[0])]
    with DraftGroup() as group:
        outcomes = [_attempt(work, function, job) for job in jobs]
        errors = group.publish()
    for number, outcome in enumerate(outcomes if errors else ()):
        if isinstance(outcome, Done) and outcome.result.target in errors:
            outcomes[number] = Failure(outcome.job.source, errors[outcome.result.target])
    return outcomes


def _attempt(work: Work, function: Callable[..., Any], job: Job) -> Outcome:
    try:
        return Done(job, _call(work, function, job))
    except IwtError as error:
        if isinstance(error, OptionError) and error.filename is None:
            return error
        if isinstance(error, job.skips):
            return Remark(job.source, error.cause, "skipped")
        # Its frames may hold a whole image, for as long as the failure waits to be told.
        error.__traceback__ = error.__cause__ = error.__context__ = None
        return Failure(job.source, error)
    except Exception as error:
        if isinstance(error, streams.ClosedPipe) or not work.survives_bugs:
            raise
        signals.check()
        return Failure(job.source, IwtError(f"internal error: {type(error).__name__}: {error}"))


def _call(work: Work, function: Callable[..., Any], job: Job) -> Any:
    if job.target and any(is_same(job.target, other) for other in job.namesakes):
        raise FileError(f"{job.target} is already the output of another input")
    files: list[str | BinaryIO] = [job.source] if job.target is None else [job.source, job.target]
    options = {**work.options, **job.options} if job.options else work.options
    if not job.reads_stream and not job.writes_stream:
        return function(*files, limits=work.limits, **options)
    with ExitStack() as opened:
        if job.reads_stream:
            files[0] = stream = opened.enter_context(streams.open_input(job.source))
            _refuse_terminal(stream, streams.source_label(job.source))
        if job.target and job.writes_stream:
            files[1] = stream = opened.enter_context(streams.open_output(job.target))
            _refuse_terminal(stream, streams.target_label(job.target))
        return function(*files, limits=work.limits, **options)


def _refuse_terminal(stream: BinaryIO, label: str) -> None:
    if stream.isatty():
        raise FileError("it is a terminal; use a file or a pipe").about(label)
