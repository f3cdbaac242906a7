"""Plans the runs of `encode -a` and `decode -a`."""

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace

import click

import iwt
from iwt_cli.batch.patterns import EXCLUDED
from iwt_cli.batch.planning import Inputs, Outputs, renamed_job
from iwt_cli.streams import is_stream, own_outputs
from iwt_cli.tasks import Failure, Job, Skip, Task, task_of


class Trees(AbstractContextManager["Trees"]):
    """`runs` fills as the tasks are listed."""

    def __init__(
        self, inputs: Inputs, outputs: Outputs, removing: bool, limits: "iwt.Limits"
    ) -> None:
        place = outputs.place
        if any(map(is_stream, inputs.paths)) or (place and is_stream(place)):
            raise click.UsageError("-a needs files and directories, not streams")
        if place is not None and (not place or os.path.lexists(place) and not os.path.isdir(place)):
            raise click.UsageError("with -a, -o must be a directory")
        if place is None and inputs.encoding and inputs.files_from is not None:
            raise click.UsageError("-a with --files-from needs -o, the root of the archive")
        self._inputs, self._outputs, self._removing, self._limits = (
            inputs,
            outputs,
            removing,
            limits,
        )
        self.runs: list[iwt.TreeRun] = []

    def __exit__(self, *_: object) -> None:
        for run in self.runs:
            run.close()

    def encoding(self) -> Iterator[Task]:
        place, takes = self._outputs.place, self._inputs.selection.filter
        common = None if place is None else self._encoding_into(place)
        for path, is_listed in self._inputs.names():
            if is_listed:
                name = _kept_path(path)
            else:
                name = "" if os.path.isdir(path) else os.path.basename(path.rstrip("/")) or path
            if common or not name:
                yield from self._tasks((common or self._encoding_into(path)).add(path, name, takes))
            else:
                yield self._alone(path, None)

    def _encoding_into(self, root: str) -> "iwt.TreeEncoding":
        self.runs.append(
            run := iwt.TreeEncoding(
                root, removing=self._removing, ignored=own_outputs(), limits=self._limits
            )
        )
        return run

    def decoding(self) -> Iterator[Task]:
        place, takes = self._outputs.place, self._inputs.selection.filter
        for path, is_listed in self._inputs.names():
            name = _kept_path(path) if is_listed else ""
            if os.pardir in name.split("/"):
                yield task_of(
                    iwt.Remark(path, "its path leads out of the tree, so it cannot be kept")
                )
            elif place and (link := _link_on_the_way(place, name, os.path.isdir(path))):
                yield Failure(path, f"it is not written, because {link} is a symbolic link")
            elif os.path.isdir(path):
                target = os.path.join(place, name) if place and name else place
                run = iwt.TreeDecoding(
                    path, target, removing=self._removing, takes=takes, limits=self._limits
                )
                self.runs.append(run)
                yield from self._tasks(run.files())
            else:
                yield self._alone(path, os.path.dirname(name))

    def _alone(self, path: str, folder: str | None) -> Task:
        if not self._inputs.selection.takes(path):
            return Skip(path, EXCLUDED)
        job = renamed_job(path, folder, self._outputs)
        return (
            replace(job, mirrored=folder.count("/") + 1) if folder and isinstance(job, Job) else job
        )

    def _tasks(self, steps: "Iterable[iwt.TreeFile | iwt.Remark]") -> Iterator[Task]:
        number = len(self.runs) - 1
        for step in steps:
            if isinstance(step, iwt.Remark):
                yield task_of(step)
            else:
                locks = frozenset([(number, step.group)] if step.group else [])
                folder = os.path.dirname(step.name)
                yield Job(step.source, step.target, folder=folder, locks=locks, tree=(number, step))


def _link_on_the_way(root: str, name: str, is_folder: bool) -> str | None:
    folder = name if is_folder else os.path.dirname(name)
    while folder and not os.path.islink(os.path.join(root, folder)):
        folder = os.path.dirname(folder)
    return os.path.join(root, folder) if folder else None


def _kept_path(path: str) -> str:
    """As tar keeps it: without what would lead up or to the root at its start."""
    parts = [part for part in path.split("/") if part not in ("", os.curdir)]
    while parts[:1] == [os.pardir]:
        del parts[0]
    return "/".join(parts)
