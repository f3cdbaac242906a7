"""Lets the runner drive a `TreeRun`."""

from collections.abc import Iterable, Iterator, Sequence

from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Done, Job, Remark, Task
from iwt.trees.steps import TreeFile, TreeRun


class _TreeSupervisor(Supervisor):
    def __init__(self, tree: TreeRun) -> None:
        self.tree = tree

    def start(self) -> Iterable[Remark]:
        return self.tree.start()

    def prepare(self, job: Job) -> Job:
        self.tree.prepare(_file_of(job))
        return job

    def record(self, event: Done) -> Sequence[Remark]:
        return list(self.tree.record(_file_of(event.job), event.result))

    def finish(self) -> Iterable[Remark]:
        return self.tree.finish()

    def close(self) -> None:
        self.tree.close()


def supervised(
    tree: TreeRun, steps: Iterable[TreeFile | Remark], supervisors: list[Supervisor]
) -> Iterator[Task]:
    """The tasks of a tree, which joins `supervisors` unless it is the last there already."""
    if not supervisors or getattr(supervisors[-1], "tree", None) is not tree:
        supervisors.append(_TreeSupervisor(tree))
    number = len(supervisors) - 1
    for step in steps:
        yield step if isinstance(step, Remark) else job_of(step)._replace(supervisor=number)


def job_of(file: TreeFile) -> Job:
    options = {"against": file.original} if file.original else None
    locks = (file.group,) if file.group else ()
    return Job(file.source, file.target, file.name, options, locks=locks, must_stay=file.must_stay)


def _file_of(job: Job) -> TreeFile:
    group = next((lock for lock in job.locks if isinstance(lock, str)), None)
    return TreeFile(job.source, job.name or "", job.target, None, group, job.must_stay)
