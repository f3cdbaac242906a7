"""The values of the options that commands share, and the run that they ask for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import iwt
from iwt.batch.executors import ExecutorFactory
from iwt.batch.executors.choice import on_cores
from iwt.batch.runner import rehearse, run
from iwt.batch.settling import Supervisor
from iwt.batch.tasks import Task
from iwt.batch.work import Work
from iwt.plans.files import Outputs
from iwt.plans.inputs import Inputs
from iwt.plans.patterns import Selection
from iwt.storage.streams import own_outputs
from iwt_cli import usage
from iwt_cli.reporting import console
from iwt_cli.reporting.progress import progress_bar
from iwt_cli.reporting.reporters import PlanReporter, Reporter

_SLOW = "the C kernels are missing, so the slow reference back end runs; reinstall with a compiler"


@dataclass(frozen=True)
class Settings:
    """The values of `reading` and `working`."""

    paths: tuple[str, ...]
    recursive: bool
    files_from: str | None
    null: bool
    include: tuple[str, ...]
    exclude: tuple[str, ...]
    limits: "iwt.Limits"
    as_json: bool
    quiet: bool = False
    verbose: bool = False
    dry_run: bool = False
    cores: int | None = None
    scheduler: str | None = None

    def inputs(self, encoding: bool = False) -> Inputs:
        selection = Selection(self.include, self.exclude)
        inputs = Inputs(self.paths, self.recursive, encoding, self.files_from, self.null, selection)
        usage.check_inputs(inputs)
        return inputs

    def plan_writing(
        self, inputs: Inputs, outputs: Outputs, remove: bool = False
    ) -> Iterable[Task]:
        files_only_for = None
        if remove:
            files_only_for = "--rm"
        elif self.scheduler is not None:
            files_only_for = "--scheduler"
        return usage.plan_writing(inputs, outputs, self.as_json, files_only_for)

    def run(
        self,
        work: Work,
        tasks: Iterable[Task],
        reporter: Reporter[Any],
        forecast: Work | None = None,
        supervisors: Sequence[Supervisor] = (),
    ) -> int:
        """The number of failures."""
        if self.dry_run:
            reporter = PlanReporter(verb=f"would be {reporter.verb}", can_store=reporter.can_store)
        reporter.quiet, reporter.verbose, reporter.as_json = self.quiet, self.verbose, self.as_json
        own = own_outputs()
        if self.dry_run:
            forecast = forecast and forecast._replace(limits=self.limits)
            return reporter.tell(rehearse(forecast, tasks, supervisors=supervisors, ignored=own))
        if not self.quiet and self.scheduler is None and iwt.available_backends() == ["reference"]:
            console.complain(_SLOW)
        work, watch = work._replace(limits=self.limits), None if self.quiet else progress_bar()
        executor = self._executor()
        return reporter.tell(
            run(work, tasks, executor, supervisors=supervisors, watch=watch, ignored=own)
        )

    def _executor(self) -> ExecutorFactory:
        if self.scheduler is None:
            return partial(on_cores, self.cores)
        from iwt.batch.executors.cluster import on_cluster

        when_idle = partial(console.complain, f"{self.scheduler}: waiting for workers")
        return partial(on_cluster, self.scheduler, self.cores or 1, when_idle)
