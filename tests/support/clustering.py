"""A real Dask scheduler and workers, on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from running import wait_until


@contextmanager
def local_cluster(folder, size):
    """The scheduler's address, and the workers' processes."""
    distributed = pytest.importorskip("distributed")
    contact = folder / "scheduler.json"
    with ExitStack() as running:

        def launch(role, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options]
            command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
            command += [f"--scheduler-file={contact}"]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            running.enter_context(process)
            running.callback(process.kill)
            return process

        launch("scheduler", "--port=0")
        options = "--no-nanny", "--nthreads=1", f"--local-directory={folder}"
        workers = [launch("worker", *options) for _ in range(size)]
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(size, timeout=60)
        yield address, workers
