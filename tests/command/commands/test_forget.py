import hashlib
import os
import shutil
from pathlib import Path

import pytest

from running import SILENT, files_in, json_lines, run, spawn

NAMES = {"a.txt", "b.txt", "box/c.txt", "box/d.txt", "link"}


@pytest.fixture(autouse=True)
def archived(here):
    os.makedirs("src/box")
    for name in NAMES - {"link"}:
        Path("src", name).write_text(name)
    os.symlink("b.txt", "src/link")
    assert archive() == SILENT


def archive(*more):
    return run("encode", "-qa", "-j1", "src", *more, "-o", "arc")


def audit():
    return run("verify", "-qr", "-j1", "arc")


def listed():
    return {os.fsdecode(name) for name in run("ls", "-0", "arc").out.split(b"\0")[:-1]}


def restored():
    shutil.rmtree("back", ignore_errors=True)
    assert run("decode", "-qa", "-j1", "arc", "-o", "back").status == 0
    return set(files_in("back"))


@pytest.mark.parametrize("path", ["a.txt", "./a.txt", "a.txt.iwt", "arc/a.txt.iwt", "{}/arc/a.txt"])
def test_a_lost_file_no_longer_fails_audits(path):
    os.remove("arc/a.txt.iwt")
    assert audit().status == 1
    assert run("forget", "arc", path.format(os.getcwd())) == (0, b"", "a.txt: forgotten\n")
    assert audit() == SILENT
    assert listed() == restored() == NAMES - {"a.txt"}


def test_other_losses_still_fail():
    os.remove("arc/a.txt.iwt")
    os.remove("arc/b.txt.iwt")
    assert run("forget", "-q", "arc", "a.txt") == SILENT
    status, _, err = audit()
    assert status == 1 and err.startswith("iwt: arc/b.txt.iwt: ") and "a.txt" not in err


def test_without_rm_the_archive_stays_and_the_history_keeps_the_hash():
    before = Path("arc/a.txt.iwt").read_bytes()
    line = "a.txt: forgotten; arc/a.txt.iwt stays on the disk\n"
    assert run("forget", "arc", "a.txt") == (0, b"", line)
    assert Path("arc/a.txt.iwt").read_bytes() == before
    assert audit() == SILENT
    assert listed() == restored() == NAMES - {"a.txt"}
    assert hashlib.sha256(b"a.txt").hexdigest() in Path("arc/.iwt-catalogue").read_text()
    runs = json_lines(run("ls", "arc", "--runs", "--json").out)
    assert [each["command"] for each in runs] == ["encode -a", "forget"]


def test_rm_deletes_a_directory_of_archives_and_nothing_else():
    sources, others = files_in("src"), {"a.txt.iwt", "b.txt.iwt", ".iwt-catalogue"}
    status, _, err = run("forget", "--rm", "arc", "box")
    assert status == 0 and "box/c.txt: forgotten, and arc/box/c.txt.iwt is deleted\n" in err
    assert err.endswith("3 paths forgotten (deleting 2 archives), 0 skipped, 0 failed\n")
    assert set(os.listdir("arc")) == others and files_in("src") == sources
    assert audit() == SILENT
    assert restored() == {"a.txt", "b.txt", "link"} and not os.path.exists("back/box")


def test_rm_spares_what_the_catalogue_does_not_list():
    Path("arc/box/mine.txt").write_text("mine")
    assert run("forget", "-q", "--rm", "arc", "box") == SILENT
    assert files_in("arc/box") == {"mine.txt": b"mine"}


def test_rm_keeps_an_archive_of_other_content():
    os.replace("arc/b.txt.iwt", "arc/a.txt.iwt")
    status, _, err = run("forget", "--rm", "arc", "a.txt")
    assert status == 1 and "other content" in err and os.path.exists("arc/a.txt.iwt")


def test_a_link():
    assert run("forget", "--rm", "arc", "link") == (0, b"", "link: forgotten\n")
    assert listed() == restored() == NAMES - {"link"}


def test_versions_are_forgotten_one_by_one():
    Path("src/a.txt").write_text("edited")
    assert archive().status == 0 and listed() == NAMES | {"a.~1~.txt"}
    assert run("forget", "-q", "--rm", "arc", "a.~1~.txt") == SILENT
    assert restored() == NAMES and Path("back/a.txt").read_text() == "edited"
    status, _, err = run("decode", "-qa", "-j1", "--as-of=1", "arc", "-o", "first")
    assert status == 1 and "a.txt" in err and "forgotten" in err


def test_a_dry_run_changes_nothing():
    before = files_in("arc")
    line = "a.txt: would be forgotten, and arc/a.txt.iwt would be deleted\n"
    assert run("forget", "--rm", "--dry-run", "arc", "a.txt") == (0, b"", line)
    (planned,) = json_lines(run("forget", "--rm", "--dry-run", "--json", "arc", "a.txt").out)
    assert (planned["status"], planned["removed"]) == ("planned", True)
    assert files_in("arc") == before


def test_json_lines_have_the_usual_fields():
    (usual,) = json_lines(run("verify", "--json", "arc/a.txt.iwt").out)
    status, out, _ = run("forget", "--json", "--rm", "arc", "a.txt", "typo")
    lines = {each["path"]: each for each in json_lines(out)}
    done, failed = lines["a.txt"], lines["typo"]
    assert status == 1 and list(done) == list(failed) == list(usual)
    assert (done["status"], done["output"], done["removed"]) == ("ok", "arc/a.txt.iwt", True)
    assert failed["status"] == "failed" and "does not list it" in failed["error"]


def test_paths_from_a_list():
    Path("list").write_text("a.txt\nbox/c.txt\n")
    assert run("forget", "-q", "arc", "link", "--files-from", "list") == SILENT
    assert listed() == {"b.txt", "box/d.txt"}


def test_what_ls_prints_with_nulls_can_be_piped_in():
    Path("src/two\nlines.tmp").write_text("odd")
    assert archive() == SILENT
    names = run("ls", "-0", "arc", "*.tmp").out
    line = "two\\nlines.tmp: forgotten, and arc/two\\nlines.tmp.iwt is deleted\n"
    assert spawn("forget", "--rm", "arc", "-0", "--files-from=-", input=names) == (0, b"", line)
    assert listed() == NAMES


def test_failures_are_given_up_but_losses_are_not():
    assert archive("src/never.txt").status == 1
    assert "never.txt" in audit().err
    assert run("forget", "-q", "--failures", "arc") == SILENT
    assert audit() == SILENT and listed() == NAMES
    os.remove("arc/a.txt.iwt")
    assert run("forget", "-q", "--failures", "arc") == SILENT
    assert audit().status == 1


def test_forgetting_twice_is_no_new_run_and_rm_may_follow():
    assert run("forget", "-q", "arc", "a.txt") == SILENT
    before = files_in("arc")
    assert run("forget", "-q", "arc", "a.txt") == SILENT
    assert files_in("arc") == before
    assert run("forget", "-q", "--rm", "arc", "a.txt") == SILENT
    assert files_in("arc").keys() == before.keys() - {"a.txt.iwt"}
    assert audit() == SILENT


@pytest.mark.parametrize("flags", [[], ["--rm"]])
def test_a_later_run_takes_it_in_again(flags):
    assert run("forget", "-q", *flags, "arc", "a.txt", "box", "link") == SILENT
    assert archive() == SILENT
    assert audit() == SILENT
    assert listed() == restored() == NAMES and files_in("back") == files_in("src")


def test_a_later_run_does_not_bring_back_what_has_left_the_source():
    os.remove("src/a.txt")
    assert run("forget", "-q", "arc", "a.txt") == SILENT
    assert archive() == SILENT
    assert listed() == restored() == NAMES - {"a.txt"}


def test_paths_are_below_the_directory_that_is_named():
    assert run("forget", "-q", "arc/box", "c.txt") == SILENT
    assert run("forget", "-q", "arc/box", "../a.txt").status == 1
    assert listed() == NAMES - {"box/c.txt"}


@pytest.mark.parametrize("path", ["typo", "*.txt", "bo", ".", "", "arc", "../src/a.txt", "/"])
def test_a_path_that_names_no_entry_changes_nothing(path):
    before = files_in(".")
    status, out, err = run("forget", "--rm", "arc", path)
    assert (status, out) == (1, b"") and err.startswith("iwt: ")
    assert files_in(".") == before


@pytest.mark.parametrize(
    ("words", "expected", "cause"),
    [
        ("arc", 2, "give a PATH"),
        ("arc a.txt -0", 2, "-0 needs --files-from"),
        ("src a.txt", 1, "src: it has no catalogue"),
        ("arc/a.txt.iwt a.txt", 1, "it is not a directory"),
        ("arc a.txt --files-from nowhere", 1, "nowhere"),
    ],
)
def test_wrong_usage_changes_nothing(words, expected, cause):
    before = files_in(".")
    status, _, err = run("forget", "--rm", *words.split())
    assert status == expected and cause in err
    assert files_in(".") == before
