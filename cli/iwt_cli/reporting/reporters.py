"""Tells of each outcome as it comes, and of their totals at the end."""

from collections import Counter
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import iwt
from iwt.batch.tasks import Done, Event, Failure, Job, Remark
from iwt.storage.streams import source_label
from iwt_cli.reporting import console, json_lines, text
from iwt_cli.reporting.faults import Fault, fault_of
from iwt_cli.reporting.lines import Sizes, housekeeping, planned_line

Result = TypeVar("Result")


@dataclass(kw_only=True)
class Reporter(Generic[Result]):
    verb: str
    """What was done to a file, such as "encoded"."""
    quiet: bool = False
    verbose: bool = False
    as_json: bool = False
    warn_of_skips: bool = False
    can_store: bool = False
    """--all would store a damaged file, and was not given."""
    succeeded: int = field(default=0, init=False)
    failed: int = field(default=0, init=False)
    _skipped: Counter[str] = field(default_factory=Counter, init=False)
    _warned: set[str] = field(default_factory=set, init=False)

    def tell(self, events: Generator[Event, None, None]) -> int:
        """Returns the number of failures."""
        try:
            with closing(events):
                for event in events:
                    if isinstance(event, Done):
                        self.done(event.job, event.result)
                    elif isinstance(event, Failure):
                        self._fail(fault_of(event, self.can_store))
                    else:
                        self._remark(event)
        finally:
            console.show_status("")
        self.close()
        return self.failed

    def done(self, job: Job, result: Result) -> None:
        self.succeeded += 1

    def _fail(self, fault: Fault) -> None:
        self.failed += 1
        console.complain(f"{fault.culprit or source_label(fault.source)}: {fault.cause}")
        if self.as_json:
            console.report(json_lines.of_fault(fault))

    def _remark(self, remark: Remark) -> None:
        if remark.kind == "failed":
            self._fail(Fault(remark.path, remark.text))
        elif remark.kind == "warning":
            self._warn_once(remark.path, remark.text)
        else:
            self._skip(remark)

    def _skip(self, remark: Remark) -> None:
        self._skipped[remark.text] += 1
        if self.warn_of_skips and remark.kind == "left out":
            _warn(remark.path, f"skipped: {remark.text}")
        elif self.verbose:
            console.tell(f"{source_label(remark.path)}: skipped: {remark.text}")
        if self.as_json:
            console.report(json_lines.of_skip(remark))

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
    show: Callable[[Job, "iwt.Info"], Fault | None]

    def done(self, job: Job, result: "iwt.Info") -> None:
        if fault := self.show(job, result):
            self._fail(fault)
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
            job = job._replace(target=result.target or job.target)  # it may have got a suffix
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
