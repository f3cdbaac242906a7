"""An audit passes only if the archive is whole."""

import os
from pathlib import Path

import pytest

from running import SILENT, run, tiny_images

pytestmark = pytest.mark.usefixtures("here")


def test_originals_without_an_archive_are_named():
    tiny_images("in/sub", 2)
    Path("in/notes").write_text("words")
    run("encode", "-r", "in", "-o", "in/out")
    os.unlink("in/out/sub/00001.pgm.iwt")
    status, _, err = run("verify", "-qr", "in/out", "--against", "in")
    assert (status, err.splitlines()) == (
        1,
        [f"iwt: in/{name}: it has no archive in in/out" for name in ("notes", "sub/00001.pgm")],
    )
    assert run("verify", "-qr", "in/out", "--against", "in", "--include=*0.pgm") == SILENT


def test_archives_beside_their_originals_and_those_set_aside():
    tiny_images("in", 2)
    for _ in range(2):
        assert run("encode", "-r", "--resume", "in").status == 0
        assert run("verify", "-qr", "in", "--against", "in") == SILENT
        with open("in/00000.pgm", "ab") as file:
            file.write(b"more")


def test_nothing_to_verify_is_a_failure():
    tiny_images("mount/point", 1)
    status, _, err = run("verify", "-qr", "mount")
    assert status == 1 and err.startswith("iwt: mount: there is nothing to verify")


@pytest.mark.parametrize("content", [b"", bytes(5000)])
@pytest.mark.parametrize("name", ["a.tif", "a.JPG", "a.dcm", "a.nef"])
def test_a_file_that_is_only_named_as_an_image_is_damaged(name, content):
    Path(name).write_bytes(content)
    status, _, err = run("encode", "-qr", ".")
    assert status == 1 and err.startswith(f"iwt: ./{name}: damaged: ")
    assert run("encode", "-qr", "--all", ".") == SILENT


def test_skipped_files_are_counted_by_reason_and_named_on_request():
    Path("._a.jpg").write_bytes(b"\0\5\x16\7" + bytes(99))
    Path("notes").write_text("words")
    os.symlink("notes", "link")
    assert run("encode", "-r", ".").err.splitlines() == [
        "2 skipped: not an image in a format that iwt knows",
        "1 skipped: a symbolic link",
        "0 files encoded, 3 skipped, 0 failed",
    ]
    assert "./link: skipped: a symbolic link\n" in run("encode", "-qvr", ".").err
