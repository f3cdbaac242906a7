"""The progress bar. It counts bytes of input, and shows only on a terminal."""

import time
from collections.abc import Callable
from datetime import timedelta

from iwt.batch.tasks import Headway
from iwt_cli.reporting import console, text

_CELLS = 20
_SECONDS_BETWEEN = 0.1


def progress_bar() -> Callable[[Headway], None] | None:
    """None if there is no terminal to draw on."""
    began, drawn = time.monotonic(), 0.0

    def draw(headway: Headway) -> None:
        nonlocal drawn
        now = time.monotonic()
        if now - drawn >= _SECONDS_BETWEEN or not console.has_status():
            files, drawn = f"{headway.files_done}/{headway.files}", now
            console.show_status(bar(headway.share, files, headway.size_done, now - began))

    return draw if console.is_terminal() else None


def bar(share: float, files: str, size: float, seconds: float) -> str:
    line = f"[{'#' * int(share * _CELLS):{_CELLS}}] {share:4.0%}  {files} files"
    if size and seconds:
        line += f"  {text.size(size / seconds)}/s"
    if share:
        line += f"  {timedelta(seconds=round(seconds * (1 - share) / share))} left"
    return line
