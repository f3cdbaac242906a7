"""The work on one file. Jobs and outcomes are plain data, and nothing here prints."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import BinaryIO, TypeVar

import iwt
from iwt_cli import streams

Result = TypeVar("Result")


@dataclass(frozen=True)
class Job:
    source: str
    target: str | None = None
    make_folders: bool = False


@dataclass(frozen=True)
class Failure:
    filename: str
    cause: str


def attempt(action: Callable[..., Result], job: Job) -> Result | Failure:
    """Call one of the library's file functions on the job's paths, or on their streams."""
    try:
        with ExitStack() as opened:
            source: str | BinaryIO = job.source
            target: str | BinaryIO | None = job.target
            if streams.is_stream(job.source):
                source = opened.enter_context(streams.open_source(job.source))
                _refuse_terminal(source, streams.source_label(job.source))
            if job.target is None:
                return action(source)
            if streams.is_stream(job.target):
                target = opened.enter_context(streams.open_target(job.target))
                _refuse_terminal(target, streams.target_label(job.target))
            return action(source, target, make_folders=job.make_folders)
    except iwt.OptionError:
        raise  # it would fail every other job too
    except iwt.IwtError as error:
        return Failure(error.filename or streams.source_label(job.source), error.cause)


def _refuse_terminal(stream: BinaryIO, label: str) -> None:
    if stream.isatty():
        raise streams.file_error(label, "it is a terminal; use a file or a pipe")
