"""`--quick` reads only the files that look changed, and never vouches for a deletion."""

import os
import shutil
from pathlib import Path

import pytest

from running import SILENT
from trees.collecting import (
    contents,
    failures,
    flip,
    iwt_,
    ok,
    opening,
    restored,
    snapshot,
    write,
)

pytestmark = pytest.mark.usefixtures("archive")


@pytest.fixture
def archive(here):
    write("in", {"a": "first", "b": "second", "sub/c": "third"})
    ok("encode -a in -o out")


def read_by(words):
    """The originals and the archives that the command opens."""
    with opening() as opened:
        ok(words)
    return {path for path in opened if os.path.isfile(path) and ".iwt-catalogue" not in path}


def rot(path):
    before = os.stat(path)
    Path(path).write_bytes(Path(path).read_bytes().upper())
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_unchanged_files_and_their_archives_are_not_opened():
    assert read_by("encode -a --quick in -o out") == set()
    assert read_by("encode -a in -o out") >= {"in/a", "in/b", "in/sub/c"}


@pytest.mark.parametrize(
    "change",
    [
        lambda: write("in", {"a": "longer than it was"}),
        lambda: os.utime("in/a", ns=(0, os.stat("in/a").st_mtime_ns + 1000)),
        lambda: os.chmod("in/a", 0o600),
        lambda: os.unlink("out/a.iwt"),
        lambda: os.truncate("out/a.iwt", 0),
    ],
    ids=["content", "time", "mode", "lost archive", "emptied archive"],
)
def test_what_looks_changed_is_read(change):
    change()
    read = read_by("encode -a --quick in -o out")
    assert {path for path in read if path.startswith("in/")} == {"in/a"}
    assert snapshot(restored("out --as-of last")) == snapshot("in")


def test_new_and_deleted_files_are_recorded():
    os.rename("in/sub/c", "in/d")
    assert "1 new, 0 changed, 2 unchanged, 1 gone" in ok("encode -a --quick in -o out")
    assert snapshot(restored("out --as-of last")) == snapshot("in")


def test_a_hard_link_that_was_replaced_by_a_copy_is_noticed():
    os.link("in/a", "in/twin")
    ok("encode -a --quick in -o out")
    assert snapshot(restored("out --as-of last")) == snapshot("in")
    os.replace(shutil.copy2("in/a", "apart"), "in/twin")
    ok("encode -a --quick in -o out")
    assert snapshot(restored("out --as-of last")) == snapshot("in")


def test_only_a_full_run_sees_rot():
    rot("in/a")
    assert iwt_("encode -qa --quick in -o out") == SILENT
    assert "rotted" in failures("encode -a in -o out")["in/a"]


def test_a_file_that_changed_unseen_is_not_deleted():
    rot("in/a")
    ok("encode -a --quick in -o out")
    assert failures("encode -a --quick --rm in -o out").keys() == {"in/a"}
    assert contents("in") == {"a": b"FIRST", "sub": None}
    assert contents(restored("out --as-of 1"))["a"] == b"first"


@pytest.mark.parametrize("at", [10, -8])
def test_an_archive_that_decayed_unseen_does_not_cost_its_original(at):
    wanted = contents("in")
    flip("out/a.iwt", at)
    ok("encode -a --quick --rm in -o out")
    assert contents("in") == {"sub": None}
    assert contents(restored("out --as-of last")) == wanted


def test_a_quick_run_after_rm_keeps_the_removed_files():
    wanted = contents("in")
    ok("encode -a --rm in -o out")
    assert iwt_("encode -qa --quick in -o out") == SILENT
    assert contents(restored("out --as-of last")) == wanted
