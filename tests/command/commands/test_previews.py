import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import iwt
from running import json_lines, run

NOISE = np.random.default_rng(7).integers(0, 16, (96, 128))
PICTURE = (np.add.outer(np.arange(96), np.arange(128)) + NOISE).astype(np.uint8)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """It holds a.pgm.iwt, and the first half of it as short.pgm.iwt."""
    monkeypatch.chdir(tmp_path)
    iwt.encode_file(b"P5 128 96 255\n" + PICTURE.tobytes(), "a.pgm.iwt")
    data = Path("a.pgm.iwt").read_bytes()
    Path("short.pgm.iwt").write_bytes(data[: len(data) // 2])


def read(path):
    with Image.open(path) as image:
        return np.asarray(image)


def test_reduce_and_region():
    assert run("decode", "a.pgm.iwt", "--region", "8,4,40,20", "--reduce", 1).status == 0
    assert np.array_equal(read("a.pgm"), PICTURE[4:24:2, 8:48:2])


def test_a_region_of_a_page():
    Path("s.iwt").write_bytes(iwt.encode(np.stack((PICTURE, ~PICTURE))[..., None]))
    assert run("decode", "s.iwt", "--page", 1, "--region", "1,2,3,4", "-o", "s.png").status == 0
    assert np.array_equal(read("s.png"), ~PICTURE[2:6, 1:4])


def test_spiht_improves_with_the_rate_until_it_is_exact():
    Image.fromarray(PICTURE).save("b.png")
    assert run("encode", "b.png", "--coder", "spiht").status == 0
    assert iwt.info("b.png.iwt").images[0].coder == "spiht"
    errors = []
    for rate in 1, 3, 99:
        assert run("decode", "b.png.iwt", "--bpp", rate, "-o", f"{rate}.png").status == 0
        errors.append(np.abs(read(f"{rate}.png") - PICTURE.astype(int)).mean())
    assert errors[0] > errors[1] > errors[2] == 0


@pytest.mark.parametrize(
    ("arguments", "word", "status"),
    [
        ("decode a.pgm.iwt --reduce 1", "preview", "ok"),
        ("decode a.pgm.iwt --region 0,0,9,9", "preview", "ok"),
        ("decode a.pgm.iwt --bpp 1", "preview", "ok"),
        ("thumbnail a.pgm.iwt --size 9", "preview", "ok"),
        ("decode short.pgm.iwt --partial", "partial", "partial"),
        ("decode short.pgm.iwt --partial --reduce 1", "partial", "partial"),
    ],
)
def test_a_lesser_picture_promises_nothing(arguments, word, status):
    done = run(*arguments.split())
    line = done.err.splitlines()[0]
    assert done.status == 0 and line.endswith(word) and "bits/sample" not in line
    (fields,) = json_lines(run(*arguments.split(), "-f", "--json").out)
    assert (fields["status"], fields["verified"], fields["fidelity"]) == (status, False, None)
    assert run(*arguments.split(), "-f", "--rm").status == 2
    assert os.path.exists(arguments.split()[1])


def test_partial_verifies_a_whole_file():
    (fields,) = json_lines(run("decode", "a.pgm.iwt", "--partial", "--json").out)
    assert (fields["status"], fields["verified"], fields["fidelity"]) == ("ok", True, "bytes")


def test_a_short_file_is_described_but_fails():
    assert run("decode", "short.pgm.iwt").status == 1 and not os.path.exists("short.pgm")
    status, out, err = run("info", "short.pgm.iwt")
    assert status == 1 and b"cut short" in out and b"128x96" in out and "truncated" in err
    (fields,) = json_lines(run("info", "short.pgm.iwt", "--json").out)
    assert fields["size"] + fields["missing"] == os.path.getsize("a.pgm.iwt")
    assert run("info", "short.pgm.iwt", "--manifest")[:2] == (1, b"")


def test_part_of_a_bmp_needs_a_format():
    Image.fromarray(PICTURE).save("b.bmp")
    iwt.encode_file("b.bmp", remove_source=True)
    status, _, err = run("decode", "b.bmp.iwt", "--reduce", 1)
    assert status == 1 and "add --format png" in err and not os.path.exists("b.bmp")
    assert run("decode", "b.bmp.iwt", "--reduce", 1, "--format", "png").status == 0
    assert read("b.png").shape == (48, 64)


def test_a_region_outside_one_picture_fails_only_that_file():
    Path("tiny.iwt").write_bytes(iwt.encode(PICTURE[:4, :4]))
    status, _, err = run("decode", "tiny.iwt", "a.pgm.iwt", "--region", "0,0,9,9")
    assert status == 1 and "which is 4 by 4" in err and read("a.pgm").shape == (9, 9)


@pytest.mark.parametrize(
    "arguments",
    [f"decode --region {region}" for region in ("1,2,3", "0,0,0,1", "-1,0,1,1", "a,b,c,d")]
    + [f"decode --bpp {rate}" for rate in ("0", "nan", "inf")]
    + ["decode --reduce -1", "decode --reduce 99", "thumbnail", "thumbnail --size 9 -o a.gif"]
    + [f"thumbnail --size {size}" for size in ("0", "9x", "9x0", "1x2x3")],
)
def test_wrong_usage_writes_nothing(arguments):
    status, _, err = run(*arguments.split(), "a.pgm.iwt")
    assert (status, err.count("\n"), len(os.listdir())) == (2, 1, 2)


def test_thumbnails_of_a_tree():
    os.makedirs("in/deep")
    for name in "in/a.pgm.iwt", "in/deep/b.iwt":
        os.link("a.pgm.iwt", name)
    command = "thumbnail", "-r", "in", "-o", "out", "--size", "64x12", "-j", 2
    assert run(*command).status == 0
    assert read("out/a.pgm.thumb.png").shape == read("out/deep/b.thumb.png").shape == (12, 16)
    assert run(*command).status == 1
    assert run(*command, "--resume").status == 0
    assert sorted(os.listdir("out")) == ["a.pgm.thumb.png", "deep"]
    piped = run("thumbnail", "a.pgm.iwt", "--size", "64x12", "-o", "-").out
    assert piped == Path("out/a.pgm.thumb.png").read_bytes()
