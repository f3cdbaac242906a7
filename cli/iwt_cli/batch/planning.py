"""Turns paths into tasks, and decides where the output of each input goes."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import click

import iwt
from iwt_cli.batch.file_lists import listed_names
from iwt_cli.batch.patterns import EXCLUDED, Selection
from iwt_cli.streams import (
    OWN_OUTPUT,
    STANDARD,
    identity_of,
    is_standard_output,
    is_stream,
    own_outputs,
    source_label,
)
from iwt_cli.tasks import Caution, Failure, Folder, Job, Skip, Task, task_of

Source: TypeAlias = "str | iwt.Found | Skip | Failure | Caution"
"""A plain string is a path that the user named."""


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

    def names(self) -> Iterator[tuple[str, bool]]:
        """Each path, and whether it comes from the list."""
        yield from ((path, False) for path in self.paths)
        if self.files_from is not None:
            yield from ((path, True) for path in listed_names(self.files_from, self.null))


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
    skip_imageless: bool = False


def plan_reading(inputs: Inputs) -> Iterator[Task]:
    return _to_one_target(inputs, None)


def plan_audit(inputs: Inputs, against: str | None, limits: "iwt.Limits") -> Iterator[Task]:
    if against is not None and not _is_folder(against) and not (against and inputs.is_one_file):
        raise click.UsageError("--against must be a directory, or a file for one input")
    return _audited(inputs, against, limits)


def _audited(inputs: Inputs, against: str | None, limits: "iwt.Limits") -> Iterator[Task]:
    roots = []
    for path, is_listed in inputs.names():
        if inputs.is_tree(path):
            roots.append(path)
        else:
            for each in _named(path, is_listed, inputs, None):
                assert not isinstance(each, iwt.Found)
                yield _with_original(Job(each), against) if isinstance(each, str) else each
    own = own_outputs()
    for step in iwt.audit(roots, against=against, takes=inputs.selection.filter, limits=limits):
        if isinstance(step, iwt.TreeFile):
            yield Job(step.source, original=step.original)
        elif step.kind == "failed" and identity_of(step.path) in own:
            yield Skip(step.path, OWN_OUTPUT)
        else:
            yield task_of(step)


def _with_original(job: Job, against: str | None) -> Job | Failure:
    if against is not None and _is_folder(against):
        try:
            name = os.path.basename(iwt.decoded_name(job.source))
        except iwt.IwtError:
            return Failure(job.source, "its name is not NAME.iwt, so --against must name a file")
        against = os.path.join(against, name)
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


def _sources(inputs: Inputs, place: str | None) -> Iterator[Source]:
    for path, is_listed in inputs.names():
        yield from _named(path, is_listed, inputs, place)


def _named(path: str, is_listed: bool, inputs: Inputs, place: str | None) -> Iterator[Source]:
    if is_listed and is_stream(path):
        yield Failure(path, "not a regular file")
    elif inputs.is_tree(path):
        takes = inputs.selection.filter
        for found in iwt.walk(path, archives=not inputs.encoding, target=place, takes=takes):
            if isinstance(found, iwt.Remark):
                yield task_of(found)
            elif found.kind == "link":
                yield Skip(found.path, "a symbolic link", left_out=True)
            else:
                yield found
    elif _is_folder(path):
        yield Failure(path, "is a directory; walk it with -r")
    else:
        yield path if inputs.selection.takes(path) else Skip(path, EXCLUDED)


def _to_one_target(inputs: Inputs, target: str | None) -> Iterator[Task]:
    for source in _sources(inputs, target):
        if isinstance(source, str):
            yield Job(source, target)
        elif not isinstance(source, iwt.Found):
            yield source
        elif source.kind == "file":
            folder = None if target else os.path.dirname(source.name)
            yield Job(source.path, target, skip_foreign=inputs.encoding, folder=folder)


def _renamed(inputs: Inputs, outputs: Outputs) -> Iterator[Task]:
    for source in _sources(inputs, outputs.place):
        if isinstance(source, str):
            yield Job(source, STANDARD) if is_stream(source) else renamed_job(source, None, outputs)
        elif not isinstance(source, iwt.Found):
            yield source
        elif source.kind == "file":
            job = renamed_job(source.path, os.path.dirname(source.name), outputs)
            if isinstance(job, Job):
                job = replace(
                    job,
                    mirrored=source.name.count("/") + 1,
                    skip_foreign=inputs.encoding,
                    skip_imageless=outputs.skip_imageless,
                )
            yield job
        elif outputs.every_folder and outputs.place is not None:
            yield Folder(source.path, os.path.join(outputs.place, source.name))


def renamed_job(path: str, folder: str | None, outputs: Outputs) -> Job | Failure:
    try:
        target = outputs.rename(path)
    except iwt.IwtError as error:
        return Failure(path, error.cause)
    if outputs.place is not None:
        target = os.path.join(outputs.place, folder or "", os.path.basename(target))
    elif target == STANDARD:  # the original of "-.iwt" is a file
        target = os.path.join(os.curdir, target)
    return Job(path, target, outputs.place is not None, folder=folder)
