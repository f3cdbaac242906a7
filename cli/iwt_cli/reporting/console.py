"""Reports go to standard output, and messages to standard error."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress

from iwt.batch.tasks import Remark
from iwt.storage.streams import STANDARD, open_output
from iwt_cli.reporting.text import printable

_status = ""
"""The unfinished last line of the terminal, which other text must not run into."""


def report(*lines: str) -> None:
    text = "".join(f"{printable(line)}\n" for line in lines)
    report_bytes(text.encode(sys.getfilesystemencoding(), "backslashreplace"))


def report_bytes(data: bytes) -> None:
    with open_output(STANDARD) as output:
        if output.isatty():
            show_status("")
        output.write(data)


def tell(message: str) -> None:
    show_status("")
    _write(f"{printable(message)}\n")


def is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def has_status() -> bool:
    return bool(_status)


def show_status(line: str) -> None:
    global _status
    if line != _status:
        _status = line
        with suppress(OSError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            _write(f"\r{line[: columns - 1]}\x1b[K")


def _write(text: str) -> None:
    # Work goes on when nobody listens. Without a standard error, print would use standard output.
    if sys.stderr is not None:
        with suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)


def complain_of(remarks: Iterable[Remark]) -> int:
    """Returns the number of failures among them."""
    failures = 0
    for remark in remarks:
        failures += remark.kind == "failed"
        complain(f"{remark.path}: {'' if remark.kind == 'failed' else 'warning: '}{remark.text}")
    return failures


def complain(message: str) -> None:
    tell(f"iwt: {message}")
