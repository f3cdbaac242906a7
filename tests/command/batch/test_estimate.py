"""`encode --estimate`."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from running import files_in, json_lines, run, tiny_images

FIELDS = {"files", "size", "estimated_size", "estimated_seconds", "sampled_files", "sampled_size"}
pytestmark = pytest.mark.usefixtures("here")


def encode(*arguments):
    return run("encode", "-j1", "--effort=fast", *arguments)


def estimated(*arguments):
    status, out, err = encode("--estimate", "--json", *arguments)
    assert (status, err) == (0, "")
    return json.loads(out)


def mixed_folder(count):
    """`count` files of each of four kinds, which differ in size and in how well they compress."""
    random = np.random.default_rng(1)
    os.mkdir("src")
    for number in range(count):
        side, noise = random.integers(24, 64), 1 << random.integers(1, 7)
        ramp = np.add.outer(np.arange(side), np.arange(side))
        picture = Image.fromarray((ramp + random.integers(0, noise, ramp.shape)).astype(np.uint8))
        picture.save(f"src/{number}.tif")
        picture.rotate(90).save(f"src/{number}.png")
        Path(f"src/{number}.txt").write_text(f"line {number}\n" * random.integers(50, 400))
        Path(f"src/{number}.bin").write_bytes(random.bytes(random.integers(100, 3000)))


def test_a_sample_comes_within_five_points_of_a_real_run():
    mixed_folder(120)
    found = estimated("-a", "src")
    assert (found["files"], found["size"]) == (480, sum(map(len, files_in("src").values())))
    assert found["sampled_files"] < 240 and found["estimated_seconds"] > 0
    real = json_lines(encode("-a", "--json", "src", "-o", "arc").out)
    size = sum(line["output_size"] for line in real)
    assert abs(found["estimated_size"] - size) < 0.05 * found["size"]
    for kind, suffix in {"tiff": ".tif", "png": ".png", ".txt": ".txt", ".bin": ".bin"}.items():
        size = sum(line["output_size"] for line in real if line["path"].endswith(suffix))
        each = found["kinds"][kind]
        assert abs(each["estimated_size"] - size) < 0.1 * each["size"]


def test_the_kinds_add_up_and_the_largest_is_first():
    mixed_folder(2)
    found = estimated("-a", "src")
    kinds = list(found["kinds"].values())
    assert found.keys() == FIELDS | {"kinds", "failures"} and found["failures"] == []
    assert [each.keys() for each in kinds] == [FIELDS] * 4
    for name in FIELDS:
        assert found[name] == pytest.approx(sum(each[name] for each in kinds))
    assert kinds == sorted(kinds, key=lambda each: -each["size"])


@pytest.mark.parametrize("flags", ["-r", "-a", "-a --rm", "-a --rm -f -o arc", "-r -o new/"])
def test_it_writes_and_deletes_nothing(flags):
    tiny_images("src", 2)
    assert encode("-a", "src", "-o", "arc").status == 0
    tiny_images("src", 3)
    before = files_in("."), sorted(os.listdir())
    assert estimated("src", *flags.split())["files"] == 3
    assert (files_in("."), sorted(os.listdir())) == before


def test_it_counts_what_the_run_would_take():
    mixed_folder(2)
    assert estimated("-r", "src")["kinds"].keys() == {"tiff", "png"}
    assert estimated("-a", "src", "--exclude=*.png", "--exclude=0.*")["files"] == 3
    assert estimated("src/0.tif")["size"] == os.path.getsize("src/0.tif")


def test_it_includes_parity():
    mixed_folder(1)
    assert encode("src/0.tif", "--parity=20").status == 0
    size = os.path.getsize("src/0.tif.iwt")
    assert estimated("src/0.tif")["estimated_size"] < 0.9 * size
    assert estimated("src/0.tif", "--parity=20")["estimated_size"] == pytest.approx(size, rel=0.05)


def test_the_table():
    tiny_images("src", 2)
    Path("src/a.\x1b").write_text("x")
    found = estimated("-a", "src")["kinds"]["pnm"]
    title, images, odd, total, closing = encode("--estimate", "-a", "src").out.decode().splitlines()
    assert title.split() == ["files", "size", "archived", "saved", "time", "kind"]
    assert images.split()[:3] == ["2", "2.07", "kB"] and images.endswith(" pnm")
    assert f" {1 - found['estimated_size'] / found['size']:.0%} " in images
    assert " nothing " in odd and odd.isprintable()
    assert total.split()[0] == "3" and total.endswith("in all")
    assert closing.endswith("Nothing was written.")


def test_an_empty_directory():
    os.mkdir("src")
    assert [estimated("-a", "src")[name] for name in FIELDS] == [0] * len(FIELDS)
    assert encode("--estimate", "-a", "src").status == 0


def test_failures_are_named_and_not_counted():
    tiny_images("src", 1)
    Path("cut.tif").write_bytes(b"II*\0\xff\xff\0\0")
    status, out, err = encode("--estimate", "--json", "src/00000.pgm", "cut.tif", "gone.png")
    found = json.loads(out)
    assert (status, found["files"], len(err.splitlines())) == (1, 1, 2)
    assert {each["path"] for each in found["failures"]} == {"cut.tif", "gone.png"}


@pytest.mark.parametrize("words", ["-", "-a . --report report.json"])
def test_what_it_cannot_be_used_with(words):
    status, out, err = encode("--estimate", *words.split())
    assert (status, out, os.listdir()) == (2, b"", []) and err.startswith("iwt: --estimate ")
