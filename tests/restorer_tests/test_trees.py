"""The restorer on whole trees, with and without catalogues."""

import hashlib
import json
import os
import struct
from contextlib import suppress

import pytest

from restorer_tests.running import (
    GOLDEN,
    TIME,
    catalogue,
    entry,
    line,
    mode_of,
    read_files,
    restore_tree,
    run_iwt,
    run_restorer,
    stored_archive,
    write_files,
)

CATALOGUE = ".iwt-catalogue"
ROOT = entry("folder", ".")
FILE_A = entry("file", "a", b"A")
ARCHIVE_A = {"a.iwt": stored_archive(b"A")}


def describe_tree(root):
    """Everything about a tree that is to come back."""
    described = {}
    first_names = {}
    for path in sorted([root, *root.rglob("*")]):
        name = path.relative_to(root)
        found = path.lstat()
        facts = [found.st_mode, found.st_mtime_ns, found.st_uid, found.st_gid]
        if path.is_symlink():
            facts.append(os.readlink(path))
        elif path.is_file():
            facts += [path.read_bytes(), first_names.setdefault(found.st_ino, name)]
        if hasattr(os, "listxattr") and not path.is_symlink():
            facts.append({key: os.getxattr(path, key) for key in os.listxattr(path)})
        described[name] = facts
    return described


def acl_for_user(uid):
    """Linux's form of an ACL that lets the owner do all, and one more user read."""
    no_id = 2**32 - 1
    grants = [(1, 7, no_id), (2, 4, uid), (4, 0, no_id), (16, 4, no_id), (32, 0, no_id)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *grant) for grant in grants)


def test_a_tree_that_iwt_archived_comes_back_whole(tmp_path):
    odd_name = os.fsdecode(b"odd\t\\x41\n\xff\xc3\xa4")
    files = {"a": b"A", "sub/b.iwt": b"B", "sub/deep/c": b"", odd_name: b"D", "-": b"E"}
    source = write_files(tmp_path / "source", files)
    (source / "empty").mkdir(mode=0o710)
    (source / "sub" / "hard").hardlink_to(source / "a")
    (source / "sub" / "link").symlink_to("../a")
    (source / "dangling").symlink_to("-")
    with suppress(OSError, AttributeError):
        os.setxattr(source / "a", "user.note", b"\0\1")
        os.setxattr(source / "sub", "user.note", b"")
        os.setxattr(source / "-", "system.posix_acl_access", acl_for_user(4321))
        os.setxattr(source / "empty", "system.posix_acl_default", acl_for_user(4321))
    with suppress(PermissionError):
        os.chown(source / "sub" / "b.iwt", 4321, 4322)
        os.lchown(source / "dangling", 4321, 4322)
    (source / "a").chmod(0o4750)
    (source / "sub" / "deep").chmod(0o2555)
    os.utime(source / "sub" / "deep" / "c", ns=(0, -1_500_000_001))
    run_iwt("encode", "-a", source, "-o", tmp_path / "archive")
    archive = describe_tree(tmp_path / "archive")

    for summary in ("6 of 6 files restored, ", "6 of 6 files restored (6 already there), "):
        result = run_restorer("archive", "out", cwd=tmp_path)
        assert (result.returncode, result.stderr) == (0, summary + "0 problems\n")
        assert describe_tree(tmp_path / "out") == describe_tree(source)
    assert describe_tree(tmp_path / "archive") == archive


@pytest.mark.parametrize(
    ("tree", "options", "listing", "status"),
    [
        ("archive", [], "expected.json", 0),
        ("unfinished", [], "expected-unfinished.json", 1),
        ("history", [], "expected-history-everything.json", 0),
        ("history", ["--as-of", "1"], "expected-history-1.json", 0),
        ("history", ["--as-of", "2"], "expected-history-2.json", 0),
        ("history", ["--as-of", "4"], "expected-history-4.json", 0),
        ("history", ["--as-of", "last"], "expected-history-4.json", 0),
        ("parts", [], "expected-parts-everything.json", 1),
    ],
)
def test_a_golden_tree_is_restored(tmp_path, tree, options, listing, status):
    expected = json.loads((GOLDEN / "tree" / listing).read_text())
    out = tmp_path / "out"
    result = run_restorer(GOLDEN / "tree" / tree, out, *options)
    assert result.returncode == status
    assert {path.relative_to(out).as_posix() for path in [out, *out.rglob("*")]} == expected.keys()
    # Only root can set every owner, and only some file systems take every attribute.
    is_exact = "could not be restored" not in result.stderr
    assert is_exact or os.getuid() != 0 or "owner" not in result.stderr
    for name, facts in expected.items():
        path = out / name
        found = path.lstat()
        assert found.st_mtime_ns == facts["time"]
        if facts["kind"] == "link":
            assert os.readlink(path) == facts["target"]
        elif facts["kind"] == "file":
            assert hashlib.sha256(path.read_bytes()).hexdigest() == facts["bytes"]
            assert found.st_nlink == len(facts["names"])
            assert all(path.samefile(out / other) for other in facts["names"])
        if is_exact:
            assert [found.st_uid, found.st_gid] == facts["owner"]
        if facts["kind"] != "link":
            assert mode_of(path) & ~int(facts["mode"], 8) == 0
        if facts["kind"] != "link" and is_exact:
            assert mode_of(path) == int(facts["mode"], 8)
            assert facts["attributes"] == {
                key: os.getxattr(path, key).hex() for key in os.listxattr(path)
            }


def test_a_restored_file_inherits_no_acl(tmp_path):
    (tmp_path / "out").mkdir()
    try:
        os.setxattr(tmp_path / "out", "system.posix_acl_default", acl_for_user(4321))
    except (OSError, AttributeError):
        pytest.skip("no ACLs here")
    assert restore_tree(tmp_path, {"sub/a.iwt": stored_archive(b"A")}).returncode == 0
    for name in ("sub", "sub/a"):
        assert not [key for key in os.listxattr(tmp_path / "out" / name) if "acl" in key]


def test_without_a_catalogue_every_archive_is_restored(tmp_path):
    files = {**ARCHIVE_A, "sub/b.tif.iwt.~2~": stored_archive(b"B"), "notes.txt": b""}
    write_files(tmp_path / "archive", files)
    (tmp_path / "archive" / "sub").chmod(0o700)
    result = run_restorer("archive", "out", cwd=tmp_path)
    assert result.returncode == 0
    assert "completeness was not checked" in result.stderr
    assert "passed over 1 file" in result.stderr
    assert read_files(tmp_path / "out") == {"a": b"A", "sub/b.~2~.tif": b"B"}
    assert mode_of(tmp_path / "out" / "sub") == 0o700


def test_a_kit_is_passed_over_unless_it_holds_an_archive(tmp_path):
    files = {
        "iwt-kit/.iwt-kit": b"",
        "iwt-kit/restorer/notation.py": b"",
        "sub/iwt-kit/.iwt-kit": b"",
        "sub/iwt-kit/deep/a.iwt": stored_archive(b"A"),
    }
    assert restore_tree(tmp_path, files).returncode == 0
    assert read_files(tmp_path / "out") == {"sub/iwt-kit/deep/a": b"A"}
    assert not (tmp_path / "out" / "iwt-kit").exists()


def test_each_mismatch_is_named_and_the_rest_is_restored(tmp_path):
    names = ["missing", "swapped", "damaged"]
    files = {
        CATALOGUE: catalogue(ROOT, FILE_A, *(entry("file", name, b"listed") for name in names)),
        **ARCHIVE_A,
        "swapped.iwt": stored_archive(b"other"),
        "damaged.iwt": stored_archive(b"listed")[:-1] + b"?",
        "unlisted.iwt": stored_archive(b"new"),
    }
    result = restore_tree(tmp_path, files)
    assert result.returncode == 1
    assert "archive/missing.iwt: it is missing" in result.stderr
    assert "archive/swapped.iwt: it was swapped" in result.stderr
    assert "archive/damaged.iwt: not restored: the piece at byte" in result.stderr
    assert "archive/unlisted.iwt: it is not in the catalogue" in result.stderr
    assert result.stderr.endswith("3 of 4 files restored, and 1 more missing, 4 problems\n")
    assert read_files(tmp_path / "out") == {"a": b"A", "swapped": b"other", "unlisted": b"new"}


SOUND = catalogue(ROOT, FILE_A)
HEADING = line("iwt-catalogue", 1)
FLAWED = {
    "line 2 is damaged": SOUND.replace(b"folder", b"folded"),
    "lines have been lost": SOUND.replace(ROOT, b""),
    "its first line is missing": SOUND.replace(HEADING, b""),
    "it is cut short": HEADING + ROOT + FILE_A,
    "did not finish": catalogue(ROOT) + line("begin") + FILE_A + FILE_A[:30],
    "could not archive b\\x1b": SOUND + line("lacks", "b\\x1b"),
    "a later version": SOUND.replace(HEADING, line("iwt-catalogue", 99)),
    "null byte": catalogue(ROOT, FILE_A, entry("folder", "b\\x00")),
}


@pytest.mark.parametrize("words", FLAWED)
def test_a_flawed_catalogue_is_reported_and_its_files_are_restored(tmp_path, words):
    result = restore_tree(tmp_path, {CATALOGUE: FLAWED[words], **ARCHIVE_A})
    assert result.returncode == 1
    assert words in result.stderr
    assert "not in the catalogue" not in result.stderr
    assert read_files(tmp_path / "out") == {"a": b"A"}


def test_a_catalogue_may_have_passed_through_an_editor_of_windows(tmp_path):
    edited = b"\xef\xbb\xbf" + SOUND.replace(b"\n", b"\r\n") + b"\r\n"
    assert restore_tree(tmp_path, {CATALOGUE: edited, **ARCHIVE_A}).returncode == 0


def test_replaced_and_struck_entries_do_not_count(tmp_path):
    entries = ROOT, entry("file", "a", b"old"), FILE_A, b"#" + entry("file", "lost", b"L")
    assert restore_tree(tmp_path, {CATALOGUE: catalogue(*entries), **ARCHIVE_A}).returncode == 0


@pytest.mark.parametrize(("content", "status"), [(b"A", 0), (b"outer", 0), (b"neither", 1)])
@pytest.mark.parametrize("options", [[], ["--as-of", "last"]])
def test_of_nested_catalogues_the_one_that_agrees_counts(tmp_path, content, status, options):
    files = {
        CATALOGUE: catalogue(ROOT, entry("file", "sub/a", b"outer")),
        f"sub/{CATALOGUE}": SOUND,
        "sub/a.iwt": stored_archive(content),
    }
    assert restore_tree(tmp_path, files, *options).returncode == status
    expected = {} if status and options else {"sub/a": content}
    assert read_files(tmp_path / "out") == expected


@pytest.mark.parametrize("path", ["../escaped", "sub/../../escaped", "..\\x2fescaped", "ABSOLUTE"])
def test_a_path_cannot_lead_upward(tmp_path, path):
    path = path.replace("ABSOLUTE", str(tmp_path / "escaped"))
    listing = catalogue(ROOT, entry("folder", path), entry("link", f"{path}2", link="a"))
    result = restore_tree(tmp_path, {CATALOGUE: listing})
    assert result.stderr.count("does not lead down from the root") == 2
    assert sorted(os.listdir(tmp_path)) == ["archive", "out"]


@pytest.mark.parametrize("is_listed", [True, False])
def test_nothing_is_written_through_a_link(tmp_path, is_listed):
    outside = tmp_path / "outside"
    outside.mkdir(mode=0o700)
    entries = [ROOT, entry("file", "sub/a", b"A"), entry("link", "sub/l", link="a")]
    if is_listed:
        entries.insert(1, entry("link", "sub", link=outside))
    else:
        entries.insert(1, entry("folder", "sub"))
        (tmp_path / "out").mkdir()
        (tmp_path / "out" / "sub").symlink_to(outside)
    files = {CATALOGUE: catalogue(*entries), "sub/a.iwt": stored_archive(b"A")}
    result = restore_tree(tmp_path, files)
    assert result.returncode == 1
    assert "out/sub: not restored: something else is there" in result.stderr
    assert (os.listdir(outside), mode_of(outside)) == ([], 0o700)


def test_an_archive_inside_the_target_is_not_changed(tmp_path):
    archive = write_files(tmp_path / "archive", {"archive/a.iwt": stored_archive(b"A")})
    before = describe_tree(archive)
    result = run_restorer(archive, tmp_path)
    assert "it is the archive, which is never changed" in result.stderr
    assert describe_tree(archive) == before


@pytest.mark.parametrize("name", ["other", "a"])
def test_a_folder_that_holds_other_things_keeps_its_status(tmp_path, name):
    out = write_files(tmp_path / "out", {name: b"theirs"})
    out.chmod(0o750)
    restore_tree(tmp_path, {CATALOGUE: SOUND, **ARCHIVE_A})
    assert (mode_of(out), (out / name).read_bytes()) == (0o750, b"theirs")


def test_a_second_run_finishes_the_first(tmp_path):
    listing = catalogue(ROOT, entry("folder", "sub", mode="0555"), entry("file", "sub/a", b"A"))
    assert restore_tree(tmp_path, {CATALOGUE: listing}).returncode == 1
    assert restore_tree(tmp_path, {"sub/a.iwt": stored_archive(b"A")}).returncode == 0
    sub = tmp_path / "out" / "sub"
    assert (read_files(sub), mode_of(sub), sub.stat().st_mtime_ns) == ({"a": b"A"}, 0o555, TIME)


def test_hard_links_survive_a_damaged_or_swapped_first_archive(tmp_path):
    files = {
        CATALOGUE: catalogue(ROOT, *(entry("file", name, b"A", link="7") for name in "abcde")),
        "a.iwt": b"damaged",
        "b.iwt": stored_archive(b"other"),
        "c.iwt": stored_archive(b"A"),
        "d.iwt": stored_archive(b"A"),
        "e.iwt": stored_archive(b"other"),
    }
    assert restore_tree(tmp_path, files).returncode == 1
    out = tmp_path / "out"
    assert read_files(out) == {"b": b"other", "c": b"A", "d": b"A", "e": b"other"}
    assert (out / "c").samefile(out / "d")
