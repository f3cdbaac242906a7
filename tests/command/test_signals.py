"""A request to stop is never lost."""

import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, sys, threading
from iwt.basics import signals

class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def swallowed():
    try:
        signal.raise_signal(signal.SIGINT)
    except BaseException:
        pass

def unnoticed():
    # Like one that comes just before the call, it does not interrupt the read.
    threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()

signals.stop_on_signals(signals.STOPPING)
try:
    {}()
    os.read(os.pipe()[0], 1)
except signals.Stopped as stopped:
    signals.ignore_from_now()
    sys.exit(stopped.status)
"""


@pytest.mark.parametrize("how", ["Finaliser", "swallowed", "unnoticed"])
def test_a_signal_that_python_would_lose(how):
    command = [sys.executable, "-c", PROGRAM.format(how)]
    done = subprocess.run(command, capture_output=True, timeout=30)
    assert (done.returncode, done.stderr) == (130, b"")
