"""`decode -a --as-of` gives the tree as a run saw it, and `ls` tells what each run found."""

import os
import shutil
import subprocess
from datetime import date, timedelta
from pathlib import Path

import pytest

from trees.collecting import (
    CATALOGUE,
    checked_by_awk,
    contents,
    failures,
    iwt_,
    listing,
    ok,
    picture,
    restored,
    snapshot,
    write,
)

pytestmark = pytest.mark.usefixtures("here")


def seal_bag():
    script = "find data -type f -exec sha256sum {} + > manifest-sha256.txt"
    subprocess.run(script, shell=True, cwd="bag", check=True)


def is_valid_bag(root):
    """Each file of the manifest is right, and the payload has no other."""
    command = ["sha256sum", "-c", "manifest-sha256.txt"]
    checked = subprocess.run(command, cwd=root, capture_output=True, text=True)
    listed = {line.removesuffix(": OK") for line in checked.stdout.splitlines()}
    files = (path for path in Path(root, "data").rglob("*") if path.is_file())
    return checked.returncode == 0 and listed == {str(path.relative_to(root)) for path in files}


@pytest.fixture
def bags(here):
    """The snapshots of a bag at five runs."""
    write("bag", {"bagit.txt": "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"})
    write("bag/data", {"scan.pgm": picture(1), "draft": "words", "old/plate.pgm": picture(2)})
    changes = (
        lambda: os.mkdir("bag/data/empty"),
        lambda: write("bag/data", {"scan.pgm": picture(3), "added": "new"}),
        lambda: os.unlink("bag/data/draft"),
        lambda: os.rename("bag/data/old", "bag/data/new"),
        lambda: write("bag/data", {"scan.pgm": picture(1), "draft": "other words"}),
    )
    states = []
    for change in changes:
        change()
        seal_bag()
        states.append(snapshot("bag"))
        ok("encode -a bag -o out")
    return states


def test_a_bag_restores_valid_as_of_every_run(bags):
    for number, state in enumerate(bags, 1):
        assert snapshot(restored(f"out --as-of {number}")) == state
        assert is_valid_bag("back")
    assert snapshot(restored("out --as-of last")) == bags[-1]


def test_a_plain_restore_gives_everything_and_mentions_as_of(bags):
    assert "--as-of" in ok("decode -a out -o back")
    assert not is_valid_bag("back")
    ever = {facts[4] for state in bags for facts in state.values() if facts[4]}
    assert set(contents("back").values()) - {None} == ever
    files = {name for name, data in contents("back").items() if data is not None}
    assert checked_by_awk(CATALOGUE, "back") == files


def test_as_of_is_not_mentioned_if_it_would_give_the_same():
    write("in", {"a": "1"})
    ok("encode -a in -o out")
    write("in", {"b": "2"})
    os.chmod("in/a", 0o600)
    ok("encode -a --rm in -o out", "encode -a in -o out")
    assert "--as-of" not in ok("decode -a out -o back")


def test_ls_needs_only_the_catalogue(bags):
    os.mkdir("alone")
    shutil.copy(CATALOGUE, "alone")
    for number, state in enumerate(bags, 1):
        sizes = {name: len(facts[4]) for name, facts in state.items() if facts[4]}
        assert {e["path"]: e["size"] for e in listing(f"alone --as-of {number}")} == sizes
    counts = [(run["added"], run["changed"], run["gone"]) for run in listing("alone --runs")]
    assert counts == [(5, 0, 0), (1, 2, 0), (0, 1, 1), (1, 1, 1), (1, 2, 0)]


def test_a_date_chooses_the_runs_up_to_it(bags):
    tomorrow = date.today() + timedelta(days=1)
    assert snapshot(restored(f"out --as-of {tomorrow}")) == bags[-1]


@pytest.mark.parametrize(("as_of", "status"), [("0", 1), ("2", 1), ("2001-01-01", 1), ("x", 2)])
def test_a_run_that_never_was_restores_nothing(as_of, status):
    write("in", {"a": "1"})
    ok("encode -a in -o out")
    assert iwt_(f"decode -a --as-of {as_of} out -o back").status == status
    assert not os.path.exists("back")


def test_each_run_has_its_own_times_modes_and_hard_links():
    write("in", {"a": "same", "sub/b": "other"})
    changes = (
        lambda: os.link("in/a", "in/twin"),
        lambda: os.chmod("in/a", 0o600),
        lambda: os.utime("in/sub/b", (0, 1000)),
        lambda: os.chmod("in/sub", 0o700),
        lambda: os.link("in/sub/b", "in/late"),
    )
    states = []
    for change in changes:
        change()
        states.append(snapshot("in"))
        ok("encode -a in -o out")
    for number, state in enumerate(states, 1):
        assert snapshot(restored(f"out --as-of {number}")) == state, number


def test_hard_links_that_parted_are_still_links_in_the_earlier_run():
    write("in", {"a": "same"})
    os.link("in/a", "in/twin")
    first = snapshot("in")
    ok("encode -a in -o out")
    os.replace(shutil.copy2("in/a", "apart"), "in/twin")
    ok("encode -a in -o out")
    assert snapshot(restored("out --as-of 2")) == snapshot("in")
    assert snapshot(restored("out --as-of 1")) == first


@pytest.mark.parametrize(("output", "archive"), [("-o out", "out"), ("", "in")])
def test_files_that_rm_removed_still_belong_to_the_tree(output, archive):
    write("in", {"a": "1", "sub/b": "2"})
    first = contents("in")
    ok(f"encode -a --rm in {output}")
    write("in", {"c": "3"})
    ok(f"encode -a in {output}", f"encode -a in {output}")
    assert contents(restored(f"{archive} --as-of last")) == first | {"c": b"3"}
    assert contents(restored(f"{archive} --as-of 1")) == first


@pytest.mark.parametrize(
    ("words", "gone"),
    [
        ("other", set()),
        ("in --exclude sub", {"a.txt"}),
        ("in --exclude '*.txt'", {"sub/c.dat"}),
        ("in --include '*.txt'", {"a.txt", "sub/b.txt"}),
        ("in", {"a.txt", "sub/b.txt", "sub/c.dat"}),
    ],
)
def test_a_run_says_nothing_of_what_it_did_not_walk(words, gone):
    files = {"a.txt": "1", "sub/b.txt": "2", "sub/c.dat": "3"}
    write("in", files | {"stays.txt": "4"})
    first = contents("in")
    ok("encode -a in -o out")
    os.mkdir("other")
    for name in files:
        os.unlink(f"in/{name}")
    ok(f"encode -a {words} -o out")
    assert contents(restored("out --as-of last")).keys() == first.keys() - gone


def test_a_list_of_files_says_nothing_of_the_others():
    write("in", {"a": "1", "b": "2"})
    Path("list").write_text("in/a\n")
    ok("encode -a --relative in -o out")
    os.unlink("in/b")
    ok("encode -a --files-from list -o out")
    assert contents(restored("out/in --as-of last")) == {"a": b"1", "b": b"2"}


@pytest.mark.parametrize("harm", ["missing", "swapped"])
def test_only_the_runs_that_need_a_lost_archive_fail(harm):
    for text in "first", "second":
        write("in", {"a": text})
        ok("encode -a in -o out")
    os.unlink("out/a.~1~.iwt")
    if harm == "swapped":
        shutil.copy("out/a.iwt", "out/a.~1~.iwt")
    assert harm in failures("decode -a --as-of 1 out -o first")["out/a.~1~.iwt"]
    assert snapshot(restored("out --as-of 2")) == snapshot("in")
