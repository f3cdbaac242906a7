"""Runs the `iwt` command in a process of its own."""

import os
import subprocess
import sys
from typing import NamedTuple

COMMAND = (sys.executable, "-m", "iwt_cli")


class Run(NamedTuple):
    status: int
    out: bytes | None
    err: str


def run(*arguments, env=None, **how):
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
