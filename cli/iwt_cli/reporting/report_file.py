"""The JSON document that --report writes about a whole run."""

import json
import re
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import click

import iwt
from iwt.storage.names import is_archive_name, is_catalogue_name
from iwt.storage.opening import open_source
from iwt.storage.paths import HERE, last_part
from iwt.storage.stores import is_same, look, resolved
from iwt.storage.streams import is_stream, open_output
from iwt.storage.targets import Placement, check_target, write_file

_BYTES_EXAMINED = 256
_START_OF_REPORT = re.compile(rb'\s*\{\s*"version":\s*"[^"]*",\s*"command":')


class ReportFile:
    def __init__(self, path: str, inputs: Sequence[str], is_dry_run: bool) -> None:
        _check_path(path, inputs)
        self._path, self._began = path, time.monotonic()
        self.failures: list[dict[str, object]] = []
        self.warnings: list[dict[str, object]] = []
        context = click.get_current_context()
        self._head = {
            "version": iwt.__version__,
            "command": context.info_name,
            "arguments": context.find_root().obj,
            "directory": resolved(HERE),
            "dry_run": is_dry_run,
            "started": _now(),
        }

    def begin(self) -> set[tuple[int, int]]:
        """A run that is killed must not leave an earlier report standing as its own. Returns the
        file's identity, for walks to pass over."""
        if is_stream(self._path):
            return set()
        self.write("unfinished", {})
        stat = look(self._path, follow=True)
        return {stat.identity} if stat else set()

    def write(self, status: str, totals: Mapping[str, object]) -> None:
        document = {
            **self._head,
            "finished": None if status == "unfinished" else _now(),
            "seconds": round(time.monotonic() - self._began, 3),
            "status": status,
            **totals,
            "failures": self.failures,
            "warnings": self.warnings,
        }
        data = f"{json.dumps(document, indent=2)}\n".encode()
        if is_stream(self._path):
            with open_output(self._path) as output:
                output.write(data)
        else:
            write_file(resolved(self._path), data, None, Placement(overwrite=True))


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _check_path(path: str, inputs: Sequence[str]) -> None:
    """If its name is left out by mistake, --report takes that of the first input."""
    if not path:
        raise click.UsageError("--report needs the name of a file")
    if is_stream(path):
        return
    check_target(path, None)
    is_ours = is_archive_name(path) or is_catalogue_name(last_part(path))
    if is_ours or any(is_same(path, each) for each in inputs) or _holds_other_data(path):
        raise click.UsageError(f"--report will not write over {path}; give it a file of its own")


def _holds_other_data(path: str) -> bool:
    """Only an earlier report or an empty file may be replaced."""
    if not look(path, follow=True):
        return False
    with open_source(path) as opened:
        start = opened.source.read(0, min(opened.source.size, _BYTES_EXAMINED))
    return bool(start) and not _START_OF_REPORT.match(start)
