"""Runs the `iwt` command, in this process or in one of its own."""

import io
import os
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr
from typing import NamedTuple

from iwt_cli import main

COMMAND = (sys.executable, "-m", "iwt_cli")


class Run(NamedTuple):
    status: int
    out: bytes | None
    err: str


def run(*arguments):
    """In this process, which is much quicker than `spawn`."""
    before = os.dup(1)
    with tempfile.TemporaryFile() as out, redirect_stderr(io.StringIO()) as err:
        os.dup2(out.fileno(), 1)
        try:
            status = main.run(list(map(str, arguments)))
        finally:
            os.dup2(before, 1)
            os.close(before)
        out.seek(0)
        return Run(status, out.read(), err.getvalue())


def spawn(*arguments, env=None, **how):
    """`how` goes to `subprocess.run`. Standard input is empty unless it says otherwise."""
    if "input" not in how:
        how.setdefault("stdin", subprocess.DEVNULL)
    how.setdefault("stdout", subprocess.PIPE)
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        stderr=subprocess.PIPE,
        env=os.environ | (env or {}),
        timeout=60,
        **how,
    )
    return Run(done.returncode, done.stdout, done.stderr.decode())
