"""`encode -a` and `decode -a` keep what tar keeps, and the catalogue proves a tree whole."""

import hashlib
import os
import re
import shutil
import signal
import stat
import subprocess
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import iwt
from iwt.catalogue.entries import Entry, parse_entry
from iwt.catalogue.lines import sealed, unsealed
from iwt.storage.status import FileStatus, Owner
from running import (
    SILENT,
    acl,
    as_nobody,
    files_in,
    json_lines,
    run,
    start,
    tiny_images,
    wait_until,
)
from writing import ORIGINAL

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
CATALOGUE = Path("out/.iwt-catalogue")


def iwt_(words):
    return run(*words.replace("encode", "encode --effort=fast").split())


def make_tree():
    os.makedirs("in/sub/empty")
    Path("in/a.ppm").write_bytes(ORIGINAL)
    Path("in/sub/odd\t\n\\\udcff é").write_text("words")
    os.link("in/a.ppm", "in/sub/twin.ppm")
    os.symlink("../a.ppm", "in/sub/link")
    os.symlink("/nowhere", "in/dangling")
    os.symlink("sub", "in/to-sub")
    os.chmod("in/sub/empty", 0o1750)
    for number, path in enumerate([*sorted(Path("in").rglob("*")), Path("in")]):
        os.utime(path, ns=(0, 10**18 + number), follow_symlinks=False)


def snapshot(root):
    found, first_names = {}, {}
    for path in Path(root), *sorted(Path(root).rglob("*")):
        status, name = path.lstat(), str(path.relative_to(root))
        content = os.readlink(path) if path.is_symlink() else path.is_file() and path.read_bytes()
        names = os.listxattr(path, follow_symlinks=False) if hasattr(os, "listxattr") else []
        found[name] = (
            *(status.st_mode, status.st_uid, status.st_gid, status.st_mtime_ns, content),
            {each: os.getxattr(path, each, follow_symlinks=False) for each in names},
            first_names.setdefault(status.st_ino, name),
        )
    return found


def failures(words):
    status, out, _ = iwt_(f"{words} --json")
    found = {line["path"]: line["error"] for line in json_lines(out) if line["error"]}
    assert status == bool(found)
    return found


@pytest.mark.parametrize("removal", ["", "--rm"])
def test_a_tree_comes_back(removal):
    make_tree()
    before = snapshot("in")
    for _ in range(2):
        assert iwt_(f"encode -qa {removal} in -o out") == SILENT
    assert os.path.samefile("out/a.ppm.iwt", "out/sub/twin.ppm.iwt")
    assert iwt_("verify -qr out" + " --against in" * (not removal)) == SILENT
    for flags in "", removal:
        assert iwt_(f"decode -qa {flags} out -o back") == SILENT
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


def test_the_catalogue_reads_without_iwt():
    make_tree()
    iwt_("encode -a in -o out")
    title, *lines, end = CATALOGUE.read_bytes().splitlines()
    assert title.startswith(b"iwt-catalogue\t2\t") and end.startswith(b"end\t%d\t" % len(lines))
    listed = {}
    assert [line.split(b"\t")[0] for line in lines[:2]] == [b"run", b"source"]
    for line in lines[2:]:
        kind, size, sha256, path, link, *_, check = line.split(b"\t")
        assert int(check, 16) == zlib.crc32(line[:-8])
        path = re.sub(rb"\\x(..)", lambda found: bytes.fromhex(found[1].decode()), path)
        listed[os.fsdecode(path)] = kind, size, sha256, link
    assert listed.keys() == snapshot("in").keys()
    digest = hashlib.sha256(ORIGINAL).hexdigest().encode()
    assert listed["a.ppm"][:3] == (b"file", b"%d" % len(ORIGINAL), digest)
    assert listed["sub/link"] == (b"link", b"-", b"-", b"../a.ppm")


@given(st.binary(min_size=1), st.binary(), st.integers(-(2**63), 2**63))
def test_any_name_survives_its_line(name, link, time):
    name = "n" + os.fsdecode(name.replace(b"/", b"").replace(b"\0", b""))
    status = FileStatus(time, 0o1777, Owner(1, 2, "-", "a\tb"), ((link, link),))
    line = (entry := Entry("link", name, name, status, target=os.fsdecode(link))).pack()
    assert line.decode()[:-1].replace("\t", "").isprintable()
    assert parse_entry(unsealed(line)) == entry


def test_missing_swapped_and_unlisted_files_are_named():
    tiny_images("in", 5)
    iwt_("encode -a --rm in -o out")
    os.rename("out/00000.pgm.iwt", "out/stray.iwt")
    shutil.copy("out/00001.pgm.iwt", "out/00002.pgm.iwt")
    for words in "verify -r out", "verify -r .", "decode -a --rm out -o back":
        found = {Path(path).name: error for path, error in failures(words).items()}
        assert found.keys() == {"00000.pgm.iwt", "00002.pgm.iwt", "stray.iwt"}
        assert "missing" in found["00000.pgm.iwt"] and "swapped" in found["00002.pgm.iwt"]
    assert sorted(os.listdir("out")) == [CATALOGUE.name, "00002.pgm.iwt", "stray.iwt"]
    assert len(os.listdir("back")) == 5


def test_a_second_run_forgets_no_loss_and_lists_what_is_new():
    images = tiny_images("in", 3)
    iwt_("encode -a --rm in -o out")
    os.unlink("out/00000.pgm.iwt")
    Path("in/00001.pgm").write_text("new")
    iwt_("encode -r --all --resume --rm -f in -o out")
    Path("in/00002.pgm").write_text("new")
    assert iwt_("encode -a in -o out").status == 0
    assert failures("verify -r out").keys() == {"out/00000.pgm.iwt"}
    CATALOGUE.write_bytes(re.sub(rb"(?m)^(file.*\t00000)", rb"#\1", CATALOGUE.read_bytes()))
    assert iwt_("decode -qa out -o back") == SILENT
    assert set(files_in("back").values()) == {b"new", images["00001.pgm"], images["00002.pgm"]}


@pytest.mark.parametrize("first", ["file", "folder", "link"])
@pytest.mark.parametrize("second", ["file", "folder", "link"])
def test_a_name_that_changes_its_kind(first, second):
    for words, kind in ("old", first), ("newer", second):
        shutil.rmtree("in", ignore_errors=True)
        os.makedirs("in/x" if kind == "folder" else "in")
        if kind == "link":
            os.symlink(words, "in/x")
        else:
            Path("in/x/y" if kind == "folder" else "in/x").write_text(words)
        assert iwt_("encode -a in -o out").status == 0
    assert iwt_("verify -qr out --against in") == SILENT
    assert iwt_("decode -qa out -o back") == SILENT
    assert (b"old" in files_in("back").values()) == (first != "link")
    assert snapshot("back")["x"] == snapshot("in")["x"]


def test_a_killed_run_is_taken_up():
    make_tree()
    tiny_images("in/many", 150)
    before = snapshot("in")
    with start("encode", "-qa", "--rm", "in", "-o", "out") as process:
        wait_until(lambda: len(os.listdir("in/many")) < 145)
        os.killpg(process.pid, signal.SIGKILL)
    with CATALOGUE.open("ab") as file:
        file.write(b"file\t12")
    assert "did not finish" in failures("verify -r out")[str(CATALOGUE)]
    assert iwt_("encode -qa --rm in -o out") == iwt_("decode -qa out -o back") == SILENT
    assert snapshot("back") == before


def test_two_runs_do_not_share_a_catalogue(monkeypatch):
    monkeypatch.setattr("iwt.catalogue.journal.LOCK_SECONDS", 0)
    tiny_images("in", 1)
    others = []
    iwt.encode_tree("in", "out", progress=lambda _: others.append(iwt_("encode -a in -o out")))
    assert others[0].status == 1 and "another process" in others[0].err


@pytest.mark.parametrize("harm", ["lost", "flipped", "cut", "emptied"])
def test_a_lost_or_damaged_catalogue_costs_no_file(harm):
    make_tree()
    files = {name: data for name, data in files_in("in").items() if name != "sub/link"}
    iwt_("encode -a --rm in -o out")
    text = CATALOGUE.read_bytes()
    harmed = {"flipped": text.replace(b"a.ppm", b"b.ppm"), "cut": text[: text.index(b"end\t")]}
    CATALOGUE.unlink() if harm == "lost" else CATALOGUE.write_bytes(harmed.get(harm, b""))
    assert (str(CATALOGUE) in failures("verify -r out")) == (harm != "lost")
    assert "catalogue" in iwt_("decode -qa out -o back").err
    assert files_in("back").items() >= files.items()
    assert iwt_("encode -a in -o out").status == iwt_("verify -r out").status == 0


def test_a_catalogue_that_went_through_windows():
    make_tree()
    iwt_("encode -a in -o out")
    CATALOGUE.write_bytes(b"\xef\xbb\xbf" + CATALOGUE.read_bytes().replace(b"\n", b"\r\n"))
    assert iwt_("decode -qa out -o back") == SILENT and snapshot("back") == snapshot("in")


def test_a_catalogue_never_leads_outside():
    tiny_images("in/door", 1)
    iwt_("encode -a in -o out")
    os.mkdir("outside")
    before, status = snapshot("outside"), FileStatus(0, 0o777)
    entries = [
        Entry("folder", "../outside/made", status=status),
        Entry("folder", os.path.abspath("outside"), status),
        Entry("link", "door", status=status, target="../outside"),
        Entry("link", "gate", status=status, target="../outside"),
        Entry("link", "gate/link", status=status, target="x"),
        Entry("folder", "gate/made", status=status),
    ]
    CATALOGUE.write_bytes(
        b"".join(e._replace(place=e.path, number=n).pack() for n, e in enumerate(entries, 1))
        + sealed("end", len(entries))
    )
    for _ in range(2):
        assert iwt_("decode -af out -o back").status == 1
    assert snapshot("outside") == before


def test_links_in_the_target_are_not_written_through():
    tiny_images("in/door", 1)
    tiny_images("in", 2)
    iwt_("encode -a in -o out")
    os.makedirs("back")
    outside = tiny_images("outside", 1)
    os.symlink("../outside", "back/door")
    os.symlink("../outside/00000.pgm", "back/00000.pgm")
    os.symlink("/dev/null", "back/00001.pgm")
    before = snapshot("outside")
    assert len(failures("decode -a out -o back")) == 3
    assert snapshot("outside") == before and files_in("outside") == outside
    assert not os.path.islink("back/00000.pgm")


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


def test_the_catalogue_tells_no_more_than_the_tree():
    tiny_images("in/sub", 1)
    for mode, wanted in (0o755, 0o644), (0o750, 0o640), (0o700, 0o600):
        os.chmod("in/sub", mode)
        iwt_("encode -a in -o out")
        assert [stat.S_IMODE(os.stat(p).st_mode) for p in ("out/sub", CATALOGUE)] == [mode, wanted]


def test_a_dry_run_writes_nothing():
    make_tree()
    before = snapshot(".")
    assert iwt_("encode -a --rm --dry-run in -o out").out.count(b"would be removed") == 3
    assert snapshot(".") == before


def test_an_audit_knows_what_the_last_run_could_not_archive():
    tiny_images("in", 1)
    Path(too_long := "in/" + "n" * 253).write_text("words")
    assert iwt_("encode -a in -o out").status == 1
    assert too_long in failures("verify -r out")[str(CATALOGUE)]
    os.rename(too_long, "in/short")
    assert iwt_("encode -qa in -o out") == iwt_("verify -qr out") == SILENT


def test_new_content_does_not_hide_a_loss():
    tiny_images("in", 1)
    iwt_("encode -a --rm in -o out")
    os.unlink("out/00000.pgm.iwt")
    Path("in/00000.pgm").write_text("new")
    assert "earlier archive is missing" in iwt_("encode -a in -o out").err
    assert failures("verify -r out").keys() == {"out/00000.pgm.~1~.iwt"}


def test_folders_of_an_archive_are_never_more_open():
    for folder, mode in ("one/p", 0o755), ("two/p", 0o700), ("one/drop", 0o1777), ("one", 0o750):
        os.makedirs(folder, exist_ok=True)
        os.chmod(folder, mode)
    os.mkdir("out")
    assert iwt_("encode -qa one two -o out") == iwt_("decode -qa out -o back") == SILENT
    iwt_("encode -a one -o out")
    modes = [stat.S_IMODE(os.stat(p).st_mode) for p in ("out", "out/p", "back/p", "out/drop")]
    assert modes == [0o750, 0o700, 0o700, 0o1755]


@pytest.mark.parametrize(
    "words",
    [
        "encode -a --rm in -o trap",
        "decode -a --files-from files -o trap",
        "decode -a --files-from folders -o trap",
    ],
)
def test_no_run_writes_through_a_linked_folder(words):
    images = tiny_images("in/door", 1)
    iwt_("encode -r in -o .")
    Path("files").write_text("door/00000.pgm.iwt")
    Path("folders").write_text("door")
    for folder in "trap", "outside":
        os.mkdir(folder)
    os.symlink("../outside", "trap/door")
    assert failures(words) and not os.listdir("outside") and files_in("in/door") == images


def test_catalogues_within_catalogues():
    tiny_images("in/sub", 1)
    for words, root in ("one", "in/sub"), ("other", "in"), ("a third", "in/sub"):
        Path("in/sub/x").write_text(words)
        assert iwt_(f"encode -a {root}").status == iwt_("verify -r in").status == 0
    own = Path("in/.iwt-catalogue").read_bytes()
    for archive in Path("in").rglob("*.iwt"):  # restored in place, they would be inputs too
        archive.unlink()
    iwt_("encode -a in -o out")
    assert iwt_("decode -a --rm out").status == 0 and CATALOGUE.read_bytes() == own


def test_what_cannot_be_whole_says_so():
    tiny_images("in/sub", 1)
    iwt_("encode -a in -o out")
    assert "only an audit of" in iwt_("verify -r out/sub").err
    assert "nothing to restore" in failures("decode -a in -o back")["in"]
