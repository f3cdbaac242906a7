"""The catalogues of release 1.1.0 are read, and carried forward by the next run."""

import json
import os
import shutil
import zlib
from pathlib import Path

import pytest

from running import SILENT
from trees.collecting import (
    CATALOGUE,
    checked_by_awk,
    contents,
    failures,
    flip,
    iwt_,
    listing,
    ok,
    plain_copy,
    restored,
    sha256,
    write,
)

pytestmark = pytest.mark.usefixtures("here")
GOLDEN = Path(__file__).parents[1] / "golden/tree"


def expected(name):
    """In the form of `hashed`."""
    listed = json.loads((GOLDEN / name).read_text("utf-8"))
    return {n: e.get("bytes") or e.get("target") for n, e in listed.items() if n != "."}


def hashed(root):
    return {n: sha256(c) if isinstance(c, bytes) else c for n, c in contents(root).items()}


def copy_golden(name, target="out"):
    plain_copy(GOLDEN / name, target)
    assert Path(target, CATALOGUE.name).read_bytes().startswith(b"iwt-catalogue\t1\t")


def version_1(*entries):
    """The text of a catalogue, from the names and the contents of its files."""
    lines = ["iwt-catalogue\t1", "folder\t-\t-\t.\t\t0\t0755\t-\t-\t-\t-\t"]
    for name, data in entries:
        lines.append(f"file\t{len(data)}\t{sha256(data)}\t{name}\t\t0\t0644\t-\t-\t-\t-\t")
    lines.append(f"end\t{len(lines) - 1}")
    fields = [f"{line}\t".encode() for line in lines]
    return b"".join(b"%s%08x\n" % (each, zlib.crc32(each)) for each in fields)


def test_reading_changes_nothing():
    copy_golden("archive")
    before = contents("out")
    assert iwt_("verify -qr out") == iwt_("repair -qr out") == SILENT
    assert hashed(restored()) == expected("expected.json")
    assert [(run["number"], run["version"]) for run in listing("out --runs")] == [(1, "1.1.0")]
    assert contents("out") == before


@pytest.mark.parametrize("folder", ["", "box/"])
def test_a_run_carries_all_of_it_forward(folder):
    copy_golden("archive", f"out/{folder}")
    write("more", {"new": "words"})
    ok("encode -a more -o out")
    assert list(Path("out").rglob(".iwt-catalogue*")) == [CATALOGUE]
    assert CATALOGUE.read_bytes().startswith(b"iwt-catalogue\t2\t")
    assert iwt_("verify -qr out") == SILENT
    old = expected("expected.json")
    assert hashed(f"{restored()}/{folder}").items() >= old.items()
    assert {"new", f"{folder}scan.~1~.pgm"} <= checked_by_awk(CATALOGUE, "back")
    assert os.path.samefile(
        f"back/{folder}with space/hard link.png", f"back/{folder}写真/shared.png"
    )
    del old["scan.~1~.pgm"]
    assert hashed(restored(f"out/{folder} --as-of 1")) == old
    assert hashed(f"{restored('out --as-of last')}/{folder}").items() >= old.items()


@pytest.mark.parametrize("flags", ["", "--quick"])
def test_the_same_source_goes_on_where_it_was(flags):
    copy_golden("archive")
    os.rename(restored("out --as-of 1"), "in")
    first = contents("in")
    os.unlink("in/notes.txt")
    write("in", {"scan.pgm": "edited", "added": "new"})
    ok(f"encode -a {flags} in -o out")
    last = listing("out --runs")[-1]
    assert (last["added"], last["changed"], last["gone"]) == (1, 1, 0)
    assert contents(restored("out --as-of 1")) == first
    # The golden tree was made with --rm, so the absence of a file is no deletion.
    assert contents(restored("out --as-of 2")) == first | contents("in")
    assert set(hashed(restored()).values()) >= set(expected("expected.json").values())


def test_only_a_run_on_the_same_source_finds_a_file_gone():
    write("in", {"a": "1", "b": "2"})
    write("more", {"new": "3"})
    ok("encode -r --all in -o out")
    CATALOGUE.write_bytes(version_1(("a", b"1"), ("b", b"2")))
    os.unlink("in/b")
    ok("encode -a more -o out", "encode -a in -o out")
    assert contents(restored("out --as-of 2")).keys() == {"a", "b", "new"}
    assert contents(restored("out --as-of 3")).keys() == {"a", "new"}


def test_a_loss_is_carried_forward():
    copy_golden("archive")
    os.unlink("out/notes.txt.iwt")
    assert failures("verify -r out").keys() == {"out/notes.txt.iwt"}
    write("more", {"notes.txt": "other"})
    ok("encode -a more -o out")
    assert failures("verify -r out").keys() == {"out/notes.~1~.txt.iwt"}
    ok(f"repair -r out --from '{GOLDEN / 'archive'}'")
    assert iwt_("verify -qr out") == SILENT
    assert hashed(restored("out --as-of 1"))["notes.txt"] == expected("expected.json")["notes.txt"]


@pytest.mark.parametrize("harm", [os.unlink, lambda path: flip(path, 400)], ids=["lost", "line"])
def test_an_old_catalogue_is_repaired_from_a_copy(harm):
    copy_golden("archive")
    copy_golden("archive", "copy")
    harm(CATALOGUE)
    ok("repair -r out --from copy")
    assert CATALOGUE.read_bytes() == Path("copy", CATALOGUE.name).read_bytes()


def test_an_unfinished_run_fails_audits_until_it_is_made_again():
    copy_golden("unfinished")
    assert "did not finish" in iwt_("verify -r out").err
    assert failures("decode -a out -o in").keys() == {str(CATALOGUE)}
    assert hashed("in") == expected("expected-unfinished.json")
    write("in", {"blocked.txt": "words"})
    ok("encode -a in -o out")
    assert iwt_("verify -qr out --against in") == SILENT
    assert [run["finished"] for run in listing("out --runs")] == [False, True]
    assert contents(restored("out --as-of last")) == contents("in")


@pytest.mark.parametrize(("old", "new"), [("out", "out/box"), ("out/box", "out")])
def test_an_unfinished_run_is_not_made_good_by_one_on_another_folder(old, new):
    copy_golden("unfinished", old)
    write("more", {"new": "words"})
    ok(f"encode -a more -o {new}")
    assert failures("verify -r out").keys() == {str(CATALOGUE)}
    ok("forget --failures out")
    assert iwt_("verify -qr out") == SILENT


@pytest.mark.parametrize("stale", ["out", "out/box"])
@pytest.mark.parametrize("newer", ["out", "out/box"])
def test_of_two_catalogues_the_one_that_agrees_with_the_archive_counts(stale, newer):
    write("in", {"box/x.~1~": "first", "box/x": "second"})
    ok("encode -r --all in -o out")
    for folder, prefix in ("out", "box/"), ("out/box", ""):
        entries = [(f"{prefix}x", b"second"), (f"{prefix}x.~1~", b"first")]
        text = version_1((f"{prefix}x", b"first")) if folder == stale else version_1(*entries)
        Path(folder, CATALOGUE.name).write_bytes(text)
        os.utime(Path(folder, CATALOGUE.name), (0, 2000 if folder == newer else 1000))
    os.mkdir("nothing")
    for _ in range(2):
        assert iwt_("verify -qr out") == iwt_("verify -qr out/box") == SILENT
        assert contents(restored()) == contents("in")
        assert contents(restored("out --as-of last")) == {"box": None, "box/x": b"second"}
        ok("encode -a nothing -o out")
    shutil.rmtree("out/box")
    assert len(failures("verify -r out")) == 2
