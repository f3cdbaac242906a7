"""What `iwt analyze` prints. A name is escaped, and never stands where it could shift a column."""

import csv
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import iwt
from iwt.batch.tasks import Job
from iwt.storage.streams import source_label
from iwt_cli.reporting import console, text
from iwt_cli.reporting.reporters import Reporter

FORMATS = ("table", "csv", "json")
_MEASURES = {"entropy": "Weighted entropy", "bit_rate": "Bit rate with sp25"}


@dataclass(kw_only=True)
class AnalysisReporter(Reporter["iwt.Analysis"]):
    format: str
    _names: list[str] = field(default_factory=list, init=False)
    _analyses: list["iwt.Analysis"] = field(default_factory=list, init=False)

    def done(self, job: Job, result: "iwt.Analysis") -> None:
        super().done(job, result)
        name = source_label(job.source)
        if self.format == "json":
            console.report(_json_line(job.source, result))
        elif self.format == "csv":
            console.report(*csv_lines(name, _rows(result), heading=not self._names))
        self._analyses.append(replace(result, excerpt=None) if self._names else result)
        self._names.append(name)

    def mean(self) -> "iwt.Analysis":
        return iwt.mean_analysis(self._analyses)

    def close(self) -> None:
        if self.format == "table" and self._names:
            rows = list(zip(self._names, self._analyses, strict=True))
            if len(rows) > 1:
                rows.append((f"(mean of {len(rows)})", self.mean()))
            console.report(*_table(rows, "entropy"), "", *_table(rows, "bit_rate"))
        super().close()


def _rows(analysis: "iwt.Analysis") -> list[dict[str, object]]:
    best = {measure: analysis.best(measure) for measure in _MEASURES}
    return [
        {"transform": name, **score._asdict(), **{f"best_{m}": name in best[m] for m in best}}
        for name, score in analysis.scores.items()
    ]


def _json_line(path: str, analysis: "iwt.Analysis") -> str:
    line = {"path": path, "status": "ok", "levels": analysis.levels, "transforms": _rows(analysis)}
    return json.dumps(line)


def csv_lines(name: str, rows: list[dict[str, object]], heading: bool) -> Iterator[str]:
    if heading:
        yield _csv_line("path", *rows[0])
    # A spreadsheet would take some names for formulas.
    path = name if name[0].isalnum() or name[0] in "./" else f"./{name}"
    yield from (_csv_line(path, *row.values()) for row in rows)


def _csv_line(*cells: object) -> str:
    words = (text.printable(c) if isinstance(c, str) else json.dumps(c) for c in cells)
    csv.writer(line := io.StringIO(), lineterminator="").writerow(words)
    return line.getvalue()


def _table(rows: list[tuple[str, "iwt.Analysis"]], measure: str) -> Iterator[str]:
    first = rows[0][1]
    levels = text.counted(first.levels, "level")
    yield f"{_MEASURES[measure]}, bits per sample, {levels}; * marks the best"
    cells = [[*(f"{transform} " for transform in first.scores), "image"]]
    for name, analysis in rows:
        best = analysis.best(measure)
        values = ((getattr(score, measure), t in best) for t, score in analysis.scores.items())
        cells.append([*(f"{value:.3f}{'*' if marked else ' '}" for value, marked in values), name])
    yield from text.columns(cells, str.rjust)
