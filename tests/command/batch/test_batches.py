"""Many files, unattended: workers, signals, resuming, removing and auditing."""

import gzip
import os
import pty
import re
import resource
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import iwt
from iwt.basics.system_memory import usable_memory
from iwt.batch import runner
from iwt.batch.executors import workers
from iwt.batch.tasks import Done, Job
from iwt.batch.work import Work
from iwt_cli.reporting import progress
from running import SILENT, files_in, json_lines, run, spawn, start, tiny_images, wait_until

ENCODE = ("encode", "--effort=fast", "-j2")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="workers must be forked")


@pytest.fixture(autouse=True)
def images(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tiny_images("in", 4)


def encode(*arguments):
    return run(*ENCODE, *arguments)


def restored(folder):
    assert run("decode", "-qr", folder, "-o", "back") == SILENT
    return files_in("back")


def write_noise(path, side):
    Image.fromarray(np.random.default_rng(0).integers(0, 64, (side, side), np.uint8)).save(path)


def before_encoding(monkeypatch, step):
    real = iwt.encode_file

    def encode_file(source, *arguments, **options):
        step(source)
        return real(source, *arguments, **options)

    monkeypatch.setitem(vars(iwt), "encode_file", encode_file)


@on_linux
def test_files_overlap_and_are_reported_in_order(images, monkeypatch):
    last = Path("out/00003.pgm.iwt")
    before_encoding(monkeypatch, lambda path: "00000" in path and wait_until(last.exists))
    status, out, _ = encode("-r", "--json", "in", "-o", "out")
    assert (status, [line["path"] for line in json_lines(out)]) == (0, [f"in/{n}" for n in images])


@on_linux
@pytest.mark.parametrize("cores", ["-j1", "-j2"])
def test_a_death_or_a_bug_costs_one_file(images, monkeypatch, cores):
    def fail(path):
        if "00000" in path:
            os.kill(os.getpid(), signal.SIGKILL)
        if "00002" in path:
            raise KeyError("oops")

    before_encoding(monkeypatch, fail)
    status, _, err = encode("-qr", cores, "in", "-o", "out")
    assert status == 1 and err.splitlines() == [
        "iwt: in/00000.pgm: its worker process died (signal 9)",
        "iwt: in/00002.pgm: internal error: KeyError: 'oops'",
    ]
    assert restored("out") == {name: images[name] for name in ("00001.pgm", "00003.pgm")}


def test_one_file_starts_no_worker(monkeypatch):
    monkeypatch.delattr(workers, "Workers")
    assert encode("-q", "in/00000.pgm") == SILENT


def test_a_slow_job_bounds_the_look_ahead():
    class FirstIsLast:
        capacity, held, started = 2, [], 0

        def start(self, lot, jobs, share):
            self.held.append((lot, jobs))
            self.started += len(jobs)
            return True

        def finished(self):
            lot, jobs = self.held.pop()
            if lot == 0:
                self.seen = self.started
            yield lot, [Done(job, None) for job in jobs]

        def close(self):
            pass

    executor, names = FirstIsLast(), [str(n) for n in range(2000)]
    events = runner.run(Work("verify", {}), map(Job, names), lambda *_: executor)
    assert [event.job.source for event in events] == names
    assert executor.seen == 512


@on_linux
def test_a_death_among_many_small_files_costs_one(monkeypatch):
    images = tiny_images("in", 40)
    before_encoding(monkeypatch, lambda path: "00013" in path and os.kill(os.getpid(), 9))
    failed = encode("-qr", "in", "-o", "out")
    assert failed == (1, b"", "iwt: in/00013.pgm: its worker process died (signal 9)\n")
    del images["00013.pgm"]
    assert (restored("out"), len(os.listdir("out"))) == (images, 39)


@pytest.mark.parametrize(
    ("number", "send", "status"),
    [
        (signal.SIGINT, os.killpg, 130),
        (signal.SIGTERM, os.kill, 143),
        (signal.SIGKILL, os.kill, -9),
    ],
)
def test_a_signal_leaves_no_worker_and_no_half_file(number, send, status):
    for name in ("a", "b", "c"):
        write_noise(f"in/{name}.pgm", 1500)
    with start(*ENCODE, "-q", "in/a.pgm", "in/b.pgm", "in/c.pgm", "-o", "out/") as process:
        wait_until(lambda: any(Path("out").glob(".*.iwt-part")))
        send(process.pid, number)
        # The pipe ends only when every worker, which holds it too, has gone.
        assert (process.communicate(timeout=30)[1], process.returncode) == (b"", status)
    assert set(os.listdir("out")) <= {"a.pgm.iwt", "b.pgm.iwt"}
    for name in os.listdir("out"):
        assert run("verify", "-q", f"out/{name}", "--against", "in") == SILENT


def test_a_full_disk_loses_nothing(images):
    write_noise("in/0.pgm", 200)
    big = Path("in/0.pgm").read_bytes()
    quota = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (4096, 4096))
    failed = spawn(*ENCODE, "-qr", "--rm", "in", "-o", "out", preexec_fn=quota)
    assert failed == (1, b"", "iwt: out/0.pgm.iwt: file too large\n")
    assert (files_in("in"), len(os.listdir("out")), restored("out")) == ({"0.pgm": big}, 4, images)


def test_a_closed_pipe_stops_the_workers():
    tiny_images("in", 300)
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        assert spawn(*ENCODE, "-r", "--json", "in", "-o", "out", stdout=pipe) == (1, None, "")
    assert len(os.listdir("out")) < 300 and not any(Path("out").glob(".*"))


def test_a_terminal_shows_progress_within_one_file():
    write_noise("big.pgm", 1100)
    master, slave = pty.openpty()
    shown = b""
    with start(*ENCODE, "big.pgm", stderr=slave, env=os.environ | {"TERM": "xterm"}):
        os.close(slave)
        with open(master, "rb", buffering=0) as terminal, suppress(OSError):
            while part := terminal.read(4096):
                shown += part
    assert re.search(rb"\r\[.{20}\] +\d+%  0/1 files", shown)
    assert b"\r\x1b[Kbig.pgm -> big.pgm.iwt" in shown
    assert "\r" not in encode("-f", "big.pgm").err


def test_the_bar_gives_rate_and_time_left():
    line = "[#####               ]  25%  1/8 files  2 MB/s  0:01:30 left"
    assert progress.bar(0.25, "1/8", 60e6, 30) == line


def test_dry_run_changes_nothing(images):
    status, out, err = encode("-r", "--dry-run", "--rm", "--all", "in", "-o", "out")
    assert out.decode().splitlines() == [
        f"in/{name} -> out/{name}.iwt: input would be removed" for name in images
    ]
    assert (status, err) == (0, "4 files would be encoded (4 removed), 0 skipped, 0 failed\n")
    assert (os.listdir(), files_in("in")) == (["in"], images)
    assert encode("--dry-run", "gone") == (1, b"", "iwt: gone: no such file or directory\n")


@pytest.mark.parametrize(
    ("patterns", "taken"),
    [
        ("--include *0.pgm", ["00000.pgm", "sub/00000.pgm"]),
        ("--include *0.pgm --exclude sub/", ["00000.pgm"]),
        ("--include sub/* --exclude *0.pgm", ["sub/00001.pgm"]),
    ],
)
def test_patterns_pick_the_same_files_both_ways(patterns, taken):
    tiny_images("in/sub", 2)
    encode("-r", "in", "-o", "out")
    assert encode("-qr", "in", "-o", "some", *patterns.split()) == SILENT
    assert run("decode", "-qr", "out", "-o", "picked", *patterns.split()) == SILENT
    assert sorted(restored("some")) == sorted(files_in("picked")) == taken


def test_resume_does_only_what_is_missing_or_wrong(images):
    encode("-r", "in", "-o", "out")
    os.unlink("out/00001.pgm.iwt")
    os.truncate("out/00002.pgm.iwt", 20)
    shutil.copy("in/00000.pgm", "in/00003.pgm")
    Path(f"out/.{'0' * 24}.iwt-part").touch()
    status, out, err = encode("-r", "--resume", "--json", "in", "-o", "out")
    assert [line["already_done"] for line in json_lines(out)] == [True, False, False, False]
    assert status == 0 and "; 1 already done" in err and not any(Path("out").glob(".*"))
    assert restored("out") == files_in("in") | {"00003.~1~.pgm": images["00003.pgm"]}


@pytest.mark.parametrize("flag", ["--rm", "--rm-recompressed"])
def test_rm_deletes_compressed_sources_too(images, flag):
    write_noise("in/p.png", 64)
    images = files_in("in")
    assert encode("-qr", flag, "in", "-o", "out") == SILENT
    assert run("decode", "-qr", "--rm", "out", "-o", "back") == SILENT
    assert (files_in("in"), files_in("out")) == ({}, {})
    assert files_in("back") == images


@pytest.mark.parametrize("again", ["in/00000.pgm", "./in//00000.pgm", "link/00000.pgm"])
@pytest.mark.parametrize("flag", ["-f", "--resume"])
def test_a_file_named_twice_is_done_once(images, again, flag):
    os.symlink("in", "link")
    status, _, err = encode("-q", "--rm", flag, "in/00000.pgm", again)
    assert status == 1 and err.endswith("is already the output of in/00000.pgm\n")
    assert restored("in") == {"00000.pgm": images["00000.pgm"]}


def test_hard_links_are_all_removed():
    write_noise("a.pgm", 300)
    os.link("a.pgm", "b.pgm")
    assert encode("-q", "--rm", "a.pgm", "b.pgm") == SILENT
    assert sorted(os.listdir()) == ["a.pgm.iwt", "b.pgm.iwt", "in"]


@pytest.mark.parametrize("flag", ["-f", "--resume"])
def test_outputs_above_their_inputs_are_not_inputs_and_replace_none(flag):
    os.makedirs("top/sub/sub/z")
    os.makedirs("top/sub/z")
    for name in ("sub/z/new", "sub/z/x", "z/x.iwt"):
        Path("top/sub", name).write_text(name)
    status, _, err = encode("-qr", "--all", "--rm", flag, "top/sub", "-o", "top")
    assert (status, err) == (
        1,
        "iwt: top/sub/sub/z/x: its output, top/sub/z/x.iwt, is also an input\n",
    )
    assert files_in("top").keys() == {"sub/z/new.iwt", "sub/sub/z/x", "z/x.iwt.iwt"}
    assert run("decode", "-q", "top/z/x.iwt.iwt", "-o", "-").out == b"z/x.iwt"


def test_names_that_differ_in_case_clash_only_if_they_are_one_file():
    shutil.copy("in/00000.pgm", "a.pgm")
    shutil.copy("in/00001.pgm", "in/A.pgm")
    os.mkdir("out")
    with suppress(FileExistsError):
        os.symlink("a.pgm.iwt", "out/A.pgm.iwt")  # as a file system that ignores case would have it
    status, _, err = encode("-qf", "--rm", "a.pgm", "in/A.pgm", "-o", "out")
    assert status == 1 and "already the output" in err and os.path.exists("in/A.pgm")


def test_salvage_names_the_tile_and_fails():
    write_noise("big.pgm", 1100)
    encode("big.pgm")
    data = bytearray(Path("big.pgm.iwt").read_bytes())
    data[len(data) // 2] ^= 1
    Path("big.pgm.iwt").write_bytes(data)
    status, out, _ = run("verify", "--json", "big.pgm.iwt")
    assert status == 1 and "tile" in json_lines(out)[0]["damage"][0]
    status, out, err = run("decode", "--salvage", "--json", "big.pgm.iwt", "-o", "saved.pgm")
    (line,) = json_lines(out)
    assert (status, line["status"], line["fidelity"]) == (1, "salvaged", None)
    assert re.search(r"iwt: big.pgm.iwt: .*tile \d", err)
    same = np.asarray(Image.open("saved.pgm")) == np.asarray(Image.open("big.pgm"))
    assert 0.75 <= same.mean() < 1


def test_against_mirrors_the_tree():
    tiny_images("in/sub", 2)
    encode("-r", "in", "-o", "out")
    assert run("verify", "-qr", "out", "--against", "in") == SILENT
    assert run("verify", "-q", "out/00002.pgm.iwt", "--against", "in/00002.pgm") == SILENT
    os.replace("in/sub/00000.pgm", "in/sub/00001.pgm")
    status, out, _ = run("verify", "-r", "--json", "out", "--against", "in")
    failed = [line["path"] for line in json_lines(out) if line["error"]]
    assert (status, failed) == (1, ["out/sub/00000.pgm.iwt", "out/sub/00001.pgm.iwt"])


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="sha256sum is not installed")
def test_sha256sum_accepts_the_manifest():
    os.mkdir("in/sub")
    for name in ("sub/new\nline", "back\\slash", " *space", "\udcff", "-", "return\r"):
        Path("in", name).write_bytes(os.fsencode(name))
    encode("-r", "--all", "in", "-o", "out")
    Path("sums").write_bytes(run("info", "-r", "--manifest", "out").out)
    check = partial(subprocess.run, ["sha256sum", "--strict", "-c", "../sums"], cwd="in")
    checked = check(capture_output=True)
    assert (checked.returncode, checked.stdout.count(b": OK\n")) == (0, 10)
    Path("in/back\\slash").write_text("other")
    assert check(capture_output=True).returncode == 1


def test_a_limit_is_named_and_can_be_raised():
    status, _, err = encode("in/00000.pgm", "--limit", "side=31")
    assert status == 1 and err.endswith(
        "over the limit of 31; if you trust the file, raise it with --limit side=N\n"
    )
    Path("wide.pbm").write_bytes(b"P4 4194312 1\n" + bytes(524289))
    assert "--limit side=N" in encode("wide.pbm").err
    assert encode("-q", "--exact", "--no-verify", "--limit=side=5M", "wide.pbm") == SILENT
    assert "--limit side=N" in run("info", "wide.pbm.iwt").err
    assert run("info", "--limit=side=5M", "wide.pbm.iwt").status == 0


def test_info_names_the_weights():
    write_noise("n.pgm", 48)
    run("encode", "n.pgm")
    weights = iwt.info("n.pgm.iwt").images[0].weights
    assert weights and f", weights {weights}, " in run("info", "n.pgm.iwt").out.decode()


@pytest.mark.parametrize(
    ("group", "name"),
    [("0::/a/b", "a/memory.max"), ("4:memory:/a/b", "memory/a/memory.limit_in_bytes")],
)
def test_a_control_group_limits_memory(tmp_path, group, name):
    limit = tmp_path / "sys/fs/cgroup" / name
    limit.parent.mkdir(parents=True)
    os.makedirs("proc/self")
    Path("proc/meminfo").write_text("MemTotal: 9 kB\nMemAvailable:   4 kB\n")
    Path("proc/self/cgroup").write_text(group)
    for text, usable in (("max", 3072), ("400", 300)):
        limit.write_text(text)
        assert usable_memory(tmp_path) == usable


def test_cores_and_memory_are_shared():
    needed = iwt.memory_needed("in/00000.pgm")
    cases = [(0.01, 100 * needed), (0.5, 100 * needed), (0.01, 2 * needed), (1, needed // 2)]
    assert [workers.allot("in/00000.pgm", iwt.Limits(), s, 8, m)[0] for s, m in cases] == [
        1,
        4,
        4,
        1,
    ]
    pool = workers.Workers(Work("verify", {}), None, cores=8, memory=2 * needed - 1)
    started = [pool.start(n, [Job("in/00000.pgm")], 0) for n in range(2)]
    pool.close()
    assert started == [True, False]


def test_the_estimate_sees_through_compression():
    samples = np.zeros((1000, 1000), np.uint16)
    Image.fromarray(samples).save("z.png")
    tifffile.imwrite("z.tif", samples, compression="zlib")
    tifffile.imwrite("raw.tif", samples)
    Path("z.iwt").write_bytes(iwt.encode(samples, effort="fast"))
    small, raw = iwt.memory_needed("missing"), iwt.memory_needed("raw.tif")
    Path("z.gz").write_bytes(gzip.compress(Path("raw.tif").read_bytes()))
    for name in "z.png", "z.tif", "z.gz", "z.iwt":
        assert iwt.memory_needed(name) == pytest.approx(raw, 0.01)
    assert raw > small + 2 * samples.nbytes
