"""Refuses the inputs and outputs that make no sense together, before any work is done."""

from collections.abc import Iterator, Sequence

import click

from iwt.batch.tasks import Task
from iwt.plans.files import Outputs, to_one_target, to_own_targets
from iwt.plans.inputs import Inputs, names_folder
from iwt.storage.names import suffix_of
from iwt.storage.stores import is_folder, look
from iwt.storage.streams import NOWHERE, STANDARD, is_standard_output, is_stream, source_label


def check_inputs(inputs: Inputs) -> None:
    if not inputs.paths and inputs.files_from is None:
        raise click.UsageError("give a PATH to work on, or a list of them with --files-from")
    if inputs.null and inputs.files_from is None:
        raise click.UsageError("-0 needs --files-from")
    if "" in inputs.paths:
        raise click.UsageError("a path is empty")
    if [*inputs.paths, inputs.files_from].count(STANDARD) > 1:
        raise click.UsageError("standard input can be read only once")


def plan_writing(
    inputs: Inputs, outputs: Outputs, printing: str | None, files_only_for: str | None
) -> Iterator[Task]:
    """`outputs.place` is the value of -o, which may also name one file or a stream.
    `printing` is the option that takes standard output, and `files_only_for` the one that cannot
    work with streams, if they were given."""
    place = outputs.place
    streams = [path for path in inputs.paths if is_stream(path)]
    if files_only_for and (streams or (place and is_stream(place))):
        raise click.UsageError(f"{files_only_for} needs files, not streams")
    if printing and (streams if place is None else is_standard_output(place)):
        raise click.UsageError(f"{printing} needs standard output, so -o must name another place")
    if place is None:
        if len(streams) > 1:
            raise click.UsageError("only one input can go to standard output")
    elif not place:
        raise click.UsageError("-o needs a name")
    elif place == NOWHERE:
        return to_one_target(inputs, place)
    elif any(map(inputs.is_tree, inputs.paths)) or place.endswith("/") or names_folder(place):
        if place == STANDARD or (look(place) and not is_folder(place)):
            raise click.UsageError("the output of a directory must be a directory")
        if streams:
            name = source_label(streams[0])
            raise click.UsageError(f"{name} is a stream, so -o must name a file, not a directory")
    elif inputs.is_one_file:
        return to_one_target(inputs, place)
    elif look(place) or is_stream(place) or suffix_of(place):
        raise click.UsageError("with several inputs, -o must be a directory; end a new one with /")
    return to_own_targets(inputs, outputs)


def check_trees(inputs: Inputs, place: str | None) -> None:
    if any(map(is_stream, inputs.paths)) or (place and is_stream(place)):
        raise click.UsageError("-a needs files and directories, not streams")
    if place is not None and (not place or (look(place) and not is_folder(place))):
        raise click.UsageError("with -a, -o must be a directory")
    if place is None and inputs.encoding and inputs.files_from is not None:
        raise click.UsageError("-a with --files-from needs -o, the root of the archive")


def check_estimate(inputs: Inputs, report: str | None, scheduler: str | None) -> None:
    if any(map(is_stream, inputs.paths)):
        raise click.UsageError("--estimate needs files and directories, not streams")
    if report is not None or scheduler is not None:
        raise click.UsageError("--estimate cannot be used with --report or --scheduler")


def check_against(inputs: Inputs, against: str | None) -> None:
    if against is not None and not names_folder(against) and not (against and inputs.is_one_file):
        raise click.UsageError("--against must be a directory, or a file for one input")


def check_in_place(inputs: Inputs, copies: Sequence[str] = ()) -> None:
    if any(map(is_stream, [*inputs.paths, *copies])):
        raise click.UsageError("this command changes files in place, so it takes no streams")
    for copy in copies:
        if not look(copy, follow=True):
            raise click.UsageError(f"--from {copy}: no such file or directory")
        if not is_folder(copy) and not inputs.is_one_file:
            raise click.UsageError("--from must be a directory, or a file for one input")
