"""`verify --part K/N`."""

import os
import shutil
from collections import Counter
from pathlib import Path

import pytest

from running import SILENT, json_lines, run

COUNT, PARTS = 40, 3


@pytest.fixture(autouse=True)
def archived(here):
    add(range(COUNT))


def add(numbers):
    for number in numbers:
        path = Path(f"src/box{number % 4}/{number}.txt")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(str(number))
    assert run("encode", "-qa", "-j1", "src", "-o", "arc") == SILENT


def verify(part, *arguments):
    return run("verify", "-j1", f"--part={part}", *arguments)


def parts_of(root, count=PARTS):
    """The archives that each part verifies, by their paths below the root."""
    parts = []
    for number in range(1, count + 1):
        status, out, _ = verify(f"{number}/{count}", "-r", "--json", root)
        assert status == 0
        parts.append({os.path.relpath(line["path"], root) for line in json_lines(out)})
    return parts


def archives():
    return [str(path.relative_to("arc")) for path in Path("arc").rglob("*.iwt")]


@pytest.mark.parametrize("count", [1, 2, 7, COUNT + 1])
def test_each_archive_is_in_exactly_one_part(count):
    seen = Counter(name for part in parts_of("arc", count) for name in part)
    assert seen == Counter(archives()) and len(seen) == COUNT


def test_the_parts_are_of_about_the_same_size():
    add(range(COUNT, 100 * PARTS))
    assert all(70 < len(part) < 130 for part in parts_of("arc"))


def test_files_keep_their_part_as_others_come_and_go():
    before = parts_of("arc")
    add(range(COUNT, 2 * COUNT))
    assert run("forget", "-q", "--rm", "arc", "box0") == SILENT
    for old, new in zip(before, parts_of("arc"), strict=True):
        assert {name for name in old if not name.startswith("box0/")} < new


def test_a_copy_and_a_subdirectory_have_the_same_parts():
    shutil.copytree("arc", "elsewhere")
    parts = parts_of("arc")
    assert parts_of("elsewhere") == parts
    for whole, inner in zip(parts, parts_of("arc/box1"), strict=True):
        assert {f"box1/{name}" for name in inner} == {n for n in whole if n.startswith("box1/")}


def test_damage_fails_one_part_and_a_loss_fails_all():
    def statuses():
        return [verify(f"{n}/{PARTS}", "-qr", "arc").status for n in range(1, PARTS + 1)]

    path = Path("arc", min(parts_of("arc")[1]))
    os.truncate(path, path.stat().st_size - 1)
    assert statuses() == [0, 1, 0]
    path.unlink()
    assert statuses() == [1, 1, 1]


def test_named_files_are_shared_out_too():
    paths = [f"arc/{name}" for name in archives()]
    outs = [verify(f"{number}/2", "--json", *paths).out for number in (1, 2)]
    assert all(outs)
    assert sorted(line["path"] for line in json_lines(b"".join(outs))) == sorted(paths)


def test_the_summary_says_that_it_is_only_a_part():
    size = len(parts_of("arc")[0])
    notice, counts = verify(f"1/{PARTS}", "-r", "--summary", "arc").err.splitlines()
    assert notice.endswith(f"The other parts have {COUNT - size} archives.")
    assert counts.startswith(f"{size} files verified")


@pytest.mark.parametrize("part", ["0/3", "4/3", "1/0", "3", "-1/3", "1/3/5", "a/b", ""])
def test_a_part_that_does_not_exist(part):
    status, _, err = verify(part, "-r", "arc")
    assert status == 2 and "such as 3/7" in err
