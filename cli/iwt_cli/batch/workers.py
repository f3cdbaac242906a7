"""Worker processes. Each has its own pipe and one job at a time, so its death costs one file.

A `ProcessPoolExecutor` would fail every pending job, and cannot stop one that is running.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

import iwt
from iwt_cli import signals
from iwt_cli.batch.attempts import Work, attempt
from iwt_cli.batch.executors import Watcher
from iwt_cli.tasks import Failure, Job

_GRACE_SECONDS = 10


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

    def end(self, job: Job | None = None) -> int:
        """Waits for the process, removes what it left of `job`, and gives its exit code."""
        self.process.join(_GRACE_SECONDS)
        self.process.kill()
        self.process.join()
        self.pipe.close()
        if job and job.target:
            with suppress(iwt.IwtError):
                iwt.clear_leftovers(os.path.dirname(job.target) or os.curdir)
        return int(self.process.exitcode)


class _Running(NamedTuple):
    number: int
    job: Job
    memory: int


class Workers:
    def __init__(self, work: Work, watch: Watcher, cores: int, memory: int) -> None:
        self.capacity = cores
        self._work, self._watch, self._memory = work, watch, memory
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, _Running] = {}

    def start(self, number: int, job: Job, share: float) -> bool:
        limits = self._work.keywords["limits"]
        try:
            threads, memory = allot(job.source, limits, share, self.capacity, self._memory)
        except Exception:  # a fault in reading its header is for its own job to meet, alone
            threads, memory = 1, self._memory
        if self._busy and memory + sum(r.memory for r in self._busy.values()) > self._memory:
            return False
        while self._idle and not self._idle[-1].process.is_alive():
            self._idle.pop().end()
        try:
            worker = self._idle.pop() if self._idle else _Worker(self._work)
        except OSError as error:
            if not self._busy:
                raise iwt.FileError(f"no worker process can start: {error.strerror}") from error
            self.capacity = len(self._busy)
            return False
        self._busy[worker] = _Running(number, job, memory)
        with suppress(OSError):  # `finished` will find it dead
            worker.pipe.send((job, threads))
        return True

    def finished(self) -> Iterator[tuple[int, Any]]:
        ready = wait([worker.pipe for worker in self._busy], timeout=0.5)
        for worker in [each for each in self._busy if each.pipe in ready]:
            number, job, _ = self._busy[worker]
            try:
                message = worker.pipe.recv()
            except (EOFError, OSError):
                code = worker.end(job)
                how = f"signal {-code}" if code < 0 else f"status {code}"
                message = Failure(job.source, f"its worker process died ({how})")
            else:
                if isinstance(message, float):
                    self._watch(number, message)
                    continue
                self._idle.append(worker)
            del self._busy[worker]
            yield number, message

    def close(self) -> None:
        for worker in self._busy:
            worker.process.terminate()
        for worker in self._idle:  # a signal that came just before its wait would not wake it
            with suppress(OSError):
                worker.pipe.send(None)
        for worker in self._idle:
            worker.end()
        for worker, running in self._busy.items():
            worker.end(running.job)


def allot(
    source: str, limits: "iwt.Limits", share: float, cores: int, memory: int
) -> tuple[int, int]:
    """A file's threads and bytes. It gets more threads if it is most of the work in sight, or if
    memory leaves room for few files of its kind."""
    if cores == 1:
        return 1, 0
    estimate = partial(iwt.memory_needed, source, limits=limits)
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
        for job, threads in iter(pipe.recv, None):
            pipe.send(attempt(partial(work, threads=threads, progress=pipe.send), job))
            gc.collect()  # it is otherwise rare, and a cycle may hold a whole image
    except (signals.Stopped, EOFError, OSError):
        os._exit(0)  # before a late signal can raise where nothing would catch it
    os._exit(0)


def _stop_with_parent() -> None:
    parent, main = multiprocessing.parent_process(), threading.main_thread().ident
    assert parent and main
    parent.join()
    signal.pthread_kill(main, signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)
