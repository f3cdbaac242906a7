"""Tells of each outcome as it comes, and of their totals at the end."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import iwt
from iwt_cli.reporting import console, json_lines, text
from iwt_cli.reporting.lines import Sizes, housekeeping, planned_line
from iwt_cli.streams import source_label
from iwt_cli.tasks import Caution, Failure, Job, Skip

Result = TypeVar("Result")


@dataclass(kw_only=True)
class Reporter(Generic[Result]):
    verb: str
    """What was done to a file, such as "encoded"."""
    quiet: bool = False
    verbose: bool = False
    as_json: bool = False
    warn_of_skips: bool = False
    succeeded: int = field(default=0, init=False)
    failed: int = field(default=0, init=False)
    _skipped: Counter[str] = field(default_factory=Counter, init=False)
    _warned: set[str] = field(default_factory=set, init=False)

    def done(self, job: Job, result: Result) -> None:
        self.succeeded += 1

    def not_done(self, outcome: Skip | Failure | Caution) -> None:
        if isinstance(outcome, Caution):
            self._warn_once(outcome.source, outcome.cause)
            return
        if isinstance(outcome, Failure):
            self.failed += 1
            console.complain(f"{outcome.culprit or source_label(outcome.source)}: {outcome.cause}")
        else:
            self._skipped[outcome.cause] += 1
            if self.warn_of_skips and outcome.left_out:
                _warn(outcome.source, f"skipped: {outcome.cause}")
            elif self.verbose:
                console.tell(f"{source_label(outcome.source)}: skipped: {outcome.cause}")
        if self.as_json:
            console.report(json_lines.of_not_done(outcome))

    def close(self) -> None:
        skipped = self._skipped.total()
        if self.quiet or (not skipped and self.succeeded + self.failed == 1):
            return
        for cause, count in self._skipped.most_common():
            console.tell(f"{count} skipped: {cause}")
        done = f"{text.counted(self.succeeded, 'file')} {self.verb}{self._totals()}"
        console.tell(f"{done}, {skipped} skipped, {self.failed} failed")

    def _warn_once(self, source: str, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            _warn(source, warning)

    def _totals(self) -> str:
        return ""


@dataclass(kw_only=True)
class InfoReporter(Reporter["iwt.Info"]):
    show: Callable[[Job, "iwt.Info"], Failure | None]

    def done(self, job: Job, result: "iwt.Info") -> None:
        if failure := self.show(job, result):
            self.not_done(failure)
        else:
            super().done(job, result)


@dataclass(kw_only=True)
class PlanReporter(Reporter["iwt.Forecast"]):
    _notable: Counter[str] = field(default_factory=Counter, init=False)

    def done(self, job: Job, result: "iwt.Forecast") -> None:
        super().done(job, result)
        self._notable["removed"] += result.removes
        self._notable["set aside"] += bool(result.set_aside)
        console.report((json_lines.of_planned if self.as_json else planned_line)(job, result))
        for warning in result.warnings:
            _warn(job.source, warning)

    def _totals(self) -> str:
        notable = ", ".join(f"{count} {what}" for what, count in self._notable.items() if count)
        return f" ({notable})" if notable else ""


@dataclass(kw_only=True)
class FileReporter(Reporter["iwt.FileResult"]):
    line: Callable[[Job, "iwt.FileResult"], str]
    sizes: Callable[["iwt.FileResult"], Sizes]
    _total: Sizes = field(default=Sizes(0, None), init=False)
    _notable: Counter[str] = field(default_factory=Counter, init=False)

    def done(self, job: Job, result: "iwt.FileResult") -> None:
        sizes = self.sizes(result)
        if result.damage or result.info.missing:
            job = replace(job, target=result.target or job.target)  # it may have got a suffix
        if result.damage:
            self.failed += 1
        else:
            super().done(job, result)
            self._total = self._total.plus(sizes)
            self._notable["stored"] += result.info.stored
            self._notable["already done"] += result.already_done
            self._notable["repaired"] += result.repaired
            self._notable["removed"] += result.removed
            self._notable["set aside"] += bool(result.set_aside)
        if self.as_json:
            console.report(json_lines.of_result(job, result, sizes))
        elif not self.quiet:
            console.tell(self.line(job, result) + housekeeping(result))
        for fault in result.damage:
            console.complain(f"{source_label(job.source)}: {fault}")
        for warning in result.warnings:
            (self._warn_once if warning in result.refusals else _warn)(job.source, warning)

    def _totals(self) -> str:
        notable = "".join(f", {count} {what}" for what, count in self._notable.items() if count)
        return f" ({self._total}{notable})" if self.succeeded else ""


def _warn(source: str, warning: str) -> None:
    console.complain(f"{source_label(source)}: warning: {warning}")
