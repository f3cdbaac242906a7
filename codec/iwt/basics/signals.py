"""Turns a request to stop into an exception, so that unfinished outputs are removed.

Python's own handling can lose a signal: one that comes just before a blocking call waits for that
call to end, and an exception that is raised inside an import or a finaliser may be swallowed. So a
thread sends the signal again until the exception is seen to be on its way.
"""

import _thread
import os
import signal
import sys
import time
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_REPEAT_SECONDS = 0.05
_PATIENCE_SECONDS = 2


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.status = 128 + number


class _State:
    received: int | None = None
    raised: "weakref.ref[Stopped] | None" = None
    held_until = 0.0
    is_over = False


def _is_due() -> bool:
    """A second signal must not cut the cleaning short."""
    is_on_its_way = _State.raised is not None and _State.raised() is not None
    return not (_State.is_over or is_on_its_way or time.monotonic() < _State.held_until)


def _new_stop(number: int) -> Stopped:
    _State.raised = weakref.ref(stopped := Stopped(number))
    return stopped


def _stop(number: int, _: FrameType | None) -> None:
    _State.received = _State.received or number
    if _is_due():
        raise _new_stop(_State.received)


def check() -> None:
    """For where the exception may have been turned into another."""
    if _State.received:
        raise _new_stop(_State.received)


def stop_on_signals(numbers: Iterable[int]) -> None:
    """For the rest of the process's life."""
    reading, writing = (_above_standard(end) for end in os.pipe())
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if lost.exc_type is Stopped else report(lost)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING)
    _thread.start_new_thread(_insist, (reading, _thread.get_ident()))
    for number in numbers:
        signal.signal(number, _stop)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _above_standard(descriptor: int) -> int:
    """A standard stream that the caller closed must not become this pipe."""
    if descriptor > 2:
        return descriptor
    import fcntl

    moved = fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, 3)
    os.close(descriptor)
    return moved


def _insist(reading: int, main_thread: int) -> None:
    while (number := os.read(reading, 1)[0]) not in STOPPING:
        pass
    while not _State.is_over:
        time.sleep(_REPEAT_SECONDS)
        if _is_due():
            signal.pthread_kill(main_thread, number)


def ignore_from_now() -> None:
    _State.is_over = True


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal waits for the end of the block, unless that hangs."""
    _State.held_until = time.monotonic() + _PATIENCE_SECONDS
    try:
        yield
    finally:
        _State.held_until = 0
    check()
