"""An inner run belongs to the catalogue above it, and an outer run takes in those below it."""

import os
import shutil
from pathlib import Path

import pytest

from running import SILENT, tiny_images
from trees.collecting import (
    CATALOGUE,
    checked_by_awk,
    contents,
    failures,
    iwt_,
    listing,
    ok,
    plain_copy,
    restored,
    snapshot,
    write,
)

pytestmark = pytest.mark.usefixtures("here")
INNER, OUTER = "encode -a s -o a/2023", "encode -a t -o a"
ORDERS = pytest.mark.parametrize("runs", [(INNER, OUTER), (OUTER, INNER), (INNER, OUTER, INNER)])


@pytest.fixture(autouse=True)
def _sources(here):
    write("s", {"one": "1", "deep/two": "2"})
    os.symlink("one", "s/link")
    write("t", {"three": "3"})


def catalogues(root):
    return sorted(str(path) for path in Path(root).rglob(".iwt-catalogue*"))


def test_an_outer_run_does_not_hide_an_inner_loss():
    ok("encode -a --rm s -o a/2023")
    os.unlink("a/2023/deep/two.iwt")
    ok(OUTER)
    for words in "verify -r a", "verify -r a/2023", "decode -a a -o back":
        found = failures(words)
        assert found.keys() == {"a/2023/deep/two.iwt"} and "missing" in found.popitem()[1]
    assert os.readlink("back/2023/link") == "one"


@ORDERS
def test_nested_runs_leave_one_catalogue_that_restores_both(runs):
    ok(*runs)
    assert catalogues("a") == ["a/.iwt-catalogue"]
    assert [run["number"] for run in listing("a --runs")] == list(range(1, len(runs) + 1))
    for words in "a", "a --as-of last":
        assert snapshot(f"{restored(words)}/2023") == snapshot("s")
        assert Path("back/three").read_text() == "3"
    assert checked_by_awk("a/.iwt-catalogue", "back") == {"three", "2023/one", "2023/deep/two"}
    assert snapshot(restored("a/2023")) == snapshot("s")


@pytest.mark.parametrize("box", ["box3", "shelf/row/box3"])
def test_the_deleted_folder_of_an_inner_run_is_missed(box):
    ok(OUTER, f"encode -a s -o a/{box}")
    shutil.rmtree(f"a/{box.partition('/')[0]}")
    for _ in range(2):
        assert failures("verify -r a").keys() == {f"a/{box}/one.iwt", f"a/{box}/deep/two.iwt"}
        ok(OUTER)


@ORDERS
def test_a_plain_copy_is_as_sound_as_its_original(runs):
    ok(*runs)
    write("s", {"one": "edited"})
    ok(INNER)
    plain_copy("a", "copy")
    assert iwt_("verify -qr copy") == iwt_("verify -qr copy/2023") == SILENT
    assert snapshot(restored("copy/2023 --as-of last")) == snapshot("s")
    os.unlink("copy/2023/one.~1~.iwt")
    assert failures("verify -r copy").keys() == {"copy/2023/one.~1~.iwt"}


def test_an_archive_that_is_put_into_another_brings_its_history():
    first = snapshot("s")
    ok(OUTER, "encode -a s -o apart")
    write("s", {"one": "edited"})
    ok("encode -a s -o apart")
    os.rename("apart", "a/2023")
    assert iwt_("verify -qr a") == SILENT
    os.unlink("a/2023/deep/two.iwt")
    assert failures("verify -r a").keys() == {"a/2023/deep/two.iwt"}
    ok(INNER)
    assert catalogues("a") == ["a/.iwt-catalogue"]
    assert snapshot(restored("a/2023 --as-of 2")) == first
    assert snapshot(restored("a/2023 --as-of last")) == snapshot("s")


def test_an_outer_run_takes_in_several_catalogues():
    ok(INNER, "encode -a t -o a/shelf/2024")
    assert iwt_("verify -qr a") == SILENT
    write("u", {"four": "4"})
    ok("encode -a u -o a")
    assert catalogues("a") == ["a/.iwt-catalogue"]
    assert contents(f"{restored('a --as-of last')}/2023") == contents("s")
    assert contents("back/shelf/2024") == contents("t")


def test_a_subfolder_that_is_archived_alone_is_the_same_source():
    ok("encode -a s -o a")
    os.unlink("s/deep/two")
    os.unlink("s/one")
    ok("encode -a s/deep -o a/deep")
    assert contents(restored("a --as-of last")) == {"one": b"1", "link": "one", "deep": None}


def test_nested_runs_in_place():
    tiny_images("in/sub", 1)
    for words, root in ("one", "in/sub"), ("other", "in"), ("a third", "in/sub"):
        Path("in/sub/x").write_text(words)
        assert iwt_(f"encode -a {root}").status == iwt_("verify -r in").status == 0
    own = Path("in/.iwt-catalogue").read_bytes()
    for archive in Path("in").rglob("*.iwt"):  # restored in place, they would be inputs too
        archive.unlink()
    iwt_("encode -a in -o out")
    assert iwt_("decode -a --rm out").status == 0 and CATALOGUE.read_bytes() == own
