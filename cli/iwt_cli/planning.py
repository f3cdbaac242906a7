"""Decides where the output of each input goes."""

import os
from collections.abc import Callable, Iterator, Sequence

import click

import iwt
from iwt_cli.jobs import Failure, Job
from iwt_cli.streams import STANDARD, is_stream, source_label


def plan_reading(paths: Sequence[str]) -> Iterator[Job]:
    _check_sources(paths)
    return map(Job, paths)


def plan_writing(
    paths: Sequence[str], output: str | None, rename: Callable[[str], str]
) -> Iterator[Job | Failure]:
    """Usage errors are raised at once, before any work is done."""
    _check_sources(paths)
    streams = [path for path in paths if is_stream(path)]
    if output is None:
        if len(streams) > 1:
            raise click.UsageError("standard output takes one input only")
    elif not output:
        raise click.UsageError("-o needs a name")
    elif output != STANDARD and (output.endswith(os.sep) or os.path.isdir(output)):
        if streams:
            name = source_label(streams[0])
            raise click.UsageError(f"{name} is a stream, so -o must name a file, not a directory")
    elif len(paths) == 1 or output == os.devnull:
        return (Job(path, output) for path in paths)
    else:
        raise click.UsageError("with several inputs, -o must be a directory; end a new one with /")
    return _renamed(paths, output, rename)


def _check_sources(paths: Sequence[str]) -> None:
    if "" in paths:
        raise click.UsageError("a path is empty")
    if paths.count(STANDARD) > 1:
        raise click.UsageError("standard input can be read only once")


def _renamed(
    paths: Sequence[str], folder: str | None, rename: Callable[[str], str]
) -> Iterator[Job | Failure]:
    owners: dict[str, str] = {}
    for path in paths:
        if is_stream(path):
            yield Job(path, STANDARD)
            continue
        try:
            target = rename(path)
        except iwt.IwtError as error:
            yield Failure(path, error.cause)
            continue
        if folder is not None:
            target = os.path.join(folder, os.path.basename(target))
        elif target == STANDARD:  # the original of "-.iwt" is a file
            target = os.path.join(os.curdir, target)
        if target in owners:  # with -f, the second would replace the first
            yield Failure(path, f"{target} is already the output of {owners[target]}")
        else:
            owners[target] = path
            yield Job(path, target, make_folders=folder is not None)
