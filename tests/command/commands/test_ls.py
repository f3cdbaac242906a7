import hashlib
import os
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from running import SILENT, files_in, json_lines, run

FIRST = ["a.txt", "box/b.txt", "box/c.dat", "link", "old.txt"]
LAST = ["a.txt", "box/b.txt", "box/c.dat", "link", "new.txt"]
EVERYTHING = ["a.txt", "box/b.txt", "box/b.~1~.txt", "box/c.dat", "link", "new.txt", "old.txt"]
MODIFIED = 1_600_000_000
CATALOGUE = Path("arc/.iwt-catalogue")


@pytest.fixture(autouse=True)
def two_runs(here):
    os.makedirs("src/box")
    os.mkdir("src/empty")
    for name in "a.txt", "box/b.txt", "box/c.dat", "old.txt":
        Path("src", name).write_text(name)
    os.chmod("src/a.txt", 0o640)
    os.utime("src/a.txt", (MODIFIED, MODIFIED))
    os.symlink("a.txt", "src/link")
    assert archive() == 0
    Path("src/box/b.txt").write_text("a second version")
    Path("src/new.txt").write_text("new")
    os.remove("src/old.txt")
    assert archive() == 0


def archive():
    return run("encode", "-qa", "-j1", "src", "-o", "arc").status


def listed(*arguments):
    status, out, err = run("ls", *arguments)
    assert (status, err) == (0, "")
    return out.decode().splitlines()


def test_it_lists_all_that_a_plain_restore_gives():
    assert run("decode", "-qa", "-j1", "arc", "-o", "back").status == 0
    assert listed("arc") == sorted(files_in("back")) == EVERYTHING


def test_paths_are_below_the_directory_that_is_named():
    assert listed("arc/box") == ["b.txt", "b.~1~.txt", "c.dat"]


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["*.dat"], ["box/c.dat"]),
        (["b.txt"], ["box/b.txt"]),
        (["box/*.txt"], ["box/b.txt", "box/b.~1~.txt"]),
        (["box"], ["box/b.txt", "box/b.~1~.txt", "box/c.dat"]),
        (["box/"], ["box/b.txt", "box/b.~1~.txt", "box/c.dat"]),
        (["new*", "a.txt", "a.*"], ["a.txt", "new.txt"]),
        (["empty"], []),
    ],
)
def test_patterns(patterns, expected):
    assert listed("arc", *patterns) == expected


def test_a_pattern_that_matches_nothing():
    assert run("ls", "arc", "*.tif") == (1, b"", "iwt: *.tif: this pattern matches nothing\n")
    warning = "iwt: *.tif: warning: this pattern matches nothing\n"
    assert run("ls", "arc", "*.tif", "*.dat") == (0, b"box/c.dat\n", warning)


def test_long_lines():
    file, link = (line.split() for line in listed("-l", "arc", "a.txt", "link"))
    modified = time.strftime("%Y-%m-%d %H:%M", time.localtime(MODIFIED)).split()
    assert (file[0], file[2:]) == ("-rw-r-----", ["5", *modified, "a.txt"])
    assert (link[0][0], link[2], link[5:]) == ("l", "-", ["link", "->", "a.txt"])


def test_json_describes_files_versions_and_links():
    entries = {each["path"]: each for each in json_lines(run("ls", "--json", "arc").out)}
    assert list(entries) == EVERYTHING
    entry = entries["a.txt"]
    assert entry.pop("user") and entry.pop("group")
    assert entry == {
        "path": "a.txt",
        "kind": "file",
        "size": 5,
        "sha256": hashlib.sha256(b"a.txt").hexdigest(),
        "modified_ns": MODIFIED * 10**9,
        "mode": 0o640,
        "target": None,
        "archive": "arc/a.txt.iwt",
        "archive_size": os.path.getsize("arc/a.txt.iwt"),
        "since": 1,
        "until": None,
    }
    lives = {path: (each["since"], each["until"]) for path, each in entries.items()}
    assert lives["box/b.~1~.txt"] == lives["old.txt"] == (1, 2)
    assert lives["box/b.txt"] == lives["new.txt"] == (2, None)
    assert (entries["link"]["kind"], entries["link"]["target"]) == ("link", "a.txt")


def test_as_of_gives_the_tree_that_a_run_saw():
    tomorrow = f"{datetime.now() + timedelta(days=1):%Y-%m-%d}"
    assert listed("arc", "--as-of", "1") == FIRST
    for moment in "2", "last", tomorrow:
        assert listed("arc", "--as-of", moment) == LAST
    (entry,) = json_lines(run("ls", "arc", "b.txt", "--as-of=1", "--json").out)
    assert (entry["size"], entry["archive"]) == (len("box/b.txt"), "arc/box/b.~1~.txt.iwt")


@pytest.mark.parametrize(
    ("moment", "expected", "words"),
    [("3", 1, "no run 3"), ("1999-12-31", 1, "no run as early as"), ("lately", 2, "'lately'")],
)
def test_as_of_a_run_that_never_was(moment, expected, words):
    status, out, err = run("ls", "arc", "--as-of", moment)
    assert (status, out) == (expected, b"") and words in err


def test_runs_count_what_each_found():
    title, first, second = (line.split() for line in listed("arc", "--runs"))
    assert title == ["run", "began", "added", "changed", "gone", "failed", "command"]
    assert (first[0], first[3:9]) == ("1", ["5", "0", "0", "0", "encode", "-a"])
    assert (second[0], second[3:9]) == ("2", ["1", "1", "1", "0", "encode", "-a"])
    assert len(listed("arc", "--runs", "--as-of=1")) == 2


def test_long_runs_name_the_paths():
    changes = [("changed", "box/b.txt"), ("added", "new.txt"), ("gone", "old.txt")]
    assert [tuple(line.split()) for line in listed("arc", "--runs", "-l")[-3:]] == changes
    _, second = json_lines(run("ls", "arc", "--runs", "-l", "--json").out)
    assert [(each["change"], each["path"]) for each in second["changes"]] == changes
    assert (second["number"], second["finished"]) == (2, True)
    assert second["sources"] == [os.path.abspath("src")]
    assert abs(datetime.now(UTC) - datetime.fromisoformat(second["time"])) < timedelta(minutes=10)


def test_it_needs_only_the_catalogue_and_changes_nothing():
    for path in Path("arc").rglob("*.iwt"):
        path.unlink()
    before = files_in("arc")
    assert listed("arc") == EVERYTHING
    assert len(listed("arc", "--runs")) == 3
    assert files_in("arc") == before


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("src", "it has no catalogue"),
        ("nowhere", "no such file or directory"),
        ("arc/a.txt.iwt", "it is not a directory"),
    ],
)
def test_what_is_no_tree_of_archives(path, words):
    status, out, err = run("ls", path)
    assert (status, out) == (1, b"") and err.startswith(f"iwt: {path}: {words}")


def test_a_damaged_line_fails_and_the_rest_are_listed():
    CATALOGUE.write_bytes(CATALOGUE.read_bytes().replace(b"new.txt", b"now.txt"))
    status, out, err = run("ls", "arc")
    assert status == 1 and err.startswith(f"iwt: {CATALOGUE}: damaged: ")
    assert out.decode().splitlines() == [name for name in EVERYTHING if name != "new.txt"]


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
@pytest.mark.parametrize("flags", [[], ["--runs"]])
def test_a_catalogue_that_is_cut_short_fails(share, flags):
    os.truncate(CATALOGUE, int(share * CATALOGUE.stat().st_size))
    status, _, err = run("ls", "arc", *flags)
    assert status == 1 and str(CATALOGUE) in err


def test_what_a_run_could_not_archive_is_a_warning():
    assert run("encode", "-qa", "src", "src/lost.txt", "-o", "arc").status == 1
    status, out, err = run("ls", "arc")
    assert (status, out.decode().splitlines()) == (0, EVERYTHING)
    assert "warning: " in err and "lost.txt" in err


def test_odd_names_break_no_line_and_reach_no_terminal():
    odd = ["two\nlines", "tab\t", "red\x1b[31m", "back\rwards\u202e", "\x9b2J", "byte\udcff"]
    for name in odd:
        Path("src", name).write_bytes(os.fsencode(name))
    os.symlink("bell\a\n", "src/pointer")
    assert archive() == 0
    names = {*EVERYTHING, *odd, "pointer"}
    changes, runs_and_title = 5 + 3 + len(odd) + 1, 4
    for flags, count in (
        ("", len(names)),
        ("-l", len(names)),
        ("-l --runs", changes + runs_and_title),
    ):
        lines = run("ls", "arc", *flags.split()).out.decode().removesuffix("\n").split("\n")
        assert len(lines) == count and all(line.isprintable() for line in lines)
    assert {r"two\nlines", r"red\x1b[31m", r"byte\xff"} < set(listed("arc"))
    out = run("ls", "arc", "--json").out
    assert out.isascii() and {each["path"] for each in json_lines(out)} == names
    assert set(map(os.fsdecode, run("ls", "-0", "arc").out.split(b"\0"))) == names | {""}


def test_a_long_list_is_whole():
    for number in range(1100):
        os.symlink("a.txt", f"src/empty/{number:04}")
    assert run("encode", "-qa", "-j1", "src", "-o", "arc") == SILENT
    assert listed("arc/empty") == [f"{number:04}" for number in range(1100)]


@pytest.mark.parametrize("words", ["-0 -l", "-0 --json", "-0 --runs", "--runs *.txt"])
def test_flags_that_do_not_go_together(words):
    status, out, err = run("ls", "arc", *words.split())
    assert (status, out, len(err.splitlines())) == (2, b"", 1)
