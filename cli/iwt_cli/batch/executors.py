"""Where jobs run: in this process, in worker processes or on a cluster."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Protocol

from iwt_cli.batch.attempts import Work, attempt
from iwt_cli.tasks import Job

Watcher = Callable[[int, float], None]
"""Is told a job's number, and the share of it that is done."""


class Executor(Protocol):
    @property
    def capacity(self) -> int:
        """How many jobs it can hold at once."""

    def start(self, number: int, job: Job, share: float) -> bool:
        """False if it must wait for others. `share` is its part of the bytes now in sight."""

    def finished(self) -> Iterator[tuple[int, Any]]:
        """The numbers and outcomes of jobs that have ended. It may wait briefly for one."""

    def close(self) -> None:
        """Give up what has not ended."""


class ThisProcess:
    capacity = 1

    def __init__(self, work: Work, watch: Watcher) -> None:
        self._work, self._watch = work, watch
        self._next: tuple[int, Job] | None = None

    def start(self, number: int, job: Job, share: float) -> bool:
        self._next = number, job
        return True

    def finished(self) -> Iterator[tuple[int, Any]]:
        if self._next:
            (number, job), self._next = self._next, None
            work = self._work
            if "threads" in work.keywords:  # only the functions that code tiles tell of progress
                work = partial(work, progress=lambda share: self._watch(number, share))
            yield number, attempt(work, job)

    def close(self) -> None:
        self._next = None
