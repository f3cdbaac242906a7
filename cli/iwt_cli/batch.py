"""Runs tasks in turn. A failure is reported, and the rest go on."""

from collections.abc import Callable, Iterable

from iwt_cli.jobs import Failure, Folder, Job, Result, Skip, Task, attempt, make_folder
from iwt_cli.reporter import Reporter


def run_batch(
    action: Callable[..., Result], tasks: Iterable[Task], reporter: Reporter[Result]
) -> int:
    """The number of tasks that failed."""
    for task in tasks:
        if isinstance(task, Job):
            outcome = attempt(action, task)
            if isinstance(outcome, Skip | Failure):
                reporter.not_done(outcome)
            else:
                reporter.done(task, outcome)
        elif not isinstance(task, Folder):
            reporter.not_done(task)
        elif failure := make_folder(task):
            reporter.not_done(failure)
    reporter.close()
    return reporter.failed
