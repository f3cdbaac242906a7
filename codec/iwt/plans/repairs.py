"""Plans the runs of `repair`."""

from collections.abc import Iterator, Sequence

from iwt.basics.limits import Limits
from iwt.batch.settling import Supervisor, supervised
from iwt.batch.tasks import Job, Task
from iwt.plans.inputs import Inputs
from iwt.trees.repairing import FileRepairer, TreeRepairer


def plan_repair(
    inputs: Inputs, copies: Sequence[str], limits: Limits, supervisors: list[Supervisor]
) -> Iterator[Task]:
    """`supervisors` fills as the tasks are listed."""
    files = FileRepairer(copies, limits)
    supervisors.append(files)
    for path, is_listed in inputs.names():
        if inputs.is_tree(path):
            tree = TreeRepairer(path, copies, inputs.selection.filter, limits)
            yield from supervised(tree, tree.tasks(inputs.is_dry_run), supervisors)
        elif isinstance(task := inputs.named(path, is_listed), Job):
            yield from supervised(files, files.noting([files.task(task)]), supervisors)
        else:
            yield task
    yield from inputs.selection.unmatched("failed")
