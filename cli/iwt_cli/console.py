"""Reports go to standard output, and messages to standard error."""

import sys
from contextlib import suppress

from iwt_cli.streams import STANDARD, open_target
from iwt_cli.text import printable


def report(*lines: str) -> None:
    text = "".join(f"{printable(line)}\n" for line in lines)
    data = text.encode(sys.getfilesystemencoding(), "backslashreplace")
    with open_target(STANDARD) as output:
        output.write(data)


def tell(message: str) -> None:
    # Work goes on when nobody listens. Without a standard error, print would use standard output.
    if sys.stderr is not None:
        with suppress(OSError):
            print(printable(message), file=sys.stderr, flush=True)


def complain(message: str) -> None:
    tell(f"iwt: {message}")
