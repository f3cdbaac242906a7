"""Turns measurements into Markdown or JSON."""

import json
import platform
import re
from collections import Counter
from dataclasses import asdict, astuple
from pathlib import Path

from measuring import Cost, Failed, FileResult, Refused
from peers import Codec

COLUMNS = (
    "Codec",
    "Bits/sample",
    "Encode ns/sample",
    "Decode ns/sample",
    "Size ratio",
    "Encode ratio",
    "Decode ratio",
    "Note",
)


def escape(text: str) -> str:
    """Keep a file name or a message from steering the terminal or the Markdown."""
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return re.sub(r"[\\|`*<\[#]", r"\\\g<0>", printable)


def conditions(codecs: dict[str, Codec], repeat: int, threads: int) -> dict[str, str]:
    """What someone needs to repeat the run."""
    import imagecodecs
    import numpy

    libraries = [f"imagecodecs {imagecodecs.__version__}", f"NumPy {numpy.__version__}"]
    libraries += dict.fromkeys(codec.version for codec in codecs.values())
    return {
        "CPU": _cpu(),
        "Versions": ", ".join([f"Python {platform.python_version()}", *libraries]),
        "Threads": f"{threads} for iwt, 1 for the peers",
        "Times": f"best of {repeat}",
    }


def table(title: str, results: list[FileResult], baseline: str) -> str:
    """Totals over `results`. A codec that missed any file gets no figures."""
    samples = sum(result.samples for result in results)
    reference = _total(results, baseline)
    rows = [list(COLUMNS), ["---", *["--:"] * 6, "---"]]
    for name in results[0].outcomes:
        cells = []
        if total := _total(results, name):
            size, encode, decode = (value / samples for value in total)
            cells += [f"{8 * size:#.4g}", f"{encode:.1f}", f"{decode:.1f}"]
            if reference:
                cells += [f"{own / base:.3f}" for own, base in zip(total, reference, strict=True)]
        rows.append([name, *cells, *[""] * (6 - len(cells)), _note(results, name)])
    summary = f"Files: {len(results)}. Samples: {samples:,}. Ratios are to {baseline}."
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    return "\n".join([f"## {escape(title)}", "", summary, "", *lines, ""])


def as_json(setup: dict[str, str], results: list[FileResult]) -> str:
    """Every measurement, file by file."""
    files = [
        {
            "path": result.path,
            "samples": result.samples,
            "codecs": {
                name: {"outcome": type(outcome).__name__.lower(), **asdict(outcome)}
                for name, outcome in result.outcomes.items()
            },
        }
        for result in results
    ]
    return json.dumps({"conditions": setup, "files": files}, indent=2) + "\n"


def _total(results: list[FileResult], name: str) -> list[int] | None:
    outcomes = [result.outcomes[name] for result in results]
    costs = [astuple(outcome) for outcome in outcomes if isinstance(outcome, Cost)]
    if len(costs) < len(results):
        return None
    return [sum(column) for column in zip(*costs, strict=True)]


def _note(results: list[FileResult], name: str) -> str:
    verbs = {Refused: "cannot take", Failed: "ROUND TRIP FAILED on"}
    outcomes = [result.outcomes[name] for result in results]
    misses = Counter(outcome for outcome in outcomes if not isinstance(outcome, Cost))
    return "; ".join(
        f"{verbs[type(miss)]} {count} of {len(results)}: {escape(miss.reason)}"
        for miss, count in misses.items()
    )


def _cpu() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    return model[1] if model else platform.processor() or platform.machine()
