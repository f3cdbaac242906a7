"""`repair -r --from` brings back what the catalogue lists, and the catalogue itself."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from running import SILENT, files_in
from trees.collecting import (
    CATALOGUE,
    contents,
    failures,
    flip,
    iwt_,
    ok,
    picture,
    restored,
    snapshot,
    write,
)

pytestmark = pytest.mark.usefixtures("here")
REPAIR = "repair -r out --from copy"


def exchange(one, other):
    os.rename(one, "between")
    os.rename(other, one)
    os.rename("between", other)


def spoil_line(catalogue, word):
    flip(catalogue, Path(catalogue).read_bytes().index(word) + 1)


def drop_line(catalogue, word):
    lines = Path(catalogue).read_bytes().splitlines(keepends=True)
    Path(catalogue).write_bytes(b"".join(line for line in lines if word not in line))


ARCHIVE_HARMS = {
    "missing": lambda: os.unlink("out/a.pgm.iwt"),
    "swapped": lambda: shutil.copy("out/box/b.pgm.iwt", "out/a.pgm.iwt"),
    "exchanged": lambda: exchange("out/a.pgm.iwt", "out/box/b.pgm.iwt"),
    "emptied": lambda: [os.truncate(path, 0) for path in Path("out").rglob("*.iwt")],
    "flipped": lambda: flip("out/a.pgm.iwt", -30),
    "folder deleted": lambda: shutil.rmtree("out/box"),
}
CATALOGUE_HARMS = {
    "missing": lambda: CATALOGUE.unlink(),
    "emptied": lambda: os.truncate(CATALOGUE, 0),
    "cut short": lambda: os.truncate(CATALOGUE, CATALOGUE.stat().st_size * 2 // 3),
    "bad line": lambda: spoil_line(CATALOGUE, b"box/link"),
    "lost line": lambda: drop_line(CATALOGUE, b"box/link"),
    "bad title": lambda: spoil_line(CATALOGUE, b"iwt-catalogue"),
    "bad run": lambda: spoil_line(CATALOGUE, b"finished"),
    "bad end": lambda: flip(CATALOGUE, -4),
}
each_archive_harm = pytest.mark.parametrize("harm", ARCHIVE_HARMS)
each_catalogue_harm = pytest.mark.parametrize("harm", CATALOGUE_HARMS)


@pytest.fixture
def first(here):
    """The snapshot of a tree that has an archive and a copy of that."""
    write("in", {"a.pgm": picture(1), "box/b.pgm": picture(2), "box/deep/c": "words"})
    os.symlink("b.pgm", "in/box/link")
    os.chmod("in/box/deep", 0o700)
    ok("encode -a in -o out")
    shutil.copytree("out", "copy")
    return snapshot("in")


def run_again(archive):
    write("in", {"a.pgm": picture(3), "later": "more"})
    ok(f"encode -a in -o {archive}")


def archives_in(root):
    return {name: data for name, data in files_in(root).items() if name.endswith(".iwt")}


def assert_whole(*states):
    assert iwt_("verify -qr out") == SILENT
    for number, state in enumerate(states, 1):
        assert snapshot(restored(f"out --as-of {number}")) == state


@each_archive_harm
@pytest.mark.parametrize("jobs", [1, 2])
def test_archives_get_their_very_bytes_back(first, harm, jobs):
    copy = snapshot("copy")
    ARCHIVE_HARMS[harm]()
    harmed = snapshot("out")
    assert failures("repair -r out")
    iwt_(f"{REPAIR} --dry-run")
    assert snapshot("out") == harmed
    ok(f"{REPAIR} -j{jobs}")
    assert files_in("out") == files_in("copy") and snapshot("copy") == copy
    assert os.stat("out/box/deep").st_mode == os.stat("in/box/deep").st_mode
    assert_whole(first)


@each_catalogue_harm
@pytest.mark.parametrize("also", [None, "missing", "folder deleted"])
def test_the_catalogue_gets_its_very_bytes_back(first, harm, also):
    CATALOGUE_HARMS[harm]()
    if harm != "missing":
        assert str(CATALOGUE) in failures("repair -r out")
    if also:
        ARCHIVE_HARMS[also]()
    harmed = snapshot("out")
    iwt_(f"{REPAIR} --dry-run")
    assert snapshot("out") == harmed
    ok(REPAIR)
    assert files_in("out").items() >= files_in("copy").items()
    assert_whole(first)


def test_an_archive_that_lost_everything_comes_back(first):
    shutil.rmtree("out")
    os.mkdir("out")
    ok(REPAIR)
    assert_whole(first)


def test_a_subfolder_is_repaired_from_the_same_subfolder(first):
    shutil.rmtree("out/box/deep")
    ok("repair -r out/box --from copy/box")
    assert_whole(first)


def test_a_copy_in_which_a_folder_was_moved_has_its_archives(first):
    os.rename("copy/box", "copy/crate")
    shutil.rmtree("out/box")
    ok(REPAIR)
    assert_whole(first)


def test_the_copy_that_has_the_listed_permissions_is_preferred(first):
    os.chmod("in/a.pgm", 0o600)
    ok("encode -a in -o out")
    shutil.copytree("out", "second")
    os.unlink("out/a.pgm.iwt")
    ok(f"{REPAIR} --from second")
    assert_whole(first, snapshot("in"))


def test_foreign_content_that_took_a_name_is_kept(first):
    write(".", {"foreign": "the only copy"})
    ok("encode --all --rm foreign")
    os.replace("foreign.iwt", "out/a.pgm.iwt")
    ok(REPAIR)
    assert_whole(first)
    assert b"the only copy" in contents(restored()).values()


def test_an_older_copy_gives_the_earlier_version_under_its_new_name(first):
    run_again("out")
    before = files_in("out")
    os.unlink("out/a.~1~.pgm.iwt")
    ok(REPAIR)
    assert files_in("out") == before
    assert_whole(first, snapshot("in"))


@pytest.mark.usefixtures("first")
@pytest.mark.parametrize("harm", ["missing", "swapped", "emptied", "flipped"])
def test_an_older_copy_is_never_passed_off_as_the_later_version(harm):
    run_again("out")
    ARCHIVE_HARMS[harm]()
    harmed = archives_in("out").get("a.pgm.iwt")
    assert "out/a.pgm.iwt" in failures(REPAIR)
    assert archives_in("out").get("a.pgm.iwt") == harmed


@each_archive_harm
def test_a_newer_copy_gives_the_listed_version(first, harm):
    before = files_in("out")
    run_again("copy")
    ARCHIVE_HARMS[harm]()
    ok(REPAIR)
    assert files_in("out") == before
    assert_whole(first)


@pytest.mark.parametrize("harm", ["cut short", "bad line", "lost line", "bad run", "bad end"])
def test_a_newer_copy_repairs_the_catalogue(first, harm):
    run_again("copy")
    CATALOGUE_HARMS[harm]()
    ok(REPAIR)
    assert_whole(first)


@pytest.mark.parametrize("harm", ["missing", "emptied"])
def test_a_newer_copy_replaces_a_catalogue_of_which_nothing_is_left(first, harm):
    run_again("copy")
    CATALOGUE_HARMS[harm]()
    ok(REPAIR)
    assert_whole(first, snapshot("in"))


@pytest.mark.parametrize("harm", ["bad line", "lost line", "bad title", "bad run"])
def test_an_older_copy_repairs_the_lines_that_it_has(first, harm):
    run_again("out")
    CATALOGUE_HARMS[harm]()
    ok(REPAIR)
    assert_whole(first, snapshot("in"))


@pytest.mark.usefixtures("first")
@pytest.mark.parametrize(
    "harm",
    [
        lambda: spoil_line(CATALOGUE, b"later"),
        CATALOGUE_HARMS["cut short"],
        CATALOGUE_HARMS["emptied"],
        CATALOGUE_HARMS["missing"],
    ],
    ids=["bad line", "cut short", "emptied", "missing"],
)
def test_an_older_copy_cannot_vouch_for_what_came_later(harm):
    run_again("out")
    before = archives_in("out")
    harm()
    assert failures(REPAIR) and failures("verify -r out")
    assert archives_in("out") == before


def test_catalogues_that_are_damaged_in_different_lines_make_a_whole_one(first):
    spoil_line(CATALOGUE, b"box/link")
    spoil_line("copy/.iwt-catalogue", b"box/deep/c")
    ok(REPAIR)
    assert_whole(first)


@pytest.mark.usefixtures("first")
def test_a_line_that_both_have_lost_stays_a_fault():
    for catalogue in CATALOGUE, "copy/.iwt-catalogue":
        spoil_line(catalogue, b"box/link")
    assert failures(REPAIR).keys() == failures("verify -r out").keys() == {str(CATALOGUE)}


@pytest.mark.usefixtures("first")
def test_the_catalogue_of_another_archive_is_not_taken():
    write("unrelated", {name: name for name in "stuvwxyz"})
    ok("encode -a unrelated -o other")
    spoil_line(CATALOGUE, b"box/link")
    before = snapshot("out")
    assert str(CATALOGUE) in failures("repair -r out --from other")
    assert snapshot("out") == before


def test_each_of_several_damaged_copies_gives_what_it_has(first):
    shutil.copytree("copy", "second")
    shutil.rmtree("out/box")
    flip("copy/box/b.pgm.iwt", -30)
    os.unlink("second/box/deep/c.iwt")
    os.truncate("second/.iwt-catalogue", 0)
    assert failures(REPAIR).keys() == {"out/box/b.pgm.iwt"}
    assert not os.path.exists("out/box/b.pgm.iwt")
    ok(f"{REPAIR} --from second")
    assert_whole(first)


def calls_made_by(words):
    """Of functions, in Python or in C. Unlike a time, it is the same on any machine."""
    calls = 0

    def count(*_):
        nonlocal calls
        calls += 1

    sys.setprofile(count)
    try:
        ok(words)
    finally:
        sys.setprofile(None)
    return calls


@pytest.mark.parametrize("harm", ["emptied", "missing", "swapped"])
def test_the_work_grows_in_step_with_the_files(harm):
    calls = []
    for size in 2, 15, 150:  # the first loads the modules
        write(f"in{size}", {f"{number}": f"file {number}" for number in range(size)})
        ok(f"encode -a in{size} -o out{size}")
        shutil.copytree(f"out{size}", f"copy{size}")
        for number in range(size):
            path = f"out{size}/{number}.iwt"
            if harm == "swapped":
                shutil.copy(f"copy{size}/{(number + 1) % size}.iwt", path)
            else:
                os.truncate(path, 0) if harm == "emptied" else os.unlink(path)
        calls.append(calls_made_by(f"repair -qr out{size} --from copy{size}"))
        assert files_in(f"out{size}") == files_in(f"copy{size}")
    assert calls[2] < 10.5 * calls[1]
