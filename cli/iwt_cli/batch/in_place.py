"""Plans the runs that replace archives where they lie."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache

import click

import iwt
from iwt_cli.batch.planning import Inputs, plan_reading
from iwt_cli.streams import is_stream
from iwt_cli.tasks import Job, Task


def plan_in_place(inputs: Inputs, copies: Sequence[str]) -> Iterator[Task]:
    if any(map(is_stream, [*inputs.paths, *copies])):
        raise click.UsageError("files are changed in place, so it takes no streams")
    for copy in copies:
        if not os.path.exists(copy):
            raise click.UsageError(f"--from {copy}: no such file or directory")
        if not os.path.isdir(copy) and not inputs.is_one_file:
            raise click.UsageError("--from must be a directory, or a file for one input")
    return (
        replace(task, copies=tuple(_copies_of(task, copies))) if isinstance(task, Job) else task
        for task in plan_reading(inputs)
    )


def _copies_of(job: Job, copies: Sequence[str]) -> Iterator[str]:
    """A walk's file has the same place in a directory. A named one has its name, or its path."""
    name = os.path.basename(job.source)
    names = (
        [name, job.source.lstrip("/")] if job.folder is None else [os.path.join(job.folder, name)]
    )
    for copy in copies:
        inside = dict.fromkeys(os.path.join(copy, each) for each in names)
        yield from filter(os.path.isfile, inside) if os.path.isdir(copy) else [copy]


@contextmanager
def keeping_folder_times(tasks: Iterable[Task]) -> Iterator[Iterator[Task]]:
    """A catalogue takes a folder's new time for the user's doing. All tasks are listed before the
    first is run."""
    times: dict[str, os.stat_result] = {}

    @cache
    def is_catalogued(folder: str) -> bool:
        has_own, above = (
            os.path.exists(os.path.join(folder, iwt.CATALOGUE)),
            os.path.dirname(folder),
        )
        return has_own or (above != folder and is_catalogued(above))

    def noted(task: Task) -> Task:
        folder = os.path.dirname(os.path.abspath(task.source))
        if isinstance(task, Job) and folder not in times and is_catalogued(folder):
            with suppress(OSError):
                times[folder] = os.stat(folder)
        return task

    try:
        yield map(noted, tasks)
    finally:
        for folder, before in times.items():
            with suppress(OSError):
                if os.stat(folder).st_mtime_ns != before.st_mtime_ns:
                    os.utime(folder, ns=(before.st_atime_ns, before.st_mtime_ns))
