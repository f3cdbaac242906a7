"""The values of the options that commands share, and the run that they ask for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import click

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
from iwt.storage.streams import is_standard_output, own_outputs
from iwt_cli import usage
from iwt_cli.reporting import console
from iwt_cli.reporting.progress import progress_bar
from iwt_cli.reporting.reporters import PlanReporter, Reporter

_SLOW = "the C kernels are missing, so iwt will be slow; reinstall it with a C compiler at hand"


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
    summary: bool = False
    report: str | None = None
    own_outputs: set[tuple[int, int]] = field(default_factory=own_outputs)
    """The identities of the files that the run itself writes, which walks pass over."""

    def inputs(self, encoding: bool = False, advice: str | None = None) -> Inputs:
        selection = Selection(self.include, self.exclude, of_archives=not encoding)
        inputs = Inputs(
            self.paths,
            self.recursive,
            encoding,
            self.files_from,
            self.null,
            selection,
            self.dry_run,
            self.own_outputs,
        )
        usage.check_inputs(inputs)
        return inputs._replace(advice=advice) if advice else inputs

    def plan_writing(
        self, inputs: Inputs, outputs: Outputs, remove: bool = False
    ) -> Iterable[Task]:
        files_only_for = None
        if remove:
            files_only_for = "--rm"
        elif self.scheduler is not None:
            files_only_for = "--scheduler"
        printing = None
        if self.as_json:
            printing = "--json"
        elif self.report is not None and is_standard_output(self.report):
            printing = f"--report {self.report}"
        return usage.plan_writing(inputs, outputs, printing, files_only_for)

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
            reporter = PlanReporter(verb=f"would be {reporter.verb}", advice=reporter.advice)
        reporter.quiet, reporter.wants_summary = self.quiet or self.summary, self.summary
        reporter.verbose, reporter.as_json = self.verbose, self.as_json
        if self.report is not None:
            from iwt_cli.reporting.report_file import ReportFile

            if self.as_json and is_standard_output(self.report):
                raise click.UsageError("--json needs standard output, so --report must name a file")
            inputs = [*self.paths, *filter(None, [self.files_from])]
            reporter.report = ReportFile(self.report, inputs, self.dry_run)
            self.own_outputs.update(reporter.report.begin())
        own = self.own_outputs
        if self.dry_run:
            forecast = forecast and forecast._replace(limits=self.limits)
            return reporter.tell(rehearse(forecast, tasks, supervisors=supervisors, ignored=own))
        if not self.quiet and self.scheduler is None and iwt.available_backends() == ["reference"]:
            console.complain(_SLOW)
        work, watch = work._replace(limits=self.limits), None if self.quiet else progress_bar()
        executor = self.executor()
        return reporter.tell(
            run(work, tasks, executor, supervisors=supervisors, watch=watch, ignored=own)
        )

    def executor(self) -> ExecutorFactory:
        if self.scheduler is None:
            return partial(on_cores, self.cores)
        from iwt.batch.executors.cluster import on_cluster

        when_idle = partial(console.complain, f"{self.scheduler}: waiting for workers")
        return partial(on_cluster, self.scheduler, self.cores or 1, when_idle)
