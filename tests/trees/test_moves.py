"""What was moved, taken out or spelled another way is not lost."""

import os
import shutil
import unicodedata
from pathlib import Path

import pytest

from running import SILENT
from trees.collecting import (
    checked_by_awk,
    contents,
    failures,
    iwt_,
    listing,
    ok,
    restored,
    snapshot,
    write,
)

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def original(here):
    """The snapshot of a tree that now lives only in its archive."""
    write("in", {"top": "0", "box/a": "1", "box/deep/b": "2", "box/deep/same": "1"})
    os.symlink("a", "in/box/link")
    os.mkdir("in/box/empty", 0o700)
    before = snapshot("in")
    ok("encode -a --rm in -o out")
    shutil.rmtree("in")
    write("more", {"new": "3"})
    return before


@pytest.mark.parametrize("place", ["crate", "shelf/box", "shelf/row/crate"])
def test_a_moved_folder_passes_with_a_warning_until_a_run_records_it(original, place):
    box = contents(f"{restored()}/box")
    os.renames("out/box", f"out/{place}")
    assert "moved" in ok("verify -qr out")
    assert contents(f"{restored()}/{place}") == box and not os.path.exists("back/box")
    ok("encode -a more -o out")
    assert iwt_("verify -qr out") == SILENT
    assert contents(f"{restored()}/{place}") == box
    assert len(checked_by_awk("out/.iwt-catalogue", "back")) == 5
    assert snapshot(restored("out --as-of 1")) == original


@pytest.mark.usefixtures("original")
def test_a_move_does_not_hide_a_loss():
    os.rename("out/box", "out/crate")
    os.unlink("out/crate/deep/same.iwt")
    for _ in range(2):
        assert failures("verify -r out").keys() == {"out/crate/deep/same.iwt"}
        ok("encode -a more -o out")


@pytest.mark.parametrize("twin", ["a", "attic/a"])
def test_a_moved_archive_is_not_taken_for_its_lost_duplicate(twin):
    write("in", {twin: "same", "box/a": "same"})
    os.utime("in/box/a", (0, 1000))
    ok("encode -a in -o out")
    os.unlink(f"out/{twin}.iwt")
    shutil.rmtree("out/attic", ignore_errors=True)
    os.rename("out/box", "out/crate")
    assert failures("verify -r out").keys() == {f"out/{twin}.iwt"}


@pytest.mark.usefixtures("original")
@pytest.mark.parametrize("folder", ["out/crate", "out/crate/deep"])
def test_a_moved_folder_is_audited_by_its_new_name(folder):
    os.rename("out/box", "out/crate")
    ok(f"verify -r {folder}")
    os.unlink("out/crate/deep/same.iwt")
    assert failures(f"verify -r {folder}").keys() == {"out/crate/deep/same.iwt"}


@pytest.mark.usefixtures("original")
def test_a_file_takes_the_name_of_a_moved_folder():
    os.rename("out/box", "out/crate")
    write("in", {"box": "now a file"})
    ok("encode -a in -o out")
    assert contents(restored("out --as-of last")) == {"top": b"0", "box": b"now a file"}


def test_a_renamed_archive_fails_until_a_run_records_it(original):
    os.rename("out/top.iwt", "out/summit.iwt")
    assert failures("verify -r out").keys() == {"out/top.iwt", "out/summit.iwt"}
    ok("encode -a more -o out")
    assert iwt_("verify -qr out") == SILENT
    assert contents(restored())["summit"] == b"0"
    assert snapshot(restored("out --as-of 1")) == original


@pytest.mark.usefixtures("original")
@pytest.mark.parametrize(
    ("words", "left"),
    [
        ("out/box/a.iwt -o taken/", {"top", "box/deep/b", "box/deep/same"}),
        ("-r out/box/deep -o taken", {"top", "box/a"}),
        ("-a out/box -o taken", {"top"}),
        ("-a out --include b -o taken", {"top", "box/a", "box/deep/same"}),
    ],
)
def test_what_decode_rm_took_out_is_not_missing(words, left):
    ok(f"decode --rm {words}")
    assert iwt_("verify -qr out") == SILENT
    assert {each["path"] for each in listing("out") if each["kind"] == "file"} == left
    assert checked_by_awk("out/.iwt-catalogue", restored()) == left


@pytest.mark.usefixtures("original")
def test_taking_one_file_out_does_not_excuse_another():
    os.unlink("out/box/deep/same.iwt")
    ok("decode --rm out/box/a.iwt -o taken/")
    assert failures("verify -r out").keys() == {"out/box/deep/same.iwt"}


@pytest.mark.usefixtures("original")
@pytest.mark.parametrize("words", ["out/crate/a.iwt -o taken/", "-a out/crate/deep -o taken"])
def test_files_are_taken_out_of_a_moved_folder(words):
    os.rename("out/box", "out/crate")
    ok(f"decode --rm {words}", "verify -r out")


def respell(root, form):
    for path in sorted(Path(root).rglob("*"), reverse=True):
        path.rename(path.with_name(unicodedata.normalize(form, path.name)))


@pytest.fixture(params=[("NFC", "NFD"), ("NFD", "NFC")], ids="-".join)
def respelled(here, request):
    """Returns the function that spells a name as the copy does."""
    own, copied = request.param
    write("in", {"café": "1", "été/naïve": "2", "été/plain": "3"})
    os.symlink("plain", "in/été/lién")
    respell("in", own)
    ok("encode -a in -o out")
    respell("out", copied)
    return lambda name: unicodedata.normalize(copied, name)


@pytest.mark.usefixtures("respelled")
def test_names_in_another_unicode_form_are_neither_missing_nor_unlisted():
    for _ in range(2):
        assert iwt_("verify -qr out --against in") == iwt_("repair -qr out") == SILENT
        assert snapshot(restored()) == snapshot(restored("out --as-of last")) == snapshot("in")
        ok("encode -a in -o out")
    assert len(list(Path("out").rglob("*.iwt"))) == 3


def test_a_loss_shows_among_names_in_another_form(respelled):
    os.unlink(respelled("out/été/naïve.iwt"))
    assert len(failures("verify -r out")) == 1


@pytest.mark.usefixtures("respelled")
def test_a_copy_in_another_form_repairs_its_original():
    os.rename("out", "copy")
    ok("encode -a in -o out")
    for path in list(Path("out").rglob("*.iwt")):
        path.unlink()
    ok("repair -r out --from copy")
    assert snapshot(restored()) == snapshot("in")


def test_a_subfolder_in_another_form_is_audited(respelled):
    assert iwt_(respelled("verify -qr out/été")) == SILENT
    os.unlink(respelled("out/été/naïve.iwt"))
    assert len(failures(respelled("verify -r out/été"))) == 1


@pytest.mark.usefixtures("respelled")
def test_a_subfolder_is_whole_though_its_archives_lie_under_the_other_form():
    ok("encode -a in -o out")
    [folder] = (path.name for path in Path("in").iterdir() if path.is_dir())
    assert iwt_(f"verify -qr out/{folder}") == SILENT
    assert snapshot(restored(f"out/{folder}")) == snapshot(f"in/{folder}")


def test_an_edit_is_archived_among_names_in_another_form(respelled):
    before = snapshot("in")
    for path in Path("in").rglob("*"):
        if path.is_file() and not path.is_symlink():
            path.write_bytes(path.read_bytes() + b" edited")
    ok("encode -a in -o out")
    assert iwt_("verify -qr out --against in") == SILENT
    assert snapshot(restored("out --as-of 1")) == before
    assert snapshot(restored("out --as-of 2")) == snapshot("in")


def test_two_files_that_differ_only_in_form_stay_two():
    names = [unicodedata.normalize(form, "é") for form in ("NFC", "NFD")]
    write("in", dict.fromkeys(names, "same"))
    if len(os.listdir("in")) == 1:
        pytest.skip("this file system takes both forms for one name")
    ok("encode -a in -o out")
    assert snapshot(restored()) == snapshot("in")
    os.unlink(f"out/{names[0]}.iwt")
    assert failures("verify -r out").keys() == {f"out/{names[0]}.iwt"}
