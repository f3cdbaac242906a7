"""Tells of each outcome as it comes, and of their totals at the end."""

from collections import Counter
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar, cast

import iwt
from iwt.batch.tasks import Done, Event, Failure, Job, Remark, Tally, Unchanged
from iwt.storage.streams import source_label
from iwt_cli.reporting import console, json_lines, text
from iwt_cli.reporting.faults import Advice, Fault, fault_of
from iwt_cli.reporting.lines import Sizes, housekeeping, names, planned_line

if TYPE_CHECKING:
    from iwt.trees.forgetting import Forgotten
    from iwt_cli.reporting.report_file import ReportFile

Result = TypeVar("Result")
_CHANGES = "new", "changed", "unchanged", "gone"
_UNCHECKED = "Completeness was not checked: lost files show only if a sound catalogue lists them."
_LOST = "iwt repair -r --from brings lost archives back from a copy, and iwt forget gives them up."
_EARLIER = (
    "This includes what has since been deleted, renamed or changed. "
    "For the tree as the last run saw it, use --as-of last."
)
_NOTABLE = {
    "stored": "stored without image coding",
    "already_done": "already done",
    "repaired": "read with the help of parity",
    "removed": "removed",
    "set_aside": "kept under a numbered name",
}
"""The words of a summary, by the names of the counts in a report."""


def _in_words(notable: Counter[str], words: Mapping[str, str] = _NOTABLE) -> str:
    return ", ".join(f"{count} {words[name]}" for name, count in notable.items() if count)


@dataclass(kw_only=True)
class Reporter(Generic[Result]):
    verb: str
    """What was done to a file, such as "encoded"."""
    noun: str = "file"
    quiet: bool = False
    """It prints no line for each file, and no summary unless that is asked for."""
    wants_summary: bool = False
    report: "ReportFile | None" = None
    verbose: bool = False
    as_json: bool = False
    warn_of_skips: bool = False
    advice: Advice = field(default_factory=dict)
    succeeded: int = field(default=0, init=False)
    failed: int = field(default=0, init=False)
    _skipped: Counter[str] = field(default_factory=Counter, init=False)
    _tally: Counter[str] = field(default_factory=Counter, init=False)
    _warned: set[str] = field(default_factory=set, init=False)

    def tell(self, events: Generator[Event, None, None]) -> int:
        """Returns the number of failures."""
        status = "unfinished"
        try:
            with closing(events):
                for event in events:
                    if isinstance(event, Tally):
                        self._tally.update(event.counts)
                    elif isinstance(event, Done) and isinstance(event.result, Unchanged):
                        self.unchanged(event.job, event.result)
                    elif isinstance(event, Done):
                        self.done(event.job, event.result)
                    elif isinstance(event, Failure):
                        self._fail(fault_of(event, self.advice))
                    else:
                        self._remark(event)
            status = "failed" if self.failed else "ok"
        except iwt.IwtError as error:
            self._note_failure(Fault(error.filename or "", error.cause))
            raise
        finally:
            console.show_status("")
            if self.report:
                self.report.write(status, self._report_totals())
        self.close()
        return self.failed

    def done(self, job: Job, result: Result) -> None:
        self.succeeded += 1

    def unchanged(self, job: Job, result: Unchanged) -> None:
        self.succeeded += 1

    def _fail(self, fault: Fault) -> None:
        self._note_failure(fault)
        console.complain(f"{fault.culprit or source_label(fault.source)}: {fault.cause}")
        if self.as_json:
            console.report(json_lines.of_fault(fault))

    def _note_failure(self, fault: Fault) -> None:
        self.failed += 1
        if self.report:
            error = f"{fault.culprit}: {fault.cause}" if fault.culprit else fault.cause
            self.report.failures.append(
                {"path": fault.source, "error": error, "repairable": fault.repairable}
            )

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
            self._warn(remark.path, f"skipped: {remark.text}")
        elif self.verbose:
            console.tell(f"{source_label(remark.path)}: skipped: {remark.text}")
        if self.as_json:
            console.report(json_lines.of_skip(remark))

    def close(self) -> None:
        """Prints the summary, whose last line has the counts."""
        skipped, tally = self._skipped.total(), self._tally
        is_one_file = not skipped and not tally and self.succeeded + self.failed == 1
        if (self.quiet or is_one_file) and not self.wants_summary:
            return
        for cause, count in self._skipped.most_common():
            console.tell(f"{count} skipped: {cause}")
        if tally["unchecked"]:
            console.tell(_UNCHECKED)
        if tally["lost"]:
            console.tell(_LOST)
        if tally["earlier"]:
            console.tell(_EARLIER)
        if "other_parts" in tally:
            others = text.counted(tally["other_parts"], "archive")
            console.tell(f"This is one part of the audit. The other parts have {others}.")
        done = f"{text.counted(self.succeeded, self.noun)} {self.verb}{self._totals()}"
        console.tell(f"{done}, {skipped} skipped, {self.failed} failed")

    def _warn(self, source: str, warning: str) -> None:
        console.complain(f"{source_label(source)}: warning: {warning}")
        if self.report:
            self.report.warnings.append({"path": source, "warning": warning})

    def _warn_once(self, source: str, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            self._warn(source, warning)

    def _totals(self) -> str:
        return ""

    def _report_totals(self) -> dict[str, object]:
        counts = {"done": self.succeeded, "skipped": self._skipped.total(), "failed": self.failed}
        if any(name in self._tally for name in _CHANGES):
            counts |= {name: self._tally[name] for name in _CHANGES}
        if "other_parts" in self._tally:
            counts["other_parts"] = self._tally["other_parts"]
        return {
            "counts": counts,
            "completeness_checked": bool(self._tally["checked"] and not self._tally["unchecked"]),
        }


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
        self._notable["set_aside"] += bool(result.set_aside)
        if self.as_json or not self.wants_summary:
            console.report((json_lines.of_planned if self.as_json else planned_line)(job, result))
        for warning in result.warnings:
            self._warn(job.source, warning)

    def unchanged(self, job: Job, result: Unchanged) -> None:
        self.done(job._replace(size=result.size), iwt.Forecast(already_done=True))

    def _totals(self) -> str:
        notable = _in_words(self._notable)
        return f" ({notable})" if notable else ""


@dataclass(kw_only=True)
class FileReporter(Reporter["iwt.FileResult"]):
    line: Callable[[Job, "iwt.FileResult"], str]
    sizes: Callable[["iwt.FileResult"], Sizes]
    shows_saving: bool = False
    repairs: bool = False
    """Other commands get past damage with parity, but leave the archive as it is."""
    _total: Sizes = field(default=Sizes(0, None), init=False)
    _notable: Counter[str] = field(default_factory=Counter, init=False)

    def done(self, job: Job, result: "iwt.FileResult") -> None:
        sizes = self.sizes(result)
        if result.damage or result.info.missing:
            job = job._replace(target=result.target or job.target)  # it may have got a suffix
        if result.damage:
            self._note_failure(Fault(job.source, "; ".join(result.damage)))
        else:
            super().done(job, result)
            self._total = self._total.plus(sizes)
            self._notable["stored"] += result.info.stored
            self._notable["already_done"] += result.already_done
            self._notable["repaired"] += result.repaired
            self._notable["removed"] += result.removed
            self._notable["set_aside"] += bool(result.set_aside)
        if self.as_json:
            console.report(json_lines.of_result(job, result, sizes))
        elif not self.quiet:
            console.tell(self.line(job, result) + housekeeping(result))
        for fault in result.damage:
            console.complain(f"{source_label(job.source)}: {fault}")
        for warning in result.warnings:
            (self._warn_once if warning in result.refusals else self._warn)(job.source, warning)

    def unchanged(self, job: Job, result: Unchanged) -> None:
        super().unchanged(job, result)
        sizes = Sizes(result.size, result.archive_size)
        self._total = self._total.plus(sizes)
        self._notable["already_done"] += 1
        if self.as_json:
            console.report(json_lines.of_unchanged(job, result))
        elif not self.quiet:
            console.tell(f"{names(job)}: {sizes}, unchanged, so it was not read")

    def _totals(self) -> str:
        sizes, notable = str(self._total), self._notable.copy()
        if self.shows_saving and self._total.written is not None:
            sizes += f", {text.saving(self._total.read, self._total.written)}"
        parts = [sizes] if self.succeeded else []
        if any(name in self._tally for name in _CHANGES):
            del notable["already_done"]
            shown = (name for name in _CHANGES if name != "gone" or self._tally[name])
            parts.append(", ".join(f"{self._tally[name]} {name}" for name in shown))
        words = _NOTABLE | {"repaired": "repaired"} if self.repairs else _NOTABLE
        parts.append(_in_words(notable, words))
        said = "; ".join(filter(None, parts))
        return f" ({said})" if said else ""

    def _report_totals(self) -> dict[str, object]:
        totals = super()._report_totals()
        totals["counts"] = cast(dict[str, int], totals["counts"]) | dict(self._notable)
        return totals | {"size": self._total.read, "output_size": self._total.written}


@dataclass(kw_only=True)
class ForgetReporter(Reporter["Forgotten"]):
    is_dry_run: bool
    noun: str = "path"
    _removed: int = field(default=0, init=False)

    def done(self, job: Job, result: "Forgotten") -> None:
        super().done(job, result)
        self._removed += result.removed
        line = f"{job.source}: {self.verb}"
        if result.kind == "lack":
            line = f"{job.source}: what a run could not archive there {self._is} forgotten"
        elif result.removed:
            line += f", and {result.archive} {self._is} deleted"
        elif result.archive:
            line += f"; {result.archive} stays on the disk"
        if self.as_json:
            planned = self.is_dry_run
            console.report(json_lines.of_forgotten(job, result.archive, result.removed, planned))
        elif not self.quiet:
            console.tell(line)

    @property
    def _is(self) -> str:
        return "would be" if self.is_dry_run else "is"

    def _totals(self) -> str:
        return f" (deleting {text.counted(self._removed, 'archive')})" if self._removed else ""
