"""Where jobs run: in this process, in worker processes or on a cluster."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Protocol

from iwt.batch.agenda import Agenda
from iwt.batch.tasks import Job
from iwt.batch.work import Outcome, Work, attempt_all

Watcher = Callable[[int, float], None]
"""Is told a lot's number, and the share of it that is done."""


class Executor(Protocol):
    @property
    def capacity(self) -> int:
        """How many lots it can hold at once."""

    def start(self, lot: int, jobs: Sequence[Job], share: float) -> bool:
        """False if it must wait for others. `share` is its part of the bytes now in sight."""

    def finished(self) -> Iterator[tuple[int, list[Outcome]]]:
        """The lots that have ended, with an outcome for each job. It may wait briefly for one."""

    def close(self) -> None:
        """Give up what has not ended."""


ExecutorFactory = Callable[[Work, Agenda, Watcher | None], Executor]


class ThisProcess:
    capacity = 1

    def __init__(self, work: Work, watch: Watcher | None) -> None:
        self._work, self._watch = work, watch
        self._next: tuple[int, Sequence[Job]] | None = None

    def start(self, lot: int, jobs: Sequence[Job], share: float) -> bool:
        self._next = lot, jobs
        return True

    def finished(self) -> Iterator[tuple[int, list[Outcome]]]:
        if self._next:
            (lot, jobs), self._next = self._next, None
            work = self._work
            if self._watch and len(jobs) == 1:
                work = work.having(progress=partial(self._watch, lot))
            yield lot, attempt_all(work, jobs)

    def close(self) -> None:
        self._next = None


def in_process(work: Work, agenda: Agenda, watch: Watcher | None) -> Executor:
    return ThisProcess(work, watch)
