"""What `iwt analyze --rates` prints."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

import iwt
from iwt.batch.tasks import Job
from iwt.storage.streams import source_label
from iwt_cli.reporting import console, text
from iwt_cli.reporting.analysis_tables import csv_lines
from iwt_cli.reporting.reporters import Reporter

_VERSIONS = {"integer": "integer transforms", "linear": "unrounded transforms"}


@dataclass(kw_only=True)
class RateReporter(Reporter["iwt.RateAnalysis"]):
    format: str
    _analyses: list["iwt.RateAnalysis"] = field(default_factory=list, init=False)

    def done(self, job: Job, result: "iwt.RateAnalysis") -> None:
        super().done(job, result)
        name, first = source_label(job.source), not self._analyses
        if self.format == "json":
            line = {"path": job.source, "status": "ok", "levels": result.levels}
            console.report(json.dumps(line | {"rates": _rows(result)}))
        elif self.format == "csv":
            console.report(*csv_lines(name, _rows(result), heading=first))
        else:
            console.report(*[""] * (not first), *_tables(name, result))
        self._analyses.append(result)

    def mean(self) -> "iwt.RateAnalysis":
        return iwt.mean_rates(self._analyses)

    def close(self) -> None:
        if self.format == "table" and len(self._analyses) > 1:
            console.report("", *_tables(f"(mean of {len(self._analyses)})", self.mean()))
        super().close()


def _rows(analysis: "iwt.RateAnalysis") -> list[dict[str, object]]:
    """JSON has no infinity."""
    return [
        {"transform": name, **{k: None if v == inf else v for k, v in point._asdict().items()}}
        for name, curve in analysis.curves.items()
        for point in curve
    ]


def _tables(name: str, analysis: "iwt.RateAnalysis") -> Iterator[str]:
    yield f"PSNR in dB, {text.counted(analysis.levels, 'level')}; * marks the best: {name}"
    for version, title in _VERSIONS.items():
        cells = [["ratio", "bpp", *(f"{wavelet} " for wavelet in analysis.curves), title]]
        for points in zip(*analysis.curves.values(), strict=True):
            values = [getattr(point, version) for point in points]
            marked = (f"{value:.2f}{'*' if value == max(values) else ' '}" for value in values)
            cells.append([f"{points[0].ratio:.4g}", f"{points[0].bpp:.3f}", *marked, ""])
        yield from map(str.rstrip, text.columns(cells, str.rjust))
