"""--scheduler. The workers have another working directory than the command."""

import os
import sys
from pathlib import Path

import pytest

from clustering import local_cluster
from iwt.batch.executors.cluster import write_once
from iwt.batch.tasks import Job
from iwt.batch.work import Work
from running import files_in, json_lines, run, start, tiny_images, wait_until

pytestmark = pytest.mark.usefixtures("here")


def test_a_killed_worker_costs_nothing(tmp_path_factory):
    images = tiny_images("in", 60)
    Path("in/cut.pgm").write_bytes(b"P5 9 9 255 ")
    arguments = [
        "encode",
        "--effort=fast",
        "-qr",
        "--rm",
        "--json",
        "in",
        "-o",
        "out",
        "--scheduler",
    ]
    with local_cluster(tmp_path_factory.mktemp("cluster"), 2) as (address, workers):
        with open("log", "wb") as log, start(*arguments, address, stdout=log) as process:
            wait_until(lambda: len(os.listdir("in")) < 55 or process.poll() is not None)
            workers[0].kill()
            left = len(os.listdir("in"))
            err = process.communicate(timeout=60)[1].decode()
        assert left > 1 and process.returncode == 1
        assert err.startswith("iwt: in/cut.pgm: ") and len(err.splitlines()) == 1
        *lines, _ = json_lines(Path("log").read_bytes())
        told = [(n["path"], n["status"], n["removed"], n["already_done"]) for n in lines]
        assert told == [(f"in/{name}", "ok", True, False) for name in images]
        assert (os.listdir("in"), len(os.listdir("out"))) == (["cut.pgm"], 60)
        assert run("decode", "-qr", "out", "-o", "back", "--scheduler", address).status == 0
        whole = "encode", "--effort=fast", "-qa", "--rm", "back", "-o", "tree"
        assert run(*whole, "--scheduler", address).status == 0
    assert (
        run("verify", "-qr", "tree").status
        == run("decode", "-qa", "tree", "-o", "back").status
        == 0
    )
    assert files_in("back") == images


def test_each_step_may_be_repeated():
    images = tiny_images(".", 1)
    steps = [("encode_file", Job("00000.pgm", "a.iwt")), ("decode_file", Job("a.iwt", "00000.pgm"))]
    for function, job in steps:
        work = Work(function, {"remove_source": True, "defer_removal": True})
        first, again, refused = (write_once(work, [job], [had])[0] for had in (False, False, True))
        assert again.result.info == first.result.info and not again.result.already_done
        assert "already exists" in refused.error.cause
        first.result.removal.carry_out()
    assert files_in(".") == images


def test_the_extra_is_named_when_dask_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    refusal = "iwt: --scheduler needs Dask: pip install 'iwt[dask]'\n"
    assert run("verify", "a.iwt", "--scheduler=unused") == (2, b"", refusal)
