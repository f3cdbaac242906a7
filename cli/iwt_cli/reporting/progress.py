"""The progress bar. It counts bytes of input, and shows only on a terminal."""

import time
from datetime import timedelta

from iwt_cli.reporting import console, text

_CELLS = 20
_SECONDS_BETWEEN = 0.1


class Progress:
    def __init__(self, files: int, size: int, wanted: bool) -> None:
        self._files, self._size = files, size
        self._shown = wanted and console.is_terminal()
        self._done_files = self._done_size = 0
        self._running: dict[int, tuple[int, float]] = {}
        self._began, self._drawn = time.monotonic(), 0.0

    def start(self, number: int, size: int) -> None:
        self._running[number] = size, 0.0

    def advance(self, number: int, share: float) -> None:
        self._running[number] = self._running[number][0], share
        self.draw()

    def finish(self, number: int) -> None:
        self._done_files += 1
        self._done_size += self._running.pop(number)[0]

    def draw(self) -> None:
        now = time.monotonic()
        if not self._shown or (console.has_status() and now - self._drawn < _SECONDS_BETWEEN):
            return
        self._drawn = now
        done = self._done_size + sum(size * share for size, share in self._running.values())
        shares = self._done_files + sum(share for _, share in self._running.values())
        share = done / self._size if self._size else shares / max(self._files, 1)
        files = f"{self._done_files}/{self._files}"
        console.show_status(bar(share, files, done, now - self._began))


def bar(share: float, files: str, size: float, seconds: float) -> str:
    line = f"[{'#' * int(share * _CELLS):{_CELLS}}] {share:4.0%}  {files} files"
    if size and seconds:
        line += f"  {text.size(size / seconds)}/s"
    if share:
        line += f"  {timedelta(seconds=round(seconds * (1 - share) / share))} left"
    return line
