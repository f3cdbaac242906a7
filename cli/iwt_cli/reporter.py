"""Tells of each outcome as it comes, and of their totals at the end."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic

import iwt
from iwt_cli import console, json_lines, text
from iwt_cli.jobs import Failure, Job, Result, Skip
from iwt_cli.reports import Sizes
from iwt_cli.streams import source_label


@dataclass(kw_only=True)
class Reporter(Generic[Result]):
    verb: str
    """What was done to a file, such as "encoded"."""
    quiet: bool = False
    warn_of_skips: bool = False
    succeeded: int = field(default=0, init=False)
    skipped: int = field(default=0, init=False)
    failed: int = field(default=0, init=False)

    def done(self, job: Job, result: Result) -> None:
        self.succeeded += 1

    def not_done(self, outcome: Skip | Failure) -> None:
        if isinstance(outcome, Failure):
            self.failed += 1
            console.complain(f"{outcome.culprit or source_label(outcome.source)}: {outcome.cause}")
        else:
            self.skipped += 1
            if self.warn_of_skips and outcome.left_out:
                _warn(outcome.source, f"skipped: {outcome.cause}")

    def close(self) -> None:
        if not self.quiet and (self.skipped or self.succeeded + self.failed != 1):
            done = f"{text.counted(self.succeeded, 'file')} {self.verb}{self._totals()}"
            console.tell(f"{done}, {self.skipped} skipped, {self.failed} failed")

    def _totals(self) -> str:
        return ""


@dataclass(kw_only=True)
class InfoReporter(Reporter["iwt.Info"]):
    show: Callable[[Job, "iwt.Info"], None]

    def done(self, job: Job, result: "iwt.Info") -> None:
        super().done(job, result)
        self.show(job, result)


@dataclass(kw_only=True)
class FileReporter(Reporter["iwt.FileResult"]):
    line: Callable[[Job, "iwt.FileResult"], str]
    sizes: Callable[["iwt.FileResult"], Sizes]
    as_json: bool
    _total: Sizes = field(default=Sizes(0, None), init=False)
    _stored: int = field(default=0, init=False)

    def done(self, job: Job, result: "iwt.FileResult") -> None:
        super().done(job, result)
        sizes = self.sizes(result)
        self._total = self._total.plus(sizes)
        self._stored += result.info.stored
        if self.as_json:
            console.report(json_lines.of_result(job, result, sizes))
        elif not self.quiet:
            console.tell(self.line(job, result))
        for warning in result.warnings:
            _warn(job.source, warning)

    def not_done(self, outcome: Skip | Failure) -> None:
        super().not_done(outcome)
        if self.as_json:
            console.report(json_lines.of_not_done(outcome))

    def _totals(self) -> str:
        stored = f", {self._stored} stored" if self._stored else ""
        return f" ({self._total}{stored})" if self.succeeded else ""


def _warn(source: str, warning: str) -> None:
    console.complain(f"{source_label(source)}: warning: {warning}")
