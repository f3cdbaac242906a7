"""What `ls` prints."""

import json
import os
import stat
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from itertools import islice

import iwt
from iwt_cli.reporting import console, text

_LINES_AT_ONCE = 512
_TYPE_BITS = {"file": stat.S_IFREG, "link": stat.S_IFLNK, "folder": stat.S_IFDIR}


def show(lines: Iterable[str], null: bool = False) -> None:
    """With `null`, each is a name, which ends in a null and is not escaped."""
    left = iter(lines)
    while some := list(islice(left, _LINES_AT_ONCE)):
        if null:
            console.report_bytes(b"".join(os.fsencode(line) + b"\0" for line in some))
        else:
            console.report(*some)


def long_line(entry: "iwt.TreeEntry") -> str:
    mode = "?" * 10 if entry.mode is None else stat.filemode(_TYPE_BITS[entry.kind] | entry.mode)
    owner = f"{entry.user}/{entry.group}" if entry.user else "-"
    size = "-" if entry.size is None else entry.size
    name = entry.path if entry.target is None else f"{entry.path} -> {entry.target}"
    return f"{mode} {owner:17} {size:>12} {_local_time(entry.modified_ns):16} {name}"


def _local_time(nanoseconds: int | None) -> str:
    try:
        if nanoseconds is not None:
            return f"{datetime.fromtimestamp(nanoseconds // 10**9):%Y-%m-%d %H:%M}"
    except (OverflowError, ValueError, OSError):
        pass
    return "-"


def json_line(entry: "iwt.TreeEntry") -> str:
    return json.dumps(vars(entry))


def run_lines(tree: "iwt.Tree", names_paths: bool) -> Iterator[str]:
    runs = tree.runs()
    rows = [["run", "began", "added", "changed", "gone", "failed", "command"]]
    for run in runs:
        counts = map(str, (run.added, run.changed, run.gone, run.failed))
        command = " ".join((run.command, *run.sources)) + ("" if run.finished else " (unfinished)")
        rows.append(
            [str(run.number), f"{run.time.astimezone():%Y-%m-%d %H:%M:%S}", *counts, command]
        )
    title, *lines = text.columns(rows, str.rjust)
    yield title
    for run, line in zip(runs, lines, strict=True):
        yield line
        if names_paths:
            yield from (f"     {change:8}{path}" for change, path in tree.changes(run.number))


def run_json_lines(tree: "iwt.Tree", names_paths: bool) -> Iterator[str]:
    for run in tree.runs():
        fields = asdict(run) | {"time": run.time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")}
        if names_paths:
            changes = tree.changes(run.number)
            fields["changes"] = [{"change": change, "path": path} for change, path in changes]
        yield json.dumps(fields)
