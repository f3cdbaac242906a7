"""The values of the options that commands share, and the run that they ask for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import iwt
from iwt_cli.batch.attempts import Work
from iwt_cli.batch.patterns import Selection
from iwt_cli.batch.planning import Inputs
from iwt_cli.batch.running import Resources, rehearse, run_batch
from iwt_cli.reporting import console
from iwt_cli.reporting.reporters import PlanReporter, Reporter
from iwt_cli.tasks import Task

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
        return Inputs(self.paths, self.recursive, encoding, self.files_from, self.null, selection)

    def files_only_for(self, remove: bool = False) -> str | None:
        """The option that cannot work with streams, if one was given."""
        return "--rm" if remove else "--scheduler" if self.scheduler is not None else None

    def run(
        self,
        work: Work,
        tasks: Iterable[Task],
        reporter: Reporter[Any],
        forecast: "Work | None" = None,
        trees: "Sequence[iwt.TreeRun]" = (),
    ) -> int:
        if self.dry_run:
            reporter = PlanReporter(verb=f"would be {reporter.verb}")
        reporter.quiet, reporter.verbose, reporter.as_json = self.quiet, self.verbose, self.as_json
        if self.dry_run:
            return rehearse(forecast and partial(forecast, limits=self.limits), tasks, reporter)
        if not self.quiet and self.scheduler is None and iwt.available_backends() == ["reference"]:
            console.complain(_SLOW)
        work = partial(work, threads=self.cores, limits=self.limits)
        return run_batch(work, tasks, reporter, Resources(self.cores, self.scheduler), trees)
