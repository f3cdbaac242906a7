"""Spreads tiles over threads. The kernels release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from iwt.basics.arguments import check_integer
from iwt.basics.grid import Grid

Job = TypeVar("Job")
Result = TypeVar("Result")
Progress = Callable[[float], object]
"""Is told the share of the work that is done, on the calling thread. It may raise to cancel."""
MAX_THREADS = 1024
_DEFAULT_SAMPLES_AT_ONCE = 8 << 20


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ThreadPool:
    """The threads of one call, and whoever watches its progress."""

    def __init__(self, threads: int | None, progress: Progress | None = None) -> None:
        if threads is not None:
            check_integer("threads", threads, 1, MAX_THREADS)
        self.threads = usable_cores() if threads is None else int(threads)
        self._chosen = threads is not None
        self._progress = progress
        self._done = self._expected = 0

    def threads_for(self, grid: Grid) -> int:
        """Each thread works on a tile, so by default many cores must not mean much memory."""
        largest = next(grid.tiles()).pixels * grid.shape.channels if grid.count else 1
        affordable = self.threads if self._chosen else max(_DEFAULT_SAMPLES_AT_ONCE // largest, 2)
        return min(self.threads, grid.count, affordable)

    def expect(self, samples: int) -> None:
        self._expected += samples

    def advance(self, samples: int) -> None:
        self._done += samples
        if self._progress:
            self._progress(self._done / max(self._expected, self._done, 1))


def ordered_map(
    function: Callable[[Job], Result], jobs: Iterable[Job], threads: int
) -> Iterator[Result]:
    """Like `map`, but it runs ahead by little more than a job for each thread."""
    if threads <= 1:
        yield from map(function, jobs)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    executor = ThreadPoolExecutor(threads)
    running: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            running.append(executor.submit(function, job))
            if len(running) > threads + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        executor.shutdown(cancel_futures=True)
