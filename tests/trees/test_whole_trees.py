"""`encode -a` and `decode -a` keep what tar keeps."""

import os
import shutil
import signal
import stat
import subprocess
from pathlib import Path

import pytest

import iwt
from running import (
    SILENT,
    acl,
    as_nobody,
    files_in,
    start,
    tiny_images,
    wait_until,
)
from trees.collecting import CATALOGUE, failures, iwt_, make_tree, snapshot

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


@pytest.mark.parametrize("removal", ["", "--rm"])
def test_a_tree_comes_back(removal):
    make_tree()
    before = snapshot("in")
    for _ in range(2):
        assert iwt_(f"encode -qa -j2 {removal} in -o out") == SILENT
    assert os.path.samefile("out/a.ppm.iwt", "out/sub/twin.ppm.iwt")
    assert iwt_("verify -qr out" + " --against in" * (not removal)) == SILENT
    for flags in "", removal:
        assert iwt_(f"decode -qa -j2 {flags} out -o back") == SILENT
        assert snapshot("back") == before
    assert bool(files_in("out")) != bool(removal)


def test_in_place_and_back():
    make_tree()
    before = snapshot("in")
    for words in "encode -qa --rm in", "encode -qa --rm in", "verify -qr in", "decode -qa --rm in":
        assert iwt_(words) == SILENT
    assert snapshot("in") == before


def test_the_library_does_the_same():
    make_tree()
    before = snapshot("in")
    assert iwt.encode_tree("in", "out", effort="fast", remove_source=True) == iwt.TreeResult(3)
    assert iwt.verify_tree("out") == iwt.decode_tree("out", "back") == iwt.TreeResult(3)
    assert snapshot("back") == before
    os.unlink("out/a.ppm.iwt")
    assert [each.path for each in iwt.verify_tree("out").failures] == ["out/a.ppm.iwt"]


@pytest.mark.usefixtures("attributes", "as_root")
def test_owners_lists_and_attributes_as_tar_has_them():
    make_tree()
    for path in "in/a.ppm", "in/sub":
        os.chown(path, 1234, 2345)
        os.setxattr(path, "user.note", b"\0\xff")
        os.setxattr(path, "trusted.secret", b"1")
        os.setxattr(path, "system.posix_acl_access", acl(7, 0, 0, 5, u99=5))
        os.chmod(path, stat.S_IMODE(os.stat(path).st_mode) | 0o6000)
    os.setxattr("in/sub", "system.posix_acl_default", acl(7, 5, 0, 7, u98=7))
    os.lchown("in/dangling", 77, 78)
    assert iwt_("encode -qa in -o out") == iwt_("decode -qa out -o back") == SILENT
    assert snapshot("back") == snapshot("in")
    assert not os.stat("out/a.ppm.iwt").st_mode & 0o7000
    assert os.listxattr("out/a.ppm.iwt") == ["system.posix_acl_access"]
    assert iwt_("decode -qr out -o plain").err.count("only with -a") == 1
    assert stat.S_IMODE(os.stat("plain/a.ppm").st_mode) == 0o750
    assert sorted(os.listxattr("plain/a.ppm")) == ["system.posix_acl_access", "user.note"]
    if shutil.which("tar"):
        os.mkdir("tarred")
        flags = "--format=posix --acls --xattrs --xattrs-include=* -p"
        subprocess.run(
            f"set -f; tar {flags} -cC in . | tar {flags} -xC tarred", shell=True, check=True
        )
        assert snapshot("back") == snapshot("tarred")


@pytest.mark.usefixtures("as_root")
def test_read_only_folders_are_restored_twice_by_their_owner():
    def work():
        tiny_images("in/locked", 1)
        os.chmod("in/locked", 0o500)
        done = [iwt_("encode -qa in -o out"), iwt_("decode -qa out -o back")]
        os.chmod("back/locked", 0o700)
        os.unlink("back/locked/00000.pgm")
        os.chmod("back/locked", 0o500)
        return [*done, iwt_("decode -qa out -o back")]

    assert as_nobody(work) == [SILENT] * 3
    assert snapshot("back") == snapshot("in")


def test_a_killed_run_is_taken_up():
    make_tree()
    tiny_images("in/many", 150)
    before = snapshot("in")
    with start("encode", "-qa", "--rm", "in", "-o", "out") as process:
        wait_until(lambda: len(os.listdir("in/many")) < 145)
        os.killpg(process.pid, signal.SIGKILL)
    assert "did not finish" in failures("verify -r out")[str(CATALOGUE)]
    assert iwt_("encode -qa --rm in -o out") == iwt_("decode -qa out -o back") == SILENT
    assert snapshot("back") == before


def test_listed_paths_are_kept():
    make_tree()
    os.chmod("in/sub", 0o700)
    Path("list").write_text("./in/sub/twin.ppm\nin/sub/link\nin/sub/empty\nin//sub/twin.ppm\n")
    assert iwt_("encode -qa --files-from list -o out") == iwt_("decode -qa out -o back") == SILENT
    names = "sub", "sub/twin.ppm", "sub/link", "sub/empty"
    back, before = snapshot("back/in"), snapshot("in")
    assert back.keys() == {".", *names} and all(back[n][:-1] == before[n][:-1] for n in names)
    assert stat.S_IMODE(os.stat("out/in/sub").st_mode) == 0o700
    Path("list").write_text("in/sub/../a.ppm")
    assert "leads out" in iwt_("encode -a --files-from list -o out").err


def test_patterns_narrow_a_restore_and_an_audit():
    make_tree()
    iwt_("encode -a in -o out")
    shutil.rmtree("out/sub")
    assert iwt_("verify -qr out --against in --exclude sub") == SILENT
    assert iwt_("decode -qa out -o back --exclude sub --include *.ppm") == SILENT
    assert os.listdir("back") == ["a.ppm"]


def test_a_dry_run_writes_nothing():
    make_tree()
    before = snapshot(".")
    assert iwt_("encode -a --rm --dry-run in -o out").out.count(b"would be removed") == 3
    assert snapshot(".") == before
