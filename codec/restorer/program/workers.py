"""Runs jobs in worker processes.

The standard library's pools lose every job when the system ends one process for lack of memory,
and they cannot be stopped in the middle of a job. Here such a death fails only its own file.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from restorer.program.files import Job, Outcome, part_path, remove_part, restore_file
from restorer.program.report import TERMINAL_INTERVAL, Report

MAX_WINDOWS_WORKERS = 60  # Windows cannot wait for many more pipes than this.


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def serve(connection: Connection) -> None:
    """A worker's life. For each job it sends fractions of progress, and then the outcome."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C, and ends its workers.
    parent = multiprocessing.parent_process()
    assert parent is not None

    def send(message: float | Outcome) -> None:
        if not parent.is_alive():
            raise SystemExit
        connection.send(message)

    with suppress(EOFError, OSError, KeyboardInterrupt):
        while parent.sentinel not in wait([connection, parent.sentinel]):
            job, part = connection.recv()
            try:
                outcome = restore_file(job, part, send)
            except Exception as error:  # A fault of this program must not cost the other files.
                outcome = Outcome(failure=f"the restorer itself failed on it: {error!r}")
            send(outcome)


class Worker:
    job: Job

    def __init__(self) -> None:
        self.connection, other_end = multiprocessing.Pipe()
        self.process = multiprocessing.Process(target=serve, args=(other_end,), daemon=True)
        self.process.start()
        other_end.close()
        self.part: str | None = None

    def begin(self, job: Job) -> None:
        self.job = job
        self.part = part_path(job.target)
        with suppress(OSError):  # If the process has died, `receive` says so.
            self.connection.send((job, self.part))

    def receive(self) -> float | Outcome:
        try:
            message: float | Outcome = self.connection.recv()
        except (EOFError, OSError):
            self.stop()
            return Outcome(failure="its process was ended, perhaps for lack of memory")
        return message

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()
        if self.part:
            remove_part(self.part)


def run_jobs(jobs: Iterable[Job], worker_count: int, report: Report) -> dict[Job, Outcome]:
    if os.name == "nt":
        worker_count = min(worker_count, MAX_WINDOWS_WORKERS)
    waiting = deque(jobs)
    outcomes = {}
    workers: list[Worker] = []

    def give_next_job(worker: Worker) -> None:
        worker.begin(waiting.popleft())
        report.advance(worker.job, 0)

    try:
        while waiting or workers:
            while waiting and len(workers) < worker_count:
                workers.append(Worker())
                give_next_job(workers[-1])
            ready = wait([worker.connection for worker in workers], TERMINAL_INTERVAL)
            for worker in [worker for worker in workers if worker.connection in ready]:
                message = worker.receive()
                if not isinstance(message, Outcome):
                    report.advance(worker.job, message)
                    continue
                outcomes[worker.job] = message
                report.finish(worker.job, message)
                if waiting and worker.process.is_alive():
                    give_next_job(worker)
                else:
                    worker.stop()
                    workers.remove(worker)
            report.show_progress()
    finally:
        for worker in workers:
            worker.stop()
    return outcomes
