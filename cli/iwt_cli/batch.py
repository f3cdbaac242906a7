"""Runs jobs in turn. A failure is reported, and the rest go on."""

from collections.abc import Callable, Iterable

from iwt_cli import console
from iwt_cli.jobs import Failure, Job, Result, attempt


def run_batch(
    action: Callable[..., Result],
    jobs: Iterable[Job | Failure],
    show: Callable[[Job, Result], None],
) -> int:
    """The number of jobs that failed."""
    failures = 0
    for job in jobs:
        outcome = attempt(action, job) if isinstance(job, Job) else job
        if isinstance(outcome, Failure):
            console.complain(f"{outcome.filename}: {outcome.cause}")
            failures += 1
        elif isinstance(job, Job):
            show(job, outcome)
    return failures
