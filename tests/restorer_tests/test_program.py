"""The restorer as a program: one file, damage, interruptions, and the launcher in a kit."""

import errno
import hashlib
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from restorer.program import files
from restorer.program.files import Job, Outcome, part_path, restore_file
from restorer.program.report import Report
from restorer_tests.running import (
    CODEC,
    GOLDEN,
    LAUNCHER,
    TIME,
    blob,
    mode_of,
    number,
    read_files,
    run_iwt,
    run_restorer,
    stat_record,
    stored_archive,
    write_files,
)

NOISE = random.Random(1).randbytes(100_000)


def restore_bytes(folder, archive):
    write_files(folder, {"a.iwt": archive})
    return run_restorer(folder / "a.iwt", folder / "a")


def flipped(data, place):
    changed = bytearray(data)
    changed[place] ^= 0x40
    return bytes(changed)


def test_a_file_gets_its_bytes_time_and_permissions(tmp_path):
    archive = stored_archive(b"text", stat_record(0o640))
    result = restore_bytes(tmp_path, archive)
    assert (result.returncode, result.stdout) == (0, "")
    assert result.stderr == "1 of 1 file restored, 0 problems\n"
    assert read_files(tmp_path) == {"a": b"text", "a.iwt": archive}
    assert (mode_of(tmp_path / "a"), (tmp_path / "a").stat().st_mtime_ns) == (0o640, TIME)


@pytest.mark.parametrize(
    ("archive", "out", "made"),
    [
        ("scan.tif.iwt", ".", "scan.tif"),
        ("scan.tif.iwt", "new/", "new/scan.tif"),
        ("scan.tif.iwt", "other.tif", "other.tif"),
        ("SCAN.TIF.IWT", ".", "SCAN.TIF"),
        ("scan.tif.iwt.~1~", ".", "scan.~1~.tif"),
        (".hidden.iwt.~1~", ".", ".hidden.~1~"),
        ("a.much too long for a suffix.iwt.~1~", ".", "a.much too long for a suffix.~1~"),
    ],
)
def test_the_name_of_the_result(tmp_path, archive, out, made):
    write_files(tmp_path, {archive: stored_archive(b"text")})
    assert run_restorer(archive, out, cwd=tmp_path).returncode == 0
    assert read_files(tmp_path).keys() == {archive, made}


def test_a_bare_array_is_named_npy_and_is_recognized_later(tmp_path):
    archive = GOLDEN / "arrays" / "fast-small.iwt"
    assert run_restorer(archive, tmp_path).returncode == 0
    assert read_files(tmp_path).keys() == {"fast-small.npy"}
    assert "1 already there" in run_restorer(archive, tmp_path).stderr


def test_a_large_deflated_remainder_is_inflated_in_chunks(tmp_path):
    content = bytes(3 << 20) + random.Random(2).randbytes(3 << 19) + bytes(2 << 20)
    assert restore_bytes(tmp_path, stored_archive(content, deflated=True)).returncode == 0
    assert (tmp_path / "a").read_bytes() == content


def test_a_wrong_hash_leaves_nothing(tmp_path):
    result = restore_bytes(tmp_path, stored_archive(b"text", digest=bytes(32)))
    assert result.returncode == 1
    assert "a.iwt: not restored: the result does not have the original's hash" in result.stderr
    assert read_files(tmp_path).keys() == {"a.iwt"}


@pytest.mark.parametrize(("there", "status"), [(b"text", 0), (b"other", 1), (b"", 1)])
def test_a_file_that_is_there_is_left_alone(tmp_path, there, status):
    write_files(tmp_path, {"a": there})
    before = (tmp_path / "a").stat()
    result = restore_bytes(tmp_path, stored_archive(b"text", stat_record(0o600)))
    assert result.returncode == status
    assert ("was left alone" in result.stderr) == (status == 1)
    assert (tmp_path / "a").read_bytes() == there
    assert (tmp_path / "a").stat().st_ctime_ns == before.st_ctime_ns


def test_nothing_is_written_through_a_dangling_link(tmp_path):
    (tmp_path / "a").symlink_to("elsewhere")
    assert restore_bytes(tmp_path, stored_archive(b"text")).returncode == 1
    assert not (tmp_path / "elsewhere").exists()


@pytest.mark.parametrize("has_hard_links", [True, False])
@pytest.mark.parametrize("is_raced", [True, False])
def test_the_name_is_taken_only_if_it_is_still_free(
    tmp_path, monkeypatch, has_hard_links, is_raced
):
    def refuse(*arguments):
        raise OSError(errno.EPERM, "no hard links here")

    def race(fraction):
        (tmp_path / "a").write_bytes(b"theirs")

    if not has_hard_links:
        monkeypatch.setattr(files.os, "link", refuse)
    archive = stored_archive(b"ours")
    write_files(tmp_path, {"a.iwt": archive})
    job = Job(str(tmp_path / "a.iwt"), len(archive), str(tmp_path / "a"))
    outcome = restore_file(job, part_path(job.target), race if is_raced else None)
    assert outcome.is_blocked == is_raced
    assert read_files(tmp_path) == {"a.iwt": archive, "a": b"theirs" if is_raced else b"ours"}


def test_a_full_disk_leaves_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    write_files(tmp_path, {"a.iwt": stored_archive(NOISE)})

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    result = run_restorer("a.iwt", "a", cwd=tmp_path, preexec_fn=limit)
    assert result.returncode == 1
    assert "a.iwt: not restored: File too large" in result.stderr
    assert read_files(tmp_path).keys() == {"a.iwt"}


def test_access_narrows_where_the_owner_cannot_be_set(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.EPERM, "not permitted")

    monkeypatch.setattr(files.os, "lchown", refuse)
    attr = b"attr" + blob(number(0o6764) + number(4321) + number(4321) + blob(b"") + blob(b""))
    write_files(tmp_path, {"a.iwt": stored_archive(b"text", stat_record(0o764) + attr)})
    job = Job(str(tmp_path / "a.iwt"), 0, str(tmp_path / "a"))
    assert restore_file(job, part_path(job.target)).unset == ["owner or group"]
    assert mode_of(tmp_path / "a") == 0o744


def test_access_narrows_where_the_acl_cannot_be_set(tmp_path):
    attr = number(0o664) + number(os.getuid()) + number(os.getgid()) + blob(b"") + blob(b"")
    attr += blob(b"system.posix_acl_access") + blob(b"no system takes this")
    result = restore_bytes(tmp_path, stored_archive(b"", stat_record(0o600) + b"attr" + blob(attr)))
    assert result.returncode == 0
    assert "the ACL of 1 item could not be restored" in result.stderr
    assert mode_of(tmp_path / "a") == 0o600


@pytest.mark.parametrize("place", [0, 8, 11, 30])
@pytest.mark.parametrize("zeros", [0, 700])
def test_the_spare_copy_stands_in_for_a_damaged_head(tmp_path, place, zeros):
    result = restore_bytes(tmp_path, flipped(stored_archive(NOISE), place) + bytes(zeros))
    assert result.returncode == 0
    assert "the spare copy was used" in result.stderr
    assert (tmp_path / "a").read_bytes() == NOISE


def test_a_stored_archive_is_not_taken_for_the_spare_copy(tmp_path):
    result = restore_bytes(tmp_path, flipped(stored_archive(stored_archive(b"inner")), 30))
    assert result.returncode == 1
    assert "its head fails its checksum" in result.stderr


@pytest.mark.parametrize(
    ("archive", "warning"),
    [
        (flipped(stored_archive(NOISE), -20), "the spare copy of its head is damaged"),
        (stored_archive(NOISE)[:-20], "its end is cut off"),
    ],
    ids=["damaged", "cut"],
)
def test_a_bad_spare_copy_is_only_a_warning(tmp_path, archive, warning):
    result = restore_bytes(tmp_path, archive)
    assert result.returncode == 0
    assert warning in result.stderr


@pytest.fixture(scope="module")
def with_parity(tmp_path_factory):
    folder = write_files(tmp_path_factory.mktemp("parity"), {"noise": NOISE})
    run_iwt("encode", "--all", "--parity", "10", folder / "noise")
    return (folder / "noise.iwt").read_bytes()


def test_an_archive_with_parity_is_read_even_without_its_head(tmp_path, with_parity):
    assert restore_bytes(tmp_path / "1", with_parity).stderr.startswith("1 of 1 file restored")
    assert restore_bytes(tmp_path / "2", flipped(with_parity, 20)).returncode == 0
    assert (tmp_path / "2" / "a").read_bytes() == NOISE


def test_repair_is_suggested_only_where_there_is_parity(tmp_path, with_parity):
    assert "`iwt repair` may mend it" in restore_bytes(tmp_path, flipped(with_parity, 5000)).stderr
    result = restore_bytes(tmp_path, flipped(stored_archive(NOISE), 5000))
    assert "fails its checksum" in result.stderr
    assert "iwt repair" not in result.stderr


def test_names_cannot_steer_a_terminal(tmp_path):
    name = os.fsdecode(b"a\x1b[2J\n\xff\xe2\x80\xae.iwt")
    write_files(tmp_path, {name: b"no archive"})
    result = run_restorer(name, "out", cwd=tmp_path)
    assert result.stderr.startswith(r"a\x1b[2J\n\xff\u202e.iwt: not restored: it does not start")


@pytest.mark.parametrize("arguments", [[], ["a"], ["a", "b", "--jobs", "0"], [".", "inside"]])
def test_wrong_usage(tmp_path, arguments):
    assert run_restorer(*arguments, cwd=tmp_path).returncode == 2
    assert not list(tmp_path.iterdir())


def test_a_missing_archive_and_a_missing_folder_are_named(tmp_path):
    result = run_restorer("a.iwt", "a", cwd=tmp_path)
    assert result.returncode == 1
    assert "a.iwt: not restored: No such file or directory\n" in result.stderr
    write_files(tmp_path, {"a.iwt": stored_archive(b"text")})
    assert "no/a: not restored: the folder" in run_restorer("a.iwt", "no/a", cwd=tmp_path).stderr


def test_help_says_that_it_is_slow():
    assert "It is slow" in run_restorer("--help").stdout


def test_progress_counts_parts_of_files_and_not_files_that_were_there():
    report = Report()
    there, large = Job("there.iwt", 5_000_000, "there"), Job("large.iwt", 4_000_000, "large")
    report.expect([there, large])
    report.finish(there, Outcome(was_there=True))
    report.advance(large, 0.25)
    expected = "1 of 2 files, 6.0 MB of 9.0 MB, about 30 minutes left; 25% of large.iwt"
    assert report.progress_line(elapsed=600) == expected


@pytest.fixture(scope="module")
def slow_tree(tmp_path_factory):
    """An archive that keeps the restorer busy, and after it one that takes no time."""
    folder = tmp_path_factory.mktemp("slow")
    slope = np.add.outer(np.arange(700), np.arange(700))
    np.save(folder / "a.npy", np.random.default_rng(0).normal(slope, 5).astype(np.int16))
    run_iwt("encode", "--effort", "max", "--rm", folder / "a.npy")
    return write_files(folder, {"b.iwt": stored_archive(b"text")})


def start(*arguments, **options):
    command = [sys.executable, LAUNCHER, *arguments]
    return subprocess.Popen(command, text=True, start_new_session=True, **options)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly(tmp_path, slow_tree, number):
    def hear_ctrl_c():  # A shell starts its background jobs deaf to it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = start("-j2", slow_tree, tmp_path, stderr=subprocess.PIPE, preexec_fn=hear_ctrl_c)
    wait_for((tmp_path / "b").exists)
    os.killpg(process.pid, number)
    errors = process.communicate(timeout=30)[1]
    assert process.returncode == 128 + number
    assert "Traceback" not in errors
    assert errors.endswith("Stopped. Run the same command again to go on from here.\n")
    assert read_files(tmp_path) == {"b": b"text"}


def test_a_terminal_shows_progress(tmp_path, slow_tree):
    ours, theirs = os.openpty()
    process = start("-j2", slow_tree, tmp_path, stderr=theirs)
    os.close(theirs)
    try:
        shown = b""
        while b"\r1 of 2 files" not in shown:
            shown += os.read(ours, 1000)
    finally:
        process.terminate()
        process.wait()
        os.close(ours)
    assert b"0% of a.npy.iwt" in shown


@pytest.mark.skipif(sys.platform != "linux", reason="finds the worker through /proc")
def test_a_worker_that_is_killed_costs_only_its_file(tmp_path, slow_tree):
    command = [sys.executable, "-c", WITH_START_METHOD, "fork", LAUNCHER, "-j1", slow_tree]
    process = subprocess.Popen([*command, tmp_path], stderr=subprocess.PIPE, text=True)

    def children():
        found = []
        for status in Path("/proc").glob("[0-9]*/status"):
            try:
                if f"\nPPid:\t{process.pid}\n" in status.read_text():
                    found.append(int(status.parent.name))
            except OSError:
                continue
        return found

    os.kill(wait_for(children)[0], signal.SIGKILL)
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert "a.npy.iwt: not restored: its process was ended" in errors
    assert read_files(tmp_path) == {"b": b"text"}


WITH_START_METHOD = """
import multiprocessing, runpy, sys
multiprocessing.set_start_method(sys.argv[1])
sys.argv = sys.argv[2:]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_kit_works_from_anywhere_and_is_not_changed(tmp_path, method):
    kit = tmp_path / "iwt-kit"
    no_caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(CODEC / "restorer", kit / "restorer", ignore=no_caches)
    shutil.copytree(CODEC / "iwt" / "weights", kit / "weights", ignore=no_caches)
    shutil.copy(LAUNCHER, kit)
    before = read_files(kit).keys()
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}
    archive = GOLDEN / "files" / "jpeg-wrapped.iwt"
    command = [sys.executable, "-c", WITH_START_METHOD, method, kit / "restore.py", archive, "out"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    expected = json.loads((GOLDEN / "manifest.json").read_text())["files"]["jpeg-wrapped"]["bytes"]
    assert hashlib.sha256((tmp_path / "out").read_bytes()).hexdigest() == expected
    assert read_files(kit).keys() == before


def test_it_says_so_if_numpy_is_missing():
    command = [sys.executable, "-I", "-S", LAUNCHER, "a", "b"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("The restorer needs NumPy")
