"""Runs the `iwt` command, in this process or in one of its own."""

import io
import json
import os
import pickle
import signal
import struct
import subprocess
import sys
import tempfile
import time
import traceback
from contextlib import redirect_stderr
from pathlib import Path
from typing import NamedTuple

from iwt_cli import main

COMMAND = (sys.executable, "-m", "iwt_cli")
SILENT = (0, b"", "")
NOBODY = 65534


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


def start(*arguments, **how):
    """In a process group of its own, as a shell starts a job."""
    how.setdefault("stderr", subprocess.PIPE)
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **how,
    )


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def tiny_images(folder, count):
    """Writes different small PGM files, and gives their bytes by name."""
    os.makedirs(folder, exist_ok=True)
    images = {f"{n:05}.pgm": b"P5 32 32 255\n" + n.to_bytes(4) + bytes(1020) for n in range(count)}
    for name, data in images.items():
        Path(folder, name).write_bytes(data)
    return images


def files_in(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def json_lines(out):
    return [json.loads(line) for line in out.splitlines()]


def as_nobody(function):
    """Calls it in a process without rights, which may be unable to import anything more."""
    with tempfile.TemporaryFile() as outcome:
        if not (child := os.fork()):
            try:
                os.setgroups([])
                os.setgid(NOBODY)
                os.setuid(NOBODY)
                pickle.dump(function(), outcome)
                outcome.flush()
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        outcome.seek(0)
        return pickle.load(outcome)


def acl(owner, group, others, mask, **users):
    """As Linux lays it out. Each keyword is `u` and a number."""
    named = [(2, rights, int(name[1:])) for name, rights in users.items()]
    entries = (1, owner, -1), *named, (4, group, -1), (16, mask, -1), (32, others, -1)
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
