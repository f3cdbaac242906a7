"""Turns a request to stop into an exception, so that unfinished outputs are removed."""

import signal
from types import FrameType

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.status = 128 + number


def stop(number: int, _: FrameType | None) -> None:
    for each in STOPPING:  # a second signal must not cut the cleaning short
        signal.signal(each, lambda *_: None)
    raise Stopped(number)


def stop_on_signals() -> None:
    for number in STOPPING:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, stop)
