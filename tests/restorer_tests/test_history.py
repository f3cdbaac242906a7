"""The restorer on catalogues of version 2: runs, parts, other spellings, and holes."""

import hashlib
import os
import shutil

import pytest

from golden.snapshots import snapshot
from restorer.program.files import write_part
from restorer_tests.running import (
    GOLDEN,
    TIME,
    blob,
    catalogue,
    entry,
    line,
    mode_of,
    read_files,
    restore_tree,
    run_iwt,
    run_restorer,
    stat_record,
    stored_archive,
    write_files,
)

CATALOGUE = ".iwt-catalogue"
A, B = stored_archive(b"A"), stored_archive(b"B")


def dated(number, kind, place, content=None, *, since=1, until="-", source=1, **more):
    """An entry of version 2."""
    size, digest = "-", "-"
    if content is not None:
        size, digest = len(content), hashlib.sha256(content).hexdigest()
    text, attributes, path, note, archive = (
        more.get(name, "") for name in ("text", "attributes", "path", "note", "archive")
    )
    status = TIME, "0750", "-", "-", "-", "-", attributes
    history = number, since, until, source, path, note, archive, "-"
    return line(kind, size, digest, place, text, *status, *history)


def listing(*lines, revision="r1"):
    return line("iwt-catalogue", 2, revision) + b"".join(lines) + line("end", len(lines))


FILE_A = dated(1, "file", "a", b"A")


def test_each_run_of_iwt_comes_back_as_its_source_was(tmp_path):
    long_name = "d/" + "n" * 255
    files = {"a": b"A", "d/b": b"B", long_name: b"L", "kind": b"K", "x": b"X", "x.iwt/y": b"Y"}
    source = write_files(tmp_path / "source", files)
    (source / "link").symlink_to("a")
    seen = []

    def archive():
        seen.append(snapshot(source))
        run_iwt("encode", "-a", source, "-o", tmp_path / "archive")

    archive()
    (source / "kind").unlink()
    (source / "link").unlink()
    write_files(source, {"a": b"A2", long_name: b"L2", "kind/inner": b"I", "link/c": b"C"})
    (source / "d/b").chmod(0o600)
    archive()
    shutil.rmtree(source / "kind")
    (source / "kind").symlink_to("link")
    (source / "d").rename(source / "e")
    write_files(source, {"a": b"A"})
    (source / "hard").hardlink_to(source / "a")
    archive()

    for run, expected in enumerate(seen, 1):
        for _ in range(2):  # The second time, all is there already.
            result = run_restorer("archive", f"out{run}", "--as-of", str(run), cwd=tmp_path)
            assert (result.returncode, result.stderr.count("\n")) == (0, 1)
            assert snapshot(tmp_path / f"out{run}") == expected
    result = run_restorer("archive", "out", cwd=tmp_path)
    assert result.returncode == 0
    assert "--as-of last" in result.stderr
    assert set(read_files(tmp_path / "out").values()) == {*files.values(), b"A2", b"L2", b"I", b"C"}


def test_originals_beside_their_archives_are_passed_over(tmp_path):
    files = {"a": b"A", "old.iwt": B}
    listed = listing(FILE_A, dated(2, "file", "old.iwt", B))
    archives = {"a.iwt": A, "old.iwt.iwt": stored_archive(B)}
    result = restore_tree(tmp_path, {CATALOGUE: listed, **files, **archives})
    assert result.stderr == "2 of 2 files restored, 0 problems\n"
    assert read_files(tmp_path / "out") == files


@pytest.mark.parametrize(("archive", "restored"), [(A, {}), (b"rot", {}), (B, {"a": b"B"})])
def test_a_forgotten_archive_is_passed_over_unless_it_holds_something_else(
    tmp_path, archive, restored
):
    forgotten = dated(1, "was-file", "a", b"A", until=2, note="forgotten", archive="a.iwt")
    result = restore_tree(tmp_path, {CATALOGUE: listing(forgotten), "a.iwt": archive})
    assert (result.returncode, read_files(tmp_path / "out")) == (len(restored), restored)


def test_a_file_that_no_archive_holds_is_named(tmp_path):
    result = run_restorer(GOLDEN / "tree/history", tmp_path, "--as-of", "3")
    assert result.returncode == 1
    assert "forgotten.txt: not restored: no archive holds it as run 3 saw it" in result.stderr


@pytest.mark.parametrize("own", [{}, {"a.iwt": B}, {"a.iwt": b"rot"}])
def test_another_archive_with_the_hash_stands_in(tmp_path, own):
    twin = dated(2, "file", "twin", b"A", since=2)
    files = {CATALOGUE: listing(FILE_A, twin), "twin.iwt": stored_archive(b"A", stat_record(0o666))}
    result = restore_tree(tmp_path, files | own, "--as-of", "1")
    assert result.returncode == 0
    assert "so archive/twin.iwt is used instead" in result.stderr
    assert (read_files(tmp_path / "out"), mode_of(tmp_path / "out/a")) == ({"a": b"A"}, 0o750)


@pytest.mark.parametrize("source", [0, 1])
def test_attributes_from_version_1_are_left_out(tmp_path, source):
    try:
        os.setxattr(tmp_path, "user.note", b"")
    except (OSError, AttributeError):
        pytest.skip("no extended attributes here")
    was = dated(2, "was-file", "b", b"A", source=source, attributes=b"user.note".hex() + "=")
    restore_tree(tmp_path, {CATALOGUE: listing(FILE_A, was), "a.iwt": A}, "--as-of", "1")
    assert ("user.note" in os.listxattr(tmp_path / "out/b")) == (source == 1)


@pytest.mark.parametrize(
    ("options", "status"), [([], 0), (["--as-of", "1"], 1), (["--as-of", "2"], 0)]
)
def test_a_lack_is_reported_while_it_lasts(tmp_path, options, status):
    lack = dated(2, "lack", "b", until=2, text="Permission denied")
    result = restore_tree(tmp_path, {CATALOGUE: listing(FILE_A, lack), "a.iwt": A}, *options)
    assert result.returncode == result.stderr.count("Permission denied") == status


def test_version_1_is_one_run_without_what_was_set_aside(tmp_path):
    files = {"a": b"A", "a.~1~.tif": b"B", "d.~2~/c": b"C"}
    tree = {f"{name}.iwt": stored_archive(data) for name, data in files.items()}
    tree["a.tif.iwt.~1~"] = tree.pop("a.~1~.tif.iwt")
    tree[CATALOGUE] = catalogue(*(entry("file", name, data) for name, data in files.items()))
    assert restore_tree(tmp_path, tree, "--as-of", "1").returncode == 0
    assert os.listdir(tmp_path / "out") == ["a"]
    result = restore_tree(tmp_path, {})
    assert (result.returncode, read_files(tmp_path / "out")) == (0, files)
    assert "--as-of last" in result.stderr


@pytest.mark.parametrize(
    ("files", "run", "status", "words"),
    [
        ({CATALOGUE: listing(FILE_A)}, "2", 1, "it has no run 2; its last is 1"),
        ({CATALOGUE: listing(FILE_A)}, "0", 1, "it has no run 0"),
        ({CATALOGUE: listing(FILE_A)}, "first", 2, "a run's number, or last"),
        ({}, "last", 1, "it has no catalogue"),
    ],
)
def test_a_run_that_does_not_exist_is_refused(tmp_path, files, run, status, words):
    result = restore_tree(tmp_path, {**files, "a.iwt": A}, "--as-of", run)
    assert (result.returncode, os.listdir(tmp_path)) == (status, ["archive"])
    assert words in result.stderr


def test_only_the_unbroken_series_of_parts_of_the_revision_counts(tmp_path):
    lost = dated(2, "file", "lost", b"L")
    files = {
        CATALOGUE: listing(dated(1, "file", "a", b"old")),
        f"{CATALOGUE}.r1.1": listing(FILE_A),
        f"{CATALOGUE}.r1.3": listing(lost),
        f"{CATALOGUE}.r0.2": listing(lost, revision="r0"),
        f"{CATALOGUE}.~1~": listing(lost),
        "a.iwt": A,
    }
    assert restore_tree(tmp_path, files).stderr == "1 of 1 file restored, 0 problems\n"


SOUND = listing(line("source", 1, "", "."), FILE_A)
FLAWED = {
    "line 1 is damaged: it fails its checksum": SOUND.replace(b"r1", b"r2"),
    "line 1 is damaged: its revision": listing(FILE_A, revision="/../a"),
    "line 3 is damaged": listing(FILE_A, entry("folder", "b")),
    "lines have been lost from it, or added": SOUND + dated(2, "folder", "b"),
    "it is cut short": SOUND[: SOUND.index(b"end\t")],
}


@pytest.mark.parametrize("words", FLAWED)
def test_the_sound_lines_of_a_flawed_catalogue_are_used(tmp_path, words):
    result = restore_tree(tmp_path, {CATALOGUE: FLAWED[words], "a.iwt": A}, "--as-of", "last")
    assert (result.returncode, read_files(tmp_path / "out")) == (1, {"a": b"A"})
    assert words in result.stderr


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_utf_16_and_other_spellings_are_read(tmp_path, codec, mark):
    text = listing(dated(1, "folder", "\xe9"), dated(2, "file", "\xe9/\xe4", b"A")).decode()
    files = {CATALOGUE: (mark + text).encode(codec), "e\u0301/a\u0308.IWT": A}
    assert restore_tree(tmp_path, files).stderr == "1 of 1 file restored, 0 problems\n"
    assert snapshot(tmp_path / "out").keys() == {".", "\xe9", "\xe9/\xe4"}


def test_a_spelling_that_has_its_own_entry_is_not_taken(tmp_path):
    listed = listing(dated(1, "file", "\xe4", b"A"), dated(2, "file", "a\u0308", b"A"))
    result = restore_tree(tmp_path, {CATALOGUE: listed, "a\u0308.iwt": A})
    assert "\xe4.iwt: it is missing" in result.stderr
    assert read_files(tmp_path / "out") == {"a\u0308": b"A"}


@pytest.mark.parametrize(("options", "name"), [([], "new/a"), (["--as-of", "1"], "old/a")])
def test_a_moved_archive_is_no_fault(tmp_path, options, name):
    listed = listing(dated(1, "file", "old/a", b"A", archive="old/a~1.iwt"))
    result = restore_tree(tmp_path, {CATALOGUE: listed, "new/a~1.iwt": A}, *options)
    assert (result.returncode, read_files(tmp_path / "out")) == (0, {name: b"A"})


def test_a_held_file_keeps_its_name_against_an_unlisted_archive(tmp_path):
    large = bytes(20 << 20)  # It would lose a race.
    listed = listing(dated(1, "file", "a", large, archive="z.iwt"))
    files = {CATALOGUE: listed, "z.iwt": stored_archive(large, deflated=True), "a.iwt": B}
    assert restore_tree(tmp_path, files, "-j2").returncode == 1
    assert (tmp_path / "out/a").stat().st_size == len(large)


@pytest.mark.parametrize("is_taken", [False, True])
def test_an_inner_catalogue_follows_the_outer_runs_unless_it_was_taken(tmp_path, is_taken):
    inner = listing(dated(1, "file", "b", b"B"))
    digest = hashlib.sha256(inner if is_taken else b"another").hexdigest()[:16]
    files = {CATALOGUE: listing(line("took", "in", digest), FILE_A), f"in/{CATALOGUE}": inner}
    result = restore_tree(tmp_path, {**files, "a.iwt": A}, "--as-of", "1")
    assert (result.returncode, os.listdir(tmp_path / "out")) == (0, ["a"])
    assert ("in/b.iwt: it is missing" in restore_tree(tmp_path, {}).stderr) != is_taken


@pytest.mark.parametrize("field", ["path", "archive"])
@pytest.mark.parametrize("name", ["../escaped", "/escaped", "."])
def test_no_field_can_lead_upward(tmp_path, field, name):
    files = {CATALOGUE: listing(dated(1, "file", "a", b"A", **{field: name})), "a.iwt": A}
    result = restore_tree(tmp_path, files, "--as-of", "last")
    assert "does not lead down from the root" in result.stderr
    assert read_files(tmp_path).keys() == {"archive/a.iwt", f"archive/{CATALOGUE}"}


def test_nothing_is_written_through_the_link_of_another_run(tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir(mode=0o700)
    listed = listing(
        dated(1, "was-link", "sub", text=outside),
        dated(2, "file", "a", b"A", path="sub/a", since=2),
        dated(3, "was-folder", "sub/deep", since=2),
    )
    assert restore_tree(tmp_path, {CATALOGUE: listed, "a.iwt": A}, "--as-of", "1").returncode == 0
    for out in "out", "fresh":
        result = run_restorer("archive", out, "--as-of", "2", cwd=tmp_path)
        assert f"{out}/sub: not restored: something else is there" in result.stderr
        assert (os.listdir(outside), mode_of(outside)) == ([], 0o700)


def test_only_a_sparse_original_gets_holes(tmp_path):
    content = bytes(1 << 20) + b"data" + bytes(1 << 20)
    files = {
        "sparse.iwt": stored_archive(content, b"hole" + blob(b""), deflated=True),
        "dense.iwt": stored_archive(content, deflated=True),
    }
    assert restore_tree(tmp_path, files).returncode == 0
    out = tmp_path / "out"
    assert read_files(out) == {"sparse": content, "dense": content}
    assert (out / "sparse").stat().st_blocks * 10 < (out / "dense").stat().st_blocks


def test_holes_do_not_depend_on_where_chunks_end(tmp_path):
    content = (b"x" * 4096 + bytes(4096)) * 50
    write_part(tmp_path / "whole", [content], is_sparse=True)
    chunks = [content[start : start + 5000] for start in range(0, len(content), 5000)]
    write_part(tmp_path / "cut", [b"", *chunks], is_sparse=True)
    assert read_files(tmp_path) == {"whole": content, "cut": content}
    assert (tmp_path / "cut").stat().st_blocks == (tmp_path / "whole").stat().st_blocks
