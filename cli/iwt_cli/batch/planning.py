"""Turns paths into tasks, and decides where the output of each input goes."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import click

import iwt
from iwt_cli.batch.file_lists import listed_names
from iwt_cli.batch.patterns import EXCLUDED, Selection
from iwt_cli.batch.walking import Found, walk
from iwt_cli.streams import STANDARD, is_same, is_standard_output, is_stream, source_label
from iwt_cli.tasks import Failure, Folder, Job, Skip, Task


@dataclass(frozen=True)
class Inputs:
    paths: Sequence[str]
    recursive: bool
    encoding: bool = False
    """A walk looks for images, and not for .iwt files."""
    files_from: str | None = None
    null: bool = False
    selection: Selection = Selection()

    def __post_init__(self) -> None:
        if not self.paths and self.files_from is None:
            raise click.UsageError("give a PATH, or --files-from")
        if self.null and self.files_from is None:
            raise click.UsageError("-0 needs --files-from")
        if "" in self.paths:
            raise click.UsageError("a path is empty")
        if [*self.paths, self.files_from].count(STANDARD) > 1:
            raise click.UsageError("standard input can be read only once")

    @property
    def is_one_file(self) -> bool:
        return self.files_from is None and len(self.paths) == 1 and not self.is_tree(self.paths[0])

    def is_tree(self, path: str) -> bool:
        return self.recursive and _is_folder(path)


@dataclass(frozen=True)
class Outputs:
    place: str | None
    """The value of -o."""
    rename: Callable[[str], str]
    every_folder: bool
    """Mirror even the directories that get no file."""
    reporting: bool
    """Standard output is taken by a report."""
    files_only_for: str | None = None
    """The option that cannot work with streams, if one was given."""


def plan_reading(inputs: Inputs, against: str | None = None) -> Iterator[Task]:
    tasks = _to_one_target(inputs, None)
    if against is None:
        return tasks
    if not _is_folder(against) and not (against and inputs.is_one_file):
        raise click.UsageError("--against must be a directory, or a file for one input")
    return (_with_original(task, against) if isinstance(task, Job) else task for task in tasks)


def _with_original(job: Job, against: str) -> Job | Failure:
    if _is_folder(against):
        try:
            name = os.path.basename(iwt.decoded_name(job.source))
        except iwt.IwtError:
            return Failure(job.source, "its name is not NAME.iwt, so --against must name a file")
        against = os.path.join(against, job.folder or "", name)
    return replace(job, original=against)


def plan_writing(inputs: Inputs, outputs: Outputs) -> Iterator[Task]:
    """Usage errors are raised at once, before any work is done."""
    place = outputs.place
    streams = [path for path in inputs.paths if is_stream(path)]
    if outputs.files_only_for and (streams or (place and is_stream(place))):
        raise click.UsageError(f"{outputs.files_only_for} needs files, not streams")
    if outputs.reporting and (streams if place is None else is_standard_output(place)):
        raise click.UsageError("--json needs standard output, so -o must name another place")
    if place is None:
        if len(streams) > 1:
            raise click.UsageError("standard output takes one input only")
    elif not place:
        raise click.UsageError("-o needs a name")
    elif place == os.devnull:
        return _to_one_target(inputs, place)
    elif any(map(inputs.is_tree, inputs.paths)) or place.endswith(os.sep) or _is_folder(place):
        if place == STANDARD or (os.path.lexists(place) and not _is_folder(place)):
            raise click.UsageError("the output of a directory must be a directory")
        if streams:
            name = source_label(streams[0])
            raise click.UsageError(f"{name} is a stream, so -o must name a file, not a directory")
    elif inputs.is_one_file:
        return _to_one_target(inputs, place)
    elif os.path.lexists(place) or is_stream(place) or os.path.splitext(place)[1]:
        raise click.UsageError("with several inputs, -o must be a directory; end a new one with /")
    return _renamed(inputs, outputs)


def _is_folder(path: str) -> bool:
    return path != STANDARD and os.path.isdir(path)


def _sources(inputs: Inputs, place: str | None) -> Iterator[str | Found | Skip | Failure]:
    """A plain string is a path that the user named."""
    for path in inputs.paths:
        yield from _named(path, inputs, place)
    if inputs.files_from is not None:
        for path in listed_names(inputs.files_from, inputs.null):
            if is_stream(path):
                yield Failure(path, "not a regular file")
            else:
                yield from _named(path, inputs, place)


def _named(path: str, inputs: Inputs, place: str | None) -> Iterator[str | Found | Skip | Failure]:
    if inputs.is_tree(path):
        yield from _wanted(path, inputs, place)
    elif _is_folder(path):
        yield Failure(path, "is a directory; walk it with -r")
    else:
        yield path if inputs.selection.takes(path) else Skip(path, EXCLUDED)


def _wanted(root: str, inputs: Inputs, place: str | None) -> Iterator[Found | Skip | Failure]:
    # The name tells an .iwt file, so that one with a ruined signature fails and is not skipped.
    in_place = place is None or is_same(root, place)
    for found in walk(root, place, inputs.selection):
        if isinstance(found, Found) and not found.is_folder:
            coded = found.path.lower().endswith(iwt.SUFFIX)
            if inputs.encoding and coded and in_place:
                found = Skip(found.path, "already an .iwt file")
            elif not inputs.encoding and not coded:
                found = Skip(found.path, "not an .iwt file")
        yield found


def _to_one_target(inputs: Inputs, target: str | None) -> Iterator[Task]:
    for source in _sources(inputs, target):
        if isinstance(source, str):
            yield Job(source, target)
        elif not isinstance(source, Found):
            yield source
        elif not source.is_folder:
            yield Job(source.path, target, skip_foreign=inputs.encoding, folder=source.folder)


def _renamed(inputs: Inputs, outputs: Outputs) -> Iterator[Task]:
    for source in _sources(inputs, outputs.place):
        if isinstance(source, str):
            yield Job(source, STANDARD) if is_stream(source) else _job(source, "", outputs, False)
        elif not isinstance(source, Found):
            yield source
        elif not source.is_folder:
            yield _job(source.path, source.folder, outputs, inputs.encoding)
        elif outputs.every_folder and outputs.place is not None:
            yield Folder(source.path, os.path.join(outputs.place, source.folder))


def _job(path: str, folder: str, outputs: Outputs, skip_foreign: bool) -> Job | Failure:
    try:
        target = outputs.rename(path)
    except iwt.IwtError as error:
        return Failure(path, error.cause)
    if outputs.place is not None:
        target = os.path.join(outputs.place, folder, os.path.basename(target))
    elif target == STANDARD:  # the original of "-.iwt" is a file
        target = os.path.join(os.curdir, target)
    return Job(path, target, outputs.place is not None, skip_foreign)
