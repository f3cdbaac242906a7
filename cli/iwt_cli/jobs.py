"""The work on one file. Jobs and outcomes are plain data, and nothing here prints."""

import os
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
    skip_foreign: bool = False
    """A walk found it, so it need not be an image."""


@dataclass(frozen=True)
class Folder:
    """A directory to mirror."""

    source: str
    target: str


@dataclass(frozen=True)
class Skip:
    source: str
    cause: str
    left_out: bool = False
    """The outputs lack it, even if they were meant to hold the whole tree."""


@dataclass(frozen=True)
class Failure:
    source: str
    cause: str
    culprit: str | None = None
    """The file at fault, if it is not the source."""


Task = Job | Folder | Skip | Failure


def attempt(action: Callable[..., Result], job: Job) -> Result | Skip | Failure:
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
    except iwt.IwtError as error:
        if isinstance(error, iwt.OptionError) and error.filename is None:
            raise  # no file is at fault, so it would fail every other job too
        if job.skip_foreign and isinstance(error, iwt.ForeignFileError):
            return Skip(job.source, error.cause)
        own = error.filename == streams.source_label(job.source)
        return Failure(job.source, error.cause, None if own else error.filename)


def make_folder(folder: Folder) -> Failure | None:
    try:
        # A private directory stays private, and a read-only one must still take its files.
        os.makedirs(folder.target, os.stat(folder.source).st_mode & 0o777 | 0o700, exist_ok=True)
    except OSError as error:
        return Failure(folder.source, streams.cause_of(error), error.filename)
    return None


def _refuse_terminal(stream: BinaryIO, label: str) -> None:
    if stream.isatty():
        raise streams.file_error(label, "it is a terminal; use a file or a pipe")
