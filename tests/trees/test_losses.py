"""What is lost, or was never archived, stays a fault until it is made good or given up."""

import os
import re
import shutil
from pathlib import Path

import pytest

from running import SILENT, files_in, tiny_images
from trees.collecting import (
    CATALOGUE,
    contents,
    failures,
    iwt_,
    listing,
    ok,
    opening,
    restored,
    sha256,
    snapshot,
    write,
)

pytestmark = pytest.mark.usefixtures("here")


def make(kind, path, text):
    if kind == "link":
        os.symlink(text, path)
    else:
        write(".", {f"{path}/y" if kind == "folder" else path: text})


@pytest.mark.parametrize("flags", ["", "--rm", "-f", "--quick"])
@pytest.mark.parametrize("second", ["file", "folder", "link"])
@pytest.mark.parametrize("first", ["file", "folder"])
def test_a_loss_is_not_forgotten_when_something_takes_its_name(first, second, flags):
    make(first, "in/x", "lost")
    ok("encode -a --rm in -o out")
    shutil.rmtree("out/x") if first == "folder" else os.unlink("out/x.iwt")
    shutil.rmtree("in/x", ignore_errors=True)
    make(second, "in/x", "newer")
    wanted = contents("in")
    for _ in range(2):
        ok(f"encode -a {flags} in -o out")
        [(path, error)] = failures("verify -r out").items()
        assert "missing" in error
    assert [each["sha256"] for each in listing("out") if each["archive"] == path] == [
        sha256(b"lost")
    ]
    assert failures("decode -a out -o all").keys() == {path}
    assert contents("all").items() >= wanted.items()
    ok(f"forget out {path}")
    assert iwt_("verify -qr out") == SILENT


def test_the_run_that_takes_the_name_of_a_lost_archive_says_so():
    write("in", {"a.txt": "lost"})
    ok("encode -a --rm in -o out")
    os.unlink("out/a.txt.iwt")
    write("in", {"a.txt": "newer"})
    assert "earlier archive is missing" in ok("encode -qa in -o out")
    assert failures("verify -r out").keys() == {"out/a.~1~.txt.iwt"}


def test_a_loss_is_made_good_from_the_original():
    write("in", {"a": "1"})
    ok("encode -a in -o out")
    os.unlink("out/a.iwt")
    assert iwt_("encode -qa in -o out") == iwt_("verify -qr out") == SILENT
    assert snapshot(restored()) == snapshot("in")


@pytest.mark.parametrize("second", ["file", "folder", "link"])
def test_a_replaced_link_is_kept(second):
    os.mkdir("in")
    os.symlink("first target", "in/x")
    before = snapshot("in")
    ok("encode -a in -o out")
    os.unlink("in/x")
    make(second, "in/x", "newer")
    ok("encode -a in -o out", "encode -a in -o out")
    assert contents(restored()) == contents("in") | {"x.~1~": "first target"}
    assert snapshot(restored("out --as-of 1")) == before
    assert snapshot(restored("out --as-of last")) == snapshot("in")


@pytest.fixture
def failed_edit(here):
    write("in", {"a": "first", "b": "other"})
    ok("encode -a in -o out")
    write("in", {"a": "edited"})
    with opening(refused={"in/a"}):
        assert failures("encode -a in -o out").keys() == {"in/a"}


@pytest.mark.usefixtures("failed_edit")
@pytest.mark.parametrize(
    "later",
    [
        "encode -a elsewhere -o out",
        "encode -a elsewhere -o out/box",
        "encode -a in -o out --exclude a",
        "encode -a in -o out --include b",
        "forget out b",
    ],
)
def test_a_failure_outlasts_runs_that_do_not_try_again(later):
    write("elsewhere", {"c": "third"})
    ok(later)
    for words in "verify -r out", "decode -a out -o all", "decode -a --as-of last out -o last":
        assert "could not archive a" in failures(words)[str(CATALOGUE)]


@pytest.mark.usefixtures("failed_edit")
@pytest.mark.parametrize("flags", ["", "--quick", "--include a"])
def test_a_failure_ends_when_the_file_is_archived(flags):
    ok(f"encode -a {flags} in -o out")
    assert iwt_("verify -qr out --against in") == SILENT
    assert [run["failed"] for run in listing("out --runs")] == [0, 1, 0]
    assert contents(restored("out --as-of 1"))["a"] == b"first"
    assert failures("decode -a --as-of 2 out -o second")


@pytest.mark.usefixtures("failed_edit")
def test_a_failure_can_be_given_up():
    ok("forget --failures out")
    assert iwt_("verify -qr out") == SILENT
    assert contents(restored())["a"] == b"first"


@pytest.mark.parametrize("removal", ["", "--rm"])
def test_what_is_forgotten_is_neither_expected_nor_restored(removal):
    write("in", {"a": "1", "box/b": "2", "box/c": "3"})
    ok("encode -a --rm in -o out")
    os.unlink("out/box/b.iwt")
    ok(f"forget {removal} out box")
    assert os.path.exists("out/box/c.iwt") == (not removal)
    os.rmdir("in/box")
    for _ in range(2):
        assert iwt_("verify -qr out") == SILENT
        assert contents(restored()) == {"a": b"1"}
        ok("encode -a in -o out")
    assert sha256(b"2") in CATALOGUE.read_text()
    assert failures("decode -a --as-of 1 out -o first").keys() == {"first/box/b", "first/box/c"}


@pytest.mark.parametrize("mover", ["user", "run"])
def test_a_forgotten_archive_stays_forgotten_when_its_folder_moves(mover):
    write("in", {"box/a": "forgotten", "box/b": "kept"})
    ok("encode -a in -o out", "forget out box/a")
    shutil.rmtree("in/box")
    if mover == "user":
        os.rename("out/box", "out/crate")
    else:
        write("in", {"box": "now a file"})
    for _ in range(2):
        ok("verify -r out", "encode -a in -o out")
    assert b"forgotten" not in contents(restored()).values()


def test_a_forgotten_archive_stays_forgotten_when_its_name_is_taken():
    write("in", {"a": "forgotten"})
    ok("encode -a in -o out", "forget out a")
    write("in", {"a": "newer"})
    ok("encode -a in -o out")
    assert contents(restored()) == {"a": b"newer"}


def test_one_name_is_forgotten_twice():
    write("in", {"stays": "words"})
    for text, removal in ("first", "--rm"), ("second", ""):
        write("in", {"a": text})
        ok("encode -a in -o out", f"forget {removal} out a")
    assert iwt_("verify -qr out") == SILENT


def test_missing_swapped_and_unlisted_files_are_named():
    tiny_images("in", 5)
    iwt_("encode -a --rm in -o out")
    os.rename("out/00000.pgm.iwt", "out/stray.iwt")
    shutil.copy("out/00001.pgm.iwt", "out/00002.pgm.iwt")
    for words in "verify -r out", "verify -r .", "decode -a --rm out -o back":
        found = {Path(path).name: error for path, error in failures(words).items()}
        assert found.keys() == {"00000.pgm.iwt", "00002.pgm.iwt", "stray.iwt"}
        assert "missing" in found["00000.pgm.iwt"] and "swapped" in found["00002.pgm.iwt"]
    assert sorted(os.listdir("out")) == [CATALOGUE.name, "00002.pgm.iwt", "stray.iwt"]
    assert len(os.listdir("back")) == 5


def test_a_second_run_forgets_no_loss_and_lists_what_is_new():
    images = tiny_images("in", 3)
    iwt_("encode -a --rm in -o out")
    os.unlink("out/00000.pgm.iwt")
    Path("in/00001.pgm").write_text("new")
    iwt_("encode -r --all --resume --rm -f in -o out")
    Path("in/00002.pgm").write_text("new")
    assert iwt_("encode -a in -o out").status == 0
    assert failures("verify -r out").keys() == {"out/00000.pgm.iwt"}
    CATALOGUE.write_bytes(re.sub(rb"(?m)^(file.*\t00000)", rb"#\1", CATALOGUE.read_bytes()))
    assert iwt_("decode -qa out -o back") == SILENT
    assert set(files_in("back").values()) == {b"new", images["00001.pgm"], images["00002.pgm"]}


@pytest.mark.parametrize("first", ["file", "folder", "link"])
@pytest.mark.parametrize("second", ["file", "folder", "link"])
def test_a_name_that_changes_its_kind(first, second):
    for words, kind in ("old", first), ("newer", second):
        shutil.rmtree("in", ignore_errors=True)
        os.makedirs("in/x" if kind == "folder" else "in")
        if kind == "link":
            os.symlink(words, "in/x")
        else:
            Path("in/x/y" if kind == "folder" else "in/x").write_text(words)
        assert iwt_("encode -a in -o out").status == 0
    assert iwt_("verify -qr out --against in") == SILENT
    assert iwt_("decode -qa out -o back") == SILENT
    assert (b"old" in files_in("back").values()) == (first != "link")
    assert snapshot("back")["x"] == snapshot("in")["x"]
