"""`iwt kit`, and what the other commands do about a kit."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import iwt
from running import SILENT, files_in, run, tiny_images

ROOT = Path(__file__).parents[2]
KIT = Path("archive/iwt-kit")
WITHOUT_IWT = """if 1:
    import runpy, sys

    sys.modules["iwt"] = sys.modules["iwt_cli"] = None
    sys.argv = sys.argv[1:]
    sys.path = [sys.argv[0].rpartition("/")[0], *(p for p in sys.path if "codec" not in p)]
    runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.fixture(scope="module")
def fresh_kit(tmp_path_factory):
    return iwt.write_kit(tmp_path_factory.mktemp("kit")).path


@pytest.fixture
def originals(here, fresh_kit):
    tiny_images("scans/box", 2)
    Path("scans/notes.txt").write_text("Box 1 was damp.\n")
    assert run("encode", "-qa", "scans", "-o", "archive") == SILENT
    shutil.copytree(fresh_kit, KIT)
    return files_in("scans")


def test_the_kit_alone_restores_the_tree(originals):
    before = files_in("archive")
    command = sys.executable, "-c", WITHOUT_IWT, KIT / "restore.py", "archive", "out"
    subprocess.run(command, check=True)
    assert files_in("out") == originals
    assert files_in("archive") == before


def test_a_damaged_kit_draws_on_its_second_copies(originals):
    (KIT / "weights/normal-1.bin").write_bytes(b"rot")
    golden = ROOT / "tests/golden/arrays/normal-small.iwt"
    subprocess.run([sys.executable, KIT / "restore.py", golden, "first.npy"], check=True)
    (KIT / "restorer/notation.py").write_bytes(b"\0rot")
    failed = subprocess.run([sys.executable, KIT / "restore.py"], capture_output=True, text=True)
    assert failed.returncode == 1
    assert "source/codec/restore.py" in failed.stderr and "Traceback" not in failed.stderr
    second = KIT / "source/codec/restore.py"
    subprocess.run([sys.executable, second, golden, "second.npy"], check=True)
    assert Path("first.npy").read_bytes() == Path("second.npy").read_bytes()


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="there is no sha256sum")
def test_the_sums_cover_every_file(originals):
    checked = subprocess.check_output(["sha256sum", "-c", "SHA256SUMS"], cwd=KIT, text=True)
    names = {line.removesuffix(": OK") for line in checked.splitlines()}
    assert names == set(files_in(KIT)) - {"SHA256SUMS", ".iwt-kit"}


def test_it_holds_the_specification_the_weights_and_the_source(originals):
    for copy, folder in {
        "specification": "docs/format",
        "weights": "codec/iwt/weights",
        "source/codec/native": "codec/native",
    }.items():
        assert files_in(KIT / copy) == files_in(ROOT / folder)
    readme = (KIT / "README.txt").read_text("ascii")
    assert f"iwt {iwt.__version__} wrote" in readme
    assert len(readme.splitlines()) <= 60


def test_the_specification_links_to_nothing_outside_itself(originals):
    pages = list((KIT / "specification").iterdir())
    links = {name for page in pages for name in re.findall(r"\]\(([\w./-]+)", page.read_text())}
    assert links | {"README.md"} == {page.name for page in pages}


def test_audits_and_restores_pass_over_it(originals):
    catalogue = Path("archive/.iwt-catalogue").read_bytes()
    audit = run("verify", "-r", "archive", "--against", "scans")
    assert audit.status == 0
    assert "0 skipped" in audit.err
    assert run("encode", "-qa", "scans", "-o", "archive") == SILENT
    assert b"iwt-kit" not in catalogue + Path("archive/.iwt-catalogue").read_bytes()
    for flag, out in ("-qa", "whole"), ("-qr", "files"):
        assert run("decode", flag, "archive", "-o", out) == SILENT
        assert sorted(os.listdir(out)) == ["box", "notes.txt"]


def test_archiving_in_place_leaves_it_alone(here):
    tiny_images("scans", 1)
    assert run("kit", "-q", "scans") == SILENT
    kit = files_in("scans/iwt-kit")
    assert run("encode", "-qa", "--rm", "scans") == SILENT
    assert run("verify", "-qr", "scans") == SILENT
    assert files_in("scans/iwt-kit") == kit


def test_a_kit_among_the_originals_is_archived_like_any_folder(here):
    Path("disk/iwt-kit").mkdir(parents=True)
    Path("disk/iwt-kit/.iwt-kit").write_text("iwt 1.1.0\n")
    assert run("encode", "-qa", "disk", "-o", "archive") == SILENT
    assert run("decode", "-qa", "archive", "-o", "out") == SILENT
    assert files_in("out") == files_in("disk")
    before, refused = files_in("archive"), run("kit", "archive")
    assert (refused.status, files_in("archive")) == (1, before)
    assert "archive/iwt-kit: it exists and has no file .iwt-kit" in refused.err


def test_an_archive_inside_a_kit_is_never_passed_over(originals):
    images = tiny_images("scans/iwt-kit", 1)
    assert run("encode", "-qa", "--rm", "scans", "-o", "archive").status == 0
    assert run("kit", "-q", "archive") == SILENT
    assert run("decode", "-qa", "archive", "-o", "out").status == 0
    assert files_in("out/iwt-kit") == images


def test_running_it_again_mends_and_updates(originals):
    fresh = files_in(KIT)
    for folder in "archive", KIT:
        assert "already up to date" in run("kit", folder).err
    (KIT / "weights/normal-1.bin").write_bytes(b"rot")
    shutil.rmtree(KIT / "restorer")
    (KIT / "old").mkdir()
    for name in "old/stale.py", "edited.py", "mine.txt", "../outside":
        (KIT / name).write_bytes(b"")
    empty = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    with open(KIT / "SHA256SUMS", "a") as sums:
        sums.write(f"{empty}  old/stale.py\n{'0' * 64}  edited.py\n{empty}  ../outside\n")
    assert iwt.write_kit("archive").removed == 1
    assert files_in(KIT) == fresh | {"edited.py": b"", "mine.txt": b""}
    assert Path("archive/outside").exists()
    assert not (KIT / "old").exists()


def test_the_kit_of_a_newer_iwt_is_kept(originals):
    (KIT / ".iwt-kit").write_text("iwt 1.100.0\n")
    before, refused = files_in(KIT), run("kit", "archive")
    assert (refused.status, files_in(KIT)) == (1, before)
    assert "a newer iwt" in refused.err


@pytest.mark.parametrize("name", ["iwt-kit", "iwt-kit/source", "iwt-kit/source/codec"])
def test_nothing_is_written_through_a_link(originals, name):
    os.mkdir("elsewhere")
    shutil.rmtree(Path("archive", name))
    Path("archive", name).symlink_to(Path("elsewhere").resolve())
    refused = run("kit", "archive")
    assert (refused.status, os.listdir("elsewhere")) == (1, [])
    assert "not a real directory" in refused.err


def test_a_file_in_place_of_the_folder(here):
    Path("scan.iwt").write_bytes(b"")
    refused = run("kit", "scan.iwt")
    assert refused.status == 1
    assert refused.err.startswith("iwt: scan.iwt")
