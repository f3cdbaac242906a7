"""Content that the archive already holds is not coded again."""

import os
import shutil
from pathlib import Path

import pytest

import iwt.api.encoding
from running import SILENT
from trees.collecting import contents, failures, flip, iwt_, ok, picture, restored, snapshot, write

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def coded(monkeypatch):
    """The contents that have been given to the coder."""
    given, real = [], iwt.api.encoding.keep

    def spy(source, *arguments):
        given.append(bytes(source.read(0, source.size)))
        return real(source, *arguments)

    monkeypatch.setattr(iwt.api.encoding, "keep", spy)
    return given


@pytest.mark.parametrize("flags", ["", "--rm", "--quick"])
@pytest.mark.parametrize(
    "change",
    [
        lambda: os.rename("in/box/a.pgm", "in/box/b.pgm"),
        lambda: os.rename("in/box", "in/crate"),
        lambda: shutil.copy("in/box/a.pgm", "in/duplicate.pgm"),
    ],
    ids=["file", "folder", "duplicate"],
)
def test_only_new_content_is_coded(coded, change, flags):
    write("in", {"box/a.pgm": picture(1)})
    ok("encode -a in -o out")
    change()
    write("in", {"new.pgm": picture(2)})
    wanted = snapshot("in")
    ok(f"encode -a {flags} in -o out")
    assert coded == [picture(1), picture(2)]
    assert snapshot(restored("out --as-of last")) == wanted


def test_duplicates_in_one_run_are_coded_once_and_stay_separate_files(coded):
    write("in", {f"{number}.pgm": picture(number % 2) for number in range(6)})
    os.chmod("in/4.pgm", 0o600)
    ok("encode -a in -o out")
    assert sorted(coded) == sorted([picture(0), picture(1)])
    assert snapshot(restored()) == snapshot("in")


def test_an_undone_edit_is_not_coded(coded):
    for number in 1, 2, 1:
        write("in", {"a.pgm": picture(number)})
        ok("encode -a in -o out")
        assert snapshot(restored("out --as-of last")) == snapshot("in")
    assert coded == [picture(1), picture(2)]


def test_exchanged_files_are_not_coded(coded):
    for first, second in (1, 2), (2, 1):
        write("in", {"a.pgm": picture(first), "b.pgm": picture(second)})
        ok("encode -a in -o out")
        assert snapshot(restored("out --as-of last")) == snapshot("in")
    assert coded == [picture(1), picture(2)]


def test_workers_copy_the_coding_of_an_earlier_run():
    write("in", {"a.pgm": picture(1)})
    ok("encode -a --wavelet 2-2 --coder spiht in -o out")
    write("in", {"b.pgm": picture(1), "c.pgm": picture(1)})
    ok("encode -a -j2 in -o out", "encode -a in -o afresh")
    sizes = {path.stat().st_size for path in Path("out").glob("*.iwt")}
    assert len(sizes) == 1 and os.path.getsize("afresh/b.pgm.iwt") not in sizes


def test_a_reused_archive_stands_alone():
    write("in", {"a.pgm": picture(1), "b.pgm": picture(1)})
    ok("encode -a --rm in -o out")
    for name in "a.pgm", "b.pgm":
        os.rename(f"out/{name}.iwt", f"{name}.iwt")
        ok(f"decode {name}.iwt")
        assert Path(name).read_bytes() == picture(1)


@pytest.mark.parametrize("harm", ["missing", "swapped", "flipped", "emptied"])
def test_a_bad_archive_is_not_reused(harm):
    write("in", {"a.pgm": picture(1), "other.pgm": picture(2)})
    ok("encode -a in -o out")
    if harm == "missing":
        os.unlink("out/a.pgm.iwt")
    elif harm == "swapped":
        shutil.copy("out/other.pgm.iwt", "out/a.pgm.iwt")
    elif harm == "flipped":
        flip("out/a.pgm.iwt", -30)
    else:
        os.truncate("out/a.pgm.iwt", 0)
    os.rename("in/a.pgm", "in/b.pgm")
    ok("encode -a --rm in -o out")
    assert iwt_("decode -q out/b.pgm.iwt -o back/") == SILENT
    assert contents("back") == {"b.pgm": picture(1)}
    assert failures("verify -r out").keys() == {"out/a.pgm.iwt"}
