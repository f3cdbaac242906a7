"""What the command's own process does around each job: catalogue it, log it, and only then
delete its source. So whenever the run ends, every file that is gone is in the log."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import iwt
from iwt_cli import signals
from iwt_cli.reporting.reporters import Reporter
from iwt_cli.tasks import Failure, Job, task_of


class Settler:
    def __init__(self, reporter: Reporter[Any], trees: "Sequence[iwt.TreeRun]" = ()) -> None:
        self.reporter = reporter
        self._trees = trees

    def start(self) -> None:
        for tree in self._trees:
            self._tell(tree.start())

    def prepare(self, job: Job) -> Failure | None:
        try:
            if job.tree:
                self._trees[job.tree[0]].prepare(job.tree[1])
        except iwt.IwtError as error:
            return _failure(job, error)
        return None

    def settle(self, job: Job, result: Any) -> None:
        removal = getattr(result, "removal", None)
        if job.tree:
            if self._tell(self._trees[job.tree[0]].record(job.tree[1], result)):
                return
            removal = None if job.tree[1].must_stay else removal
        if removal is None:
            self.reporter.done(job, result)
            return
        with signals.uninterrupted():
            self._remove(job, result, removal)

    def _remove(self, job: Job, result: "iwt.FileResult", removal: "iwt.Removal") -> None:
        try:
            removal.check()
        except iwt.IwtError as error:
            self.reporter.not_done(_failure(job, error))
            return
        self.reporter.done(job, replace(result, removed=True))
        try:
            removal.carry_out()
        except iwt.IwtError as error:
            self.reporter.not_done(_failure(job, error))

    def finish(self) -> None:
        for tree in self._trees:
            self._tell(tree.finish())

    def _tell(self, remarks: "Iterable[iwt.Remark]") -> bool:
        """Whether any is a failure."""
        before = self.reporter.failed
        for remark in remarks:
            self.reporter.not_done(task_of(remark))
        return self.reporter.failed > before


def _failure(job: Job, error: iwt.IwtError) -> Failure:
    return Failure(
        job.source, error.cause, None if error.filename == job.source else error.filename
    )
