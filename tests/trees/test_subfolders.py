"""A part of an archive, named by its folder or by a pattern, is held against the catalogue."""

import os
import shutil
import subprocess

import pytest

from running import SILENT
from trees.collecting import CATALOGUE, contents, failures, iwt_, ok, restored, snapshot, write

pytestmark = pytest.mark.usefixtures("archive")
READERS = "verify -r {}", "decode -a {} -o back", "repair -r {}", "info -r {} --manifest"


@pytest.fixture
def archive(here):
    write("in", {"top": "0", "box/a": "1", "box/deep/b": "2", "other/c": "3"})
    os.symlink("a", "in/box/link")
    os.mkdir("in/box/empty", 0o700)
    ok("encode -a in -o out")


@pytest.mark.parametrize("harm", ["missing", "swapped"])
@pytest.mark.parametrize("folder", ["out", "out/box", "out/box/deep/"])
@pytest.mark.parametrize("words", READERS)
def test_every_reader_fails_on_a_fault_in_its_folder(words, folder, harm):
    os.unlink("out/box/deep/b.iwt")
    if harm == "swapped":
        shutil.copy("out/top.iwt", "out/box/deep/b.iwt")
    status, _, err = iwt_(words.format(folder))
    assert status == 1
    assert any("out/box/deep/b.iwt" in line and harm in line for line in err.splitlines())


@pytest.mark.parametrize("words", READERS)
def test_a_fault_in_another_folder_does_not_count(words):
    os.unlink("out/other/c.iwt")
    assert "not checked" not in ok(words.format("out/box"))


def test_the_catalogue_is_found_from_inside_and_through_a_link(monkeypatch):
    os.unlink("out/box/a.iwt")
    os.symlink("out/box", "shortcut")
    assert failures("verify -r shortcut/").keys() == {"shortcut/a.iwt"}
    monkeypatch.chdir("out/box")
    assert failures("verify -r .").keys() == {"./a.iwt"}


def test_a_subfolder_is_restored_with_its_links_and_modes():
    assert snapshot(restored("out/box")) == snapshot("in/box")


def test_a_manifest_is_what_sha256sum_checks():
    manifest = iwt_("info -r out --manifest").out
    checked = subprocess.run(["sha256sum", "-c"], input=manifest, cwd="in", capture_output=True)
    assert checked.returncode == 0 and checked.stdout.count(b": OK") == 4


@pytest.mark.parametrize("words", READERS)
def test_without_a_catalogue_the_summary_says_that_completeness_was_not_checked(words):
    CATALOGUE.unlink()
    assert "Completeness was not checked" in ok(words.format("out")).splitlines()[-2]


def test_a_folder_without_archives_is_not_restored():
    assert "nothing to restore" in failures("decode -a in -o back")["in"]


@pytest.mark.parametrize("as_of", ["", "--as-of 1"])
@pytest.mark.parametrize("pattern", ["box", "box/"])
def test_including_a_folder_takes_what_it_holds(pattern, as_of):
    restored(f"out --include {pattern} {as_of}")
    assert os.listdir("back") == ["box"] and snapshot("back/box") == snapshot("in/box")


def test_including_a_folder_audits_what_it_holds():
    os.unlink("out/box/deep/b.iwt")
    assert failures("verify -r out --include box").keys() == {"out/box/deep/b.iwt"}
    assert iwt_("verify -qr out --include other") == SILENT


def test_including_a_file_makes_only_its_folders():
    wanted = {"box": None, "box/deep": None, "box/deep/b": b"2"}
    assert contents(restored("out --include b")) == wanted


@pytest.mark.parametrize("words", [*READERS, "decode -a {} --as-of 1 -o back"])
def test_a_mistyped_pattern_fails_and_makes_nothing(words):
    status, _, err = iwt_(f"{words.format('out')} --include bocks")
    assert status == 1 and "bocks" in err
    assert not os.path.exists("back")


def test_a_mistyped_pattern_fails_beside_a_good_one():
    assert failures("decode -a out -o back --include top --include bocks").keys() == {"bocks"}
    assert contents("back") == {"top": b"0"}


def test_encode_warns_of_a_pattern_that_names_a_folder():
    assert "box" in ok("encode -qa in -o second --include box")
