"""Long names, names that clash with those of archives, holes and hard links."""

import os
import shutil
from pathlib import Path

import pytest

from running import SILENT
from trees.collecting import (
    checked_by_awk,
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
LONG_NAMES = [*("n" * size for size in range(250, 256)), "n" * 251 + ".pgm", "写" * 85]
MEGABYTE = 1 << 20


def test_long_names_through_an_edit():
    write("in", {name: f"first {number}" for number, name in enumerate(LONG_NAMES)})
    first = snapshot("in")
    assert iwt_("encode -qa in -o out") == iwt_("verify -qr out --against in") == SILENT
    assert snapshot(restored()) == first
    assert checked_by_awk("out/.iwt-catalogue", "back") == set(LONG_NAMES)
    write("in", {name: f"second {number}" for number, name in enumerate(LONG_NAMES)})
    ok("encode -a in -o out")
    assert iwt_("verify -qr out --against in") == SILENT
    assert snapshot(restored("out --as-of 1")) == first
    assert snapshot(restored("out --as-of 2")) == snapshot("in")
    assert len(set(contents(restored()).values())) == 2 * len(LONG_NAMES)


@pytest.mark.parametrize(
    "files",
    [
        {name: name[-9:] + str(len(name)) for name in LONG_NAMES},
        {"x": "file", "x.iwt/y": "in the folder"},
        {"notes.iwt": "only words"},
        {"notes": "one", "notes.iwt": "two", "notes.iwt.iwt": "three"},
    ],
    ids=["long", "folder", "text", "chain"],
)
@pytest.mark.parametrize("target", ["in", "out"])
def test_awkward_names_come_back_after_rm(files, target):
    write("in", files)
    before, output = snapshot("in"), "-o out" if target == "out" else ""
    for flags in "", "", "--rm", "--rm":
        ok(f"encode -a {flags} in {output}")
        assert iwt_(f"verify -qr {target}") == SILENT
    assert snapshot(restored(target)) == before
    ok(f"decode -a --rm {target} -o in")
    assert contents("in") == contents("back")


@pytest.mark.parametrize("order", [("x", "x.iwt/y"), ("x.iwt/y", "x")])
def test_a_file_and_a_folder_that_clash_in_different_runs(order):
    states = []
    for name in order:
        write("in", {name: name})
        states.append(snapshot("in"))
        ok("encode -a in -o out")
        assert iwt_("verify -qr out --against in") == SILENT
    for number, state in enumerate(states, 1):
        assert snapshot(restored(f"out --as-of {number}")) == state


def test_a_lost_archive_with_a_substitute_name_is_missed_and_brought_back():
    write("in", {"n" * 255: "words"})
    ok("encode -a in -o out")
    shutil.copytree("out", "copy")
    [archive] = Path("out").glob("*.iwt")
    archive.unlink()
    assert failures("verify -r out").keys() == {str(archive)}
    ok("repair -r out --from copy")
    assert snapshot(restored()) == snapshot("in")


def test_a_ruined_archive_in_place_is_not_taken_for_a_text_file():
    write("in", {"notes": "words"})
    ok("encode -a --rm in")
    Path("in/notes.iwt").write_text("ruined")
    iwt_("encode -a --rm in")
    assert failures("verify -r in").keys() == {"in/notes.iwt"}


@pytest.mark.parametrize("data_at", [None, 0, 4 * MEGABYTE + 5, 8 * MEGABYTE - 4])
def test_a_sparse_file_comes_back_sparse_and_a_dense_one_dense(data_at):
    os.mkdir("in")
    with open("in/sparse", "wb") as file:
        file.truncate(8 * MEGABYTE)
        if data_at is not None:
            file.seek(data_at)
            file.write(b"data")
    if os.stat("in/sparse").st_blocks * 512 > MEGABYTE:
        pytest.skip("this file system has no holes")
    write("in", {"dense": Path("in/sparse").read_bytes()})
    ok("encode -a in -o out")
    assert snapshot(restored()) == snapshot("in")
    assert os.stat("back/sparse").st_blocks * 512 <= MEGABYTE
    assert os.stat("back/dense").st_blocks >= os.stat("in/dense").st_blocks


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("paths", ["-r out", "out/a.pgm.iwt out/b.pgm.iwt out/sub/c.pgm.iwt"])
def test_protect_and_repair_keep_hard_links(paths, jobs):
    write("in", {"sub/c.pgm": picture(1)})
    for name in "a.pgm", "b.pgm":
        os.link("in/sub/c.pgm", f"in/{name}")
    ok("encode -a in -o out")
    plain = Path("out/a.pgm.iwt").read_bytes()
    ok(f"protect -j{jobs} --parity 20 {paths}")
    protected = Path("out/a.pgm.iwt").read_bytes()
    assert len(protected) > len(plain)
    assert [path.stat().st_nlink for path in Path("out").rglob("*.iwt")] == [3] * 3
    flip("out/a.pgm.iwt", len(plain) - 20)
    assert len(failures("verify -r out")) == 3
    ok(f"repair -j{jobs} {paths}")
    assert [path.stat().st_nlink for path in Path("out").rglob("*.iwt")] == [3] * 3
    assert Path("out/b.pgm.iwt").read_bytes() == protected
    assert snapshot(restored()) == snapshot("in")
