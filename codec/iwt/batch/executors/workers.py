"""Worker processes. Each has its own pipe and one lot at a time, so its death costs one file.

A `ProcessPoolExecutor` would fail every pending job, and cannot stop one that is running.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any

from iwt.api.memory import IDLE_PROCESS, memory_needed
from iwt.basics import signals
from iwt.basics.limits import Limits
from iwt.batch.executors import Watcher
from iwt.batch.tasks import Done, Failure, Job
from iwt.batch.work import Outcome, Work, attempt_all
from iwt.errors import FileError, IwtError
from iwt.storage.folders import clear_leftovers
from iwt.storage.paths import HERE, parent

_GRACE_SECONDS = 10
_SECONDS_BETWEEN_LOOKS = 0.5


class _Worker:
    def __init__(self, work: Work) -> None:
        # A fork starts at once and shares the loaded modules, but is safe only on Linux.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, work), daemon=True)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, signals.STOPPING)
        try:
            self.process.start()
        finally:
            far_end.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def end(self, jobs: Sequence[Job] = ()) -> int:
        """Waits for the process, removes what it left of the jobs, and gives its exit code."""
        self.process.join(_GRACE_SECONDS)
        self.process.kill()
        self.process.join()
        self.pipe.close()
        for folder in {parent(job.target) or HERE for job in jobs if job.target}:
            with suppress(IwtError):
                clear_leftovers(folder)
        return int(self.process.exitcode)


@dataclass
class _Lot:
    number: int
    jobs: Sequence[Job]
    threads: int
    memory: int
    outcomes: list[Outcome] = field(default_factory=list)
    is_suspect: bool = False
    """A worker has died of it, so its jobs are run one by one to find which is to blame."""

    @property
    def next_jobs(self) -> Sequence[Job]:
        left = self.jobs[len(self.outcomes) :]
        return left[:1] if self.is_suspect else left


class Workers:
    def __init__(self, work: Work, watch: Watcher | None, cores: int, memory: int) -> None:
        work.load()  # once, before any fork
        self.capacity = cores
        self._work, self._watch, self._memory = work, watch, memory
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, _Lot] = {}

    def start(self, lot: int, jobs: Sequence[Job], share: float) -> bool:
        threads, memory = self._allot(jobs, share)
        if self._busy and memory + sum(each.memory for each in self._busy.values()) > self._memory:
            return False
        try:
            self._send(_Lot(lot, jobs, threads, memory))
        except FileError:
            if not self._busy:
                raise
            self.capacity = len(self._busy)
            return False
        return True

    def _allot(self, jobs: Sequence[Job], share: float) -> tuple[int, int]:
        if len(jobs) > 1:  # reading the header of each small file would cost more than its job
            return 1, IDLE_PROCESS
        try:
            return allot(jobs[0].source, self._work.limits, share, self.capacity, self._memory)
        except Exception:  # a fault in reading its header is for its own job to meet, alone
            return 1, self._memory

    def _send(self, lot: _Lot) -> None:
        while self._idle and not self._idle[-1].process.is_alive():
            self._idle.pop().end()
        try:
            worker = self._idle.pop() if self._idle else _Worker(self._work)
        except OSError as error:
            raise FileError(f"no worker process can start: {error.strerror}") from error
        self._busy[worker] = lot
        is_watched = self._watch is not None and len(lot.jobs) == 1
        with suppress(OSError):  # `finished` will find it dead
            worker.pipe.send((lot.next_jobs, lot.threads, is_watched))

    def finished(self) -> Iterator[tuple[int, list[Outcome]]]:
        ready = wait([worker.pipe for worker in self._busy], _SECONDS_BETWEEN_LOOKS)
        for worker in [each for each in self._busy if each.pipe in ready]:
            lot = self._busy[worker]
            if not self._receive(worker, lot):
                continue
            del self._busy[worker]
            if lot.next_jobs:
                self._send(lot)
            else:
                yield lot.number, lot.outcomes

    def _receive(self, worker: _Worker, lot: _Lot) -> bool:
        """Returns whether the worker is through with its jobs, or dead."""
        jobs = lot.next_jobs
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            code = worker.end(jobs)
            if len(jobs) == 1:
                how = f"signal {-code}" if code < 0 else f"status {code}"
                error = IwtError(f"its worker process died ({how})")
                lot.outcomes.append(Failure(jobs[0].source, error))
            lot.is_suspect = True
            return True
        if isinstance(message, float):
            assert self._watch
            self._watch(lot.number, message)
            return False
        for job, (is_done, outcome) in zip(jobs, message, strict=True):
            lot.outcomes.append(Done(job, outcome) if is_done else outcome)
        self._idle.append(worker)
        return True

    def close(self) -> None:
        for worker in self._busy:
            worker.process.terminate()
        for worker in self._idle:  # a signal that came just before its wait would not wake it
            with suppress(OSError):
                worker.pipe.send(None)
        for worker in self._idle:
            worker.end()
        for worker, lot in self._busy.items():
            worker.end(lot.jobs)


def allot(source: str, limits: Limits, share: float, cores: int, memory: int) -> tuple[int, int]:
    """A file's threads and bytes. It gets more threads if it is most of the work in sight, or if
    memory leaves room for few files of its kind."""
    if cores == 1:
        return 1, 0
    estimate = partial(memory_needed, source, limits=limits)
    needed = estimate()
    threads = max(round(cores * share), cores // max(memory // needed, 1), 1)
    while threads > 1 and (wider := estimate(threads=threads)) > memory:
        threads //= 2
    return threads, wider if threads > 1 else needed


def _serve(pipe: Connection, work: Work) -> None:
    try:
        # A terminal signals the whole group; the parent decides, and passes on SIGTERM.
        for number in signal.SIGINT, signal.SIGHUP:
            signal.signal(number, signal.SIG_IGN)
        signals.stop_on_signals([signal.SIGTERM])
        gc.freeze()  # what came with the fork is then neither searched nor copied
        threading.Thread(target=_stop_with_parent, daemon=True).start()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, signals.STOPPING)
        for jobs, threads, is_watched in iter(pipe.recv, None):
            progress = pipe.send if is_watched else None
            outcomes = attempt_all(work.having(threads=threads, progress=progress), jobs)
            # The parent still has the jobs, so only the results travel back.
            pipe.send([(True, o.result) if isinstance(o, Done) else (False, o) for o in outcomes])
            gc.collect()  # it is otherwise rare, and a cycle may hold a whole image
    except (signals.Stopped, EOFError, OSError):
        os._exit(0)  # before a late signal can raise where nothing would catch it
    os._exit(0)


def _stop_with_parent() -> None:
    parent_process, main = multiprocessing.parent_process(), threading.main_thread().ident
    assert parent_process and main
    parent_process.join()
    signal.pthread_kill(main, signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)
