"""The library's calls on a tree of archives that changes over time."""

import hashlib
import os
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import iwt
from running import files_in, tiny_images


@pytest.fixture(autouse=True)
def first(here):
    """Makes two runs, and gives the files that the first one saw."""
    tiny_images("src/box", 3)
    Path("src/notes.txt").write_text("first")
    seen = files_in("src")
    assert iwt.encode_tree("src", "arc", effort="fast") == iwt.TreeResult(4)
    Path("src/notes.txt").write_text("second")
    Path("src/new.txt").write_text("new")
    os.remove("src/box/00002.pgm")
    assert not iwt.encode_tree("src", "arc", effort="fast").failures
    return seen


def hashes(files):
    return {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}


def listed(folder="", root="arc", **options):
    with iwt.open_tree(root, **options) as tree:
        return {each.path: each.sha256 for each in tree.entries(folder) if each.kind == "file"}


def failed(result):
    return sorted(each.path for each in result.failures)


def test_open_tree_has_every_state(first):
    earlier = {"notes.~1~.txt": b"first", "box/00002.pgm": first["box/00002.pgm"]}
    assert listed() == hashes(files_in("src") | earlier)
    assert listed(as_of=1) == hashes(first)
    for last in 2, "last", datetime.now(UTC) + timedelta(hours=1):
        assert listed(as_of=last) == hashes(files_in("src"))


def test_each_entry_leads_to_the_archive_of_its_content(first):
    with iwt.open_tree(Path("arc"), as_of=1) as tree:
        entries = list(tree.entries())
    assert (entries[0].path, entries[0].kind, entries[0].archive) == ("box", "folder", None)
    assert len(entries) == 1 + len(first)
    for entry in entries[1:]:
        iwt.decode_file(entry.archive, "restored", overwrite=True)
        assert Path("restored").read_bytes() == first[entry.path]
        assert entry.archive_size == os.path.getsize(entry.archive)


def test_a_folder_of_a_tree():
    names = ["00000.pgm", "00001.pgm", "00002.pgm"]
    assert list(listed("box")) == list(listed("./box/")) == [f"box/{name}" for name in names]
    assert list(listed(root="arc/box")) == names
    assert listed("bo") == {}


def test_runs_and_their_changes():
    with iwt.open_tree("arc") as tree:
        runs = tree.runs()
        assert [(r.number, r.added, r.changed, r.gone) for r in runs] == [
            (1, 4, 0, 0),
            (2, 1, 1, 1),
        ]
        assert all(each.finished and each.version == iwt.__version__ for each in runs)
        changes = {("added", "new.txt"), ("changed", "notes.txt"), ("gone", "box/00002.pgm")}
        assert set(tree.changes(2)) == changes
        assert list(tree.faults()) == []


def test_a_damaged_catalogue_opens_and_has_a_fault():
    catalogue = Path("arc/.iwt-catalogue")
    catalogue.write_bytes(catalogue.read_bytes().replace(b"new.txt", b"now.txt"))
    with iwt.open_tree("arc") as tree:
        assert [(each.path, each.kind) for each in tree.faults()] == [(str(catalogue), "failed")]


@pytest.mark.parametrize(
    ("root", "as_of"), [("src", None), ("nowhere", None), ("src/new.txt", None), ("arc", 3)]
)
def test_what_cannot_be_opened_is_named(root, as_of):
    with pytest.raises(iwt.IwtError) as caught:
        iwt.open_tree(root, as_of=as_of)
    assert caught.value.filename == root


@pytest.mark.parametrize("remove", [False, True])
def test_forget(remove):
    before = listed()
    os.remove("arc/new.txt.iwt")
    result = iwt.forget(Path("arc"), ["new.txt", Path("notes.txt"), "typo"], remove_archives=remove)
    assert (result.done, failed(result)) == (2, ["typo"])
    assert os.path.exists("arc/notes.txt.iwt") != remove
    assert listed().keys() == before.keys() - {"new.txt", "notes.txt"}
    assert iwt.verify_tree("arc") == iwt.TreeResult(4)


def test_forget_failures():
    def interrupt(share):
        raise KeyboardInterrupt

    tiny_images("src/more", 9)
    with pytest.raises(KeyboardInterrupt):
        iwt.encode_tree("src", "arc", progress=interrupt)
    assert any("did not finish" in each.text for each in iwt.verify_tree("arc").failures)
    assert iwt.forget("arc", failures=True) == iwt.TreeResult(1)
    assert not any("did not finish" in each.text for each in iwt.verify_tree("arc").failures)


def test_one_name_is_not_taken_for_a_list_of_letters():
    with pytest.raises(iwt.OptionError, match="list"):
        iwt.forget("arc", "box")
    with pytest.raises(iwt.OptionError, match="list"):
        iwt.repair_tree("arc", copies="copy")


def spoil():
    """Loses one archive, swaps one and cuts one short."""
    os.remove("arc/new.txt.iwt")
    shutil.copy("arc/box/00000.pgm.iwt", "arc/box/00001.pgm.iwt")
    os.truncate("arc/notes.txt.iwt", os.path.getsize("arc/notes.txt.iwt") - 1)
    return ["arc/box/00001.pgm.iwt", "arc/new.txt.iwt", "arc/notes.txt.iwt"]


def test_repair_tree_without_a_copy_fails_and_changes_nothing():
    spoiled = spoil()
    before = files_in("arc")
    assert failed(iwt.repair_tree("arc")) == spoiled
    assert files_in("arc") == before


def test_repair_tree_takes_each_archive_from_the_copy_that_has_it():
    sound = files_in("arc")
    for copy, lost in ("one", "new.txt.iwt"), ("two", "notes.txt.iwt"):
        shutil.copytree("arc", copy)
        os.remove(f"{copy}/{lost}")
    spoiled = spoil()
    assert failed(iwt.repair_tree("arc", copies=["one", Path("two")])) == []
    for path in spoiled:
        assert Path(path).read_bytes() == sound[path.removeprefix("arc/")]
    assert failed(iwt.verify_tree("arc")) == []


def test_repair_tree_uses_parity():
    iwt.protect("arc/new.txt.iwt", 10)
    sound = Path("arc/new.txt.iwt").read_bytes()
    Path("arc/new.txt.iwt").write_bytes(bytes(50) + sound[50:])
    assert failed(iwt.repair_tree("arc")) == []
    assert Path("arc/new.txt.iwt").read_bytes() == sound


def test_parts_share_out_the_archives():
    archives = sorted(map(str, Path("arc").rglob("*.iwt")))
    assert sum(iwt.verify_tree("arc", part=(k, 3)).done for k in (1, 2, 3)) == len(archives) == 6
    for path in archives:
        os.truncate(path, os.path.getsize(path) - 1)
    parts = [failed(iwt.verify_tree("arc", part=(k, 3))) for k in (1, 2, 3)]
    assert sorted(path for part in parts for path in part) == archives
    assert archives not in parts


@pytest.mark.parametrize("part", [(0, 3), (4, 3), (1, 0), (-1, 2)])
def test_a_part_that_does_not_exist(part):
    with pytest.raises(iwt.OptionError, match="part must be"):
        iwt.verify_tree("arc", part=part)


def test_estimate_agrees_with_encode_tree_and_writes_nothing():
    before = files_in(".")
    found = iwt.estimate(Path("src"), effort="fast")
    assert files_in(".") == before
    assert (found.files, found.size) == (4, sum(map(len, files_in("src").values())))
    assert {kind: each.files for kind, each in found.kinds.items()} == {"pnm": 2, ".txt": 2}
    iwt.encode_tree("src", "fresh", effort="fast")
    size = sum(path.stat().st_size for path in Path("fresh").rglob("*.iwt"))
    assert abs(found.estimated_size - size) < 0.05 * found.size


def test_estimate_takes_a_filter_and_names_failures():
    found = iwt.estimate("src", takes=lambda path, is_folder: path.endswith(".txt"))
    assert list(found.kinds) == [".txt"]
    assert failed(iwt.estimate("nowhere")) == ["nowhere"]
