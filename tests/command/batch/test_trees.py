"""The command over directories."""

import json
import os
import shutil
from pathlib import Path

import pytest

import draw
import iwt
from iwt.storage.posix.drafts import draft_name
from running import SILENT, run

GREY = (Path(draw.__file__).parent / "grey.pgm").read_bytes()
IMAGES = {"a.pgm": GREY, "b/c/no suffix": GREY + b"tail", "b/\n\udcff.pgm": GREY}
OTHERS = {"b/notes.txt": b"some words", "nothing": b""}


@pytest.fixture(autouse=True)
def _tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.makedirs("in/b/c")
    os.makedirs("in/empty/deeper")
    for name, data in (IMAGES | OTHERS).items():
        Path("in", name).write_bytes(data)


def contents(root):
    """Directories have None."""
    paths = Path(root).rglob("*")
    return {str(p.relative_to(root)): None if p.is_dir() else p.read_bytes() for p in paths}


def files(root):
    return {name for name, data in contents(root).items() if data is not None}


def encode(*arguments):
    return run("encode", "--effort=fast", *arguments)


def statuses(out):
    return {line["path"]: line["status"] for line in map(json.loads, out.splitlines())}


def test_images_are_mirrored_and_the_rest_is_counted():
    status, _, err = encode("-r", "in", "-o", "out")
    total = sum(len(data or b"") for data in contents("out").values())
    assert (status, len(err.splitlines())) == (0, 6)
    sizes = f"35.8 kB -> {total / 1000:.3g} kB, {1 - total / (3 * len(GREY)):.0%} saved"
    assert err.endswith(f"3 files encoded ({sizes}), 2 skipped, 0 failed\n")
    assert contents("out").keys() == {f"{name}.iwt" for name in IMAGES} | {"b", "b/c"}
    assert run("decode", "-qr", "out", "-o", "back") == SILENT
    assert contents("back") == IMAGES | {"b": None, "b/c": None}


def test_all_brings_a_whole_tree_back():
    Path("in/cut.pgm").write_bytes(GREY[:500])
    iwt.encode_file(GREY, "in/old.pgm.iwt", effort="fast")
    os.chmod("in/b", 0o700)
    assert encode("-qr", "--all", "in", "-o", "out") == SILENT
    assert run("verify", "-qr", "out") == SILENT
    assert run("decode", "-qr", "out", "-o", "back") == SILENT
    assert contents("back") == contents("in")
    assert os.stat("back/b").st_mode & 0o777 == 0o700


def test_what_is_not_an_image_fails_only_when_named():
    status, out, _ = encode("-r", "--json", "in/b/c", "in/nothing", "in/b", "-o", os.devnull)
    found = statuses(out)
    assert (status, found["in/nothing"], found["in/b/notes.txt"]) == (1, "failed", "skipped")


def test_a_damaged_image_fails_and_the_rest_go_on():
    Path("in/0.pgm").write_bytes(GREY[:500])
    status, _, err = encode("-r", "in", "-o", "out")
    assert status == 1 and err.startswith("iwt: in/0.pgm: ")
    assert err.endswith("2 skipped, 1 failed\n")
    assert files("out") == {f"{name}.iwt" for name in IMAGES}


def test_a_directory_suggests_a_and_r():
    advice = "add -a to archive all of it, or -r for its images alone"
    assert encode("in") == (1, b"", f"iwt: in: it is a directory; {advice}\n")


def test_links_and_special_files_are_skipped():
    os.symlink("..", "in/b/loop")
    os.symlink("a.pgm", "in/link")
    os.mkfifo("in/pipe")
    assert encode("-qr", "in", "-o", os.devnull) == SILENT
    assert encode("-r", "in", "-o", "some").err.endswith("5 skipped, 0 failed\n")
    status, _, err = encode("-qr", "--all", "in", "-o", "out")
    assert (status, files("out")) == (0, {f"{name}.iwt" for name in IMAGES | OTHERS})
    assert err.splitlines() == [
        "iwt: in/link: warning: skipped: a symbolic link",
        "iwt: in/pipe: warning: skipped: not a regular file",
        "iwt: in/b/loop: warning: skipped: a symbolic link",
    ]


@pytest.mark.parametrize("output", [(), ("-o", "in"), ("-o", "in/b/out"), ("-o", "./in/z/")])
def test_outputs_never_become_inputs(output):
    pending = Path(draft_name("in/killed.iwt"))
    pending.write_bytes(GREY)
    before = files("in")
    for _ in range(2):
        assert encode("-qrf", "--all", "in", *output).status == 0
    made = files("in") - before
    assert len(made) == len(IMAGES | OTHERS)


@pytest.mark.parametrize("command", ["decode", "verify", "info"])
def test_a_ruined_signature_is_a_failure_and_not_a_skip(command):
    encode("-r", "in")
    for name in IMAGES:
        os.unlink(Path("in", name))
    Path("in/a.pgm.iwt").write_bytes(bytes(512))
    status, _, err = run(command, "-r", "in")
    assert status == 1 and err.startswith("iwt: in/a.pgm.iwt: not an iwt file")
    assert err.splitlines()[-1].startswith("2 files ") and err.endswith("2 skipped, 1 failed\n")


def test_two_trees_never_share_an_output():
    shutil.copytree("in/b", "other/b")
    status, out, _ = encode("-rf", "--json", "in", "other", "-o", "out")
    assert (status, statuses(out)["other/b/c/no suffix"]) == (1, "failed")


def test_two_conversions_never_share_an_output():
    os.mkdir("coded")
    for name in ("x.pgm.iwt", "x.pnm.iwt"):
        iwt.encode_file(GREY, f"coded/{name}", effort="fast")
    refusal = "iwt: coded/x.pnm.iwt: coded/x.npy is already the output of coded/x.pgm.iwt\n"
    assert run("decode", "-qrf", "--format=npy", "coded") == (1, b"", refusal)


def test_a_walk_is_sorted_and_lazy_and_outlives_a_lost_directory():
    found = iwt.walk("in", archives=False)
    assert [next(found).path for _ in range(4)] == ["in", "in/a.pgm", "in/nothing", "in/b"]
    shutil.rmtree("in/b/c")
    Path("in/empty/late").touch()
    _, _, lost, _, late, last = found
    assert (lost.path, lost.text) == ("in/b/c", "no such file or directory")
    assert (late.path, last.path) == ("in/empty/late", "in/empty/deeper")
