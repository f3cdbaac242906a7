"""Sequences after which an audit once said more than it knew, or a run lost history."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from collecting import CATALOGUE, contents, failures, iwt_, ok, restored, write

import iwt

pytestmark = pytest.mark.usefixtures("here")


def test_force_keeps_the_earlier_version():
    write("in", {"f": "1"})
    ok("encode -a in -o out")
    write("in", {"f": "22"})
    assert b"f.~1~.iwt" in iwt_("encode -a -f --dry-run in -o out").out
    ok("encode -a -f in -o out")
    assert contents(restored("out --as-of 1")) == {"f": b"1"}


def test_a_rebuilt_catalogue_does_not_hide_a_loss():
    write("in", {"f": "1", "g": "2"})
    ok("encode -a --rm in -o out")
    shutil.copytree("out", "copy")
    CATALOGUE.write_bytes(CATALOGUE.read_bytes().replace(b"\tg\t", b"\tx\t"))
    os.remove("out/g.iwt")
    said = ok("encode -a in -o out", "verify -r out")
    assert "rebuilt after damage" in said and "Completeness was not checked" in said
    ok("repair -r out --from copy")
    os.remove(f"{CATALOGUE}.~1~")
    assert "not checked" not in ok("verify -r out")
    assert contents(restored()) == {"f": b"1", "g": b"2"}


def test_a_lost_box_is_not_passed_in_silence():
    write("in", {"f": "1"})
    assert "Completeness was not checked" in ok("encode -a in -o boxes/1", "verify -r boxes")


def test_a_killed_run_leaves_earlier_runs_restorable():
    write("in", {"f": "1"})
    ok("encode -a in -o out")
    write("in", {"f": "22"})
    killed = iwt.TreeEncoding("out")
    (file,) = killed.add("in")
    list(killed.start())
    iwt.encode_file(file.source, file.target, resume=True, store_any=True)
    killed.close()
    assert contents(restored("out --as-of 1")) == {"f": b"1"}
    assert failures("verify -r out")


def test_one_shared_name_does_not_make_two_sources_one():
    write("x", {"a": "1", "README": "2"})
    write("y", {"c": "3", "README": "44"})
    assert "--relative" in ok("encode -a x -o other", "encode -a y -o other")
    ok("encode -a x -o out")
    shutil.rmtree("x")
    ok("encode -a y -o out")
    assert contents(restored("out --as-of last")).keys() == {"a", "c", "README"}


def test_an_empty_source_gets_a_warning():
    write("in", {"f": "1"})
    ok("encode -a in -o out")
    os.remove("in/f")
    assert "not mounted" in ok("encode -qa in -o out")


@pytest.mark.parametrize("ruin", [lambda data: data[:30], lambda data: bytes(range(100))])
def test_a_ruined_archive_comes_back_from_a_copy(ruin):
    write("in", {"f": "second"})
    ok("encode -a in -o out")
    shutil.copytree("out", "copy")
    sound = Path("out/f.iwt").read_bytes()
    Path("out/f.iwt").write_bytes(ruin(sound))
    ok("repair -r out --from copy", "verify -r out")
    assert Path("out/f.iwt").read_bytes() == sound


def test_the_manifest_of_the_last_run_fits_the_source():
    write("in", {"f": "1", "gone": "2", "back\\slash": "3"})
    ok("encode -a in -o out")
    write("in", {"f": "22"})
    os.remove("in/gone")
    ok("encode -a in -o out")
    manifest = iwt_("ls --manifest out --as-of last").out
    subprocess.run(["sha256sum", "-c", "--quiet"], input=manifest, cwd="in", check=True)
    assert len(manifest.splitlines()) == 2
