"""Choosing transforms from the command line, and comparing them."""

import csv
import io
import os
import sys
from collections import Counter
from math import log2
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

import iwt
from running import files_in, json_lines, run

WALK = np.random.default_rng(1).integers(-3, 4, (64, 64, 3)).cumsum(0).cumsum(1)
COLOUR = (WALK // 4 + 128).clip(0, 255).astype(np.uint8)
GREY = COLOUR[..., 0]


pytestmark = pytest.mark.usefixtures("grey_and_colour")


def entropy(band):
    return -sum(n / band.size * log2(n / band.size) for n in Counter(band.flat).values())


def test_entropy_is_the_papers_sum_for_two_scales():
    def haar(plane):
        high = plane[1::2] - plane[0::2]
        return (plane[0::2] + (high >> 1)).T, high.T

    def level(plane):
        return [band for half in haar(plane) for band in haar(half)]

    coarse, *fine = level(GREY.astype(int))
    expected = sum(map(entropy, level(coarse))) / 16 + sum(map(entropy, fine)) / 4
    assert iwt.analyze("a.pgm", ["haar"], levels=2).scores["s"].entropy == pytest.approx(expected)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(
    arrays(
        st.sampled_from(["?", "u1", ">i2", "u4", "f4"]),
        st.tuples(*(st.integers(1, n) for n in (2, 9, 9, 4))),
    ),
    st.sampled_from(["lifting", "modular", "expansion"]),
)
def test_bit_rate_is_that_of_the_real_stream(array, variant):
    (score,) = iwt.analyze(array, [f"2-2:{variant}"]).scores.values()
    stream = iwt.encode(array, wavelet="2-2", variant=variant, levels=5)
    assert score.bit_rate == 8 * len(stream) / array.size
    assert 0 <= score.entropy <= 8 * array.itemsize


def test_every_container_gives_the_same_scores():
    Image.fromarray(COLOUR).save("b.tif")
    Path("b.iwt").write_bytes(iwt.encode(COLOUR, effort="fast"))
    assert all(iwt.analyze(name) == iwt.analyze(COLOUR) for name in ("b.png", "b.tif", "b.iwt"))


def test_tables_mark_the_best_and_give_the_mean():
    status, out, _ = run("analyze", "a.pgm", "b.png", "-j", 2)
    both = iwt.analyze(GREY).scores, iwt.analyze(COLOUR).scores
    assert status == 0
    for measure, table in zip((0, 1), out.decode().split("\n\n"), strict=True):
        _, head, *rows = map(str.split, table.splitlines())
        assert head == ["s", "ts", "2-2", "s+p", "4-2", "2+2-2", "d4", "9-7", "image"]
        values = np.array([[scores[name][measure] for name in head[:8]] for scores in both])
        for row, line in zip(rows, [*values, values.mean(0)], strict=True):
            assert row[:8] == [f"{value:.3f}" + "*" * int(value == min(line)) for value in line]


@pytest.mark.parametrize("name", ['a,"b"\n1.0*\x1b[2J', "=1+1", os.fsdecode(b"x\xff\r")])
def test_names_cannot_break_a_row(name):
    os.rename("a.pgm", name)
    command = "analyze", name, "--wavelet", "s", "--wavelet", "5-3:split"
    table = run(*command).out.decode().splitlines()
    assert len(table) == 7 and all(map(str.isprintable, table))
    rows = list(csv.DictReader(io.StringIO(run(*command, "--csv").out.decode())))
    (line,) = json_lines(run(*command, "--format", "json").out)
    assert line["path"] == name and [row["transform"] for row in rows] == ["s", "2-2:split"]
    assert [float(r["bit_rate"]) for r in rows] == [t["bit_rate"] for t in line["transforms"]]
    assert rows[0]["path"].isprintable() and not rows[0]["path"].startswith("=")


def test_a_walk_skips_other_files_and_goes_on_after_damage():
    Image.fromarray(GREY).save("c.jpg")
    Path("a.png").write_bytes(Path("b.png").read_bytes()[:200])
    status, out, _ = run("analyze", "-r", ".", "--json", "-j", 1)
    assert status == 1
    assert [line["status"] for line in json_lines(out)] == ["ok", "failed", "ok", "skipped"]


def test_a_variant_alone_takes_every_wavelet_that_has_it():
    assert iwt.transform_names(expansion="upward") == ("d4:upward",)
    assert iwt.transform_names(variant="precoder") == ("s:precoder",)


@pytest.mark.parametrize(
    "arguments, hint",
    [
        ("encode --wavelet 9-7 --variant expansion", "choose lifting, modular"),
        ("encode --wavelet d6 --expansion upward", "choose uniform, split"),
        ("encode --wavelet d4 --variant precoder", "singular"),
        ("analyze --wavelet d6:upward", "choose uniform, split"),
        ("analyze --wavelet s:", "choose lifting, precoder"),
        ("analyze --csv --json", "either csv or json"),
        ("analyze --plot p.doc", ".png, .svg, .pdf"),
        ("analyze b.png --plot ./b.png -f", "also an input"),
    ],
)
def test_wrong_usage(arguments, hint):
    before = files_in(".")
    status, out, err = run(*arguments.split(), "a.pgm")
    assert (status, out) == (2, b"") and hint in err and files_in(".") == before


def test_what_wavelets_lists_can_be_encoded():
    (d4,) = (w for w in json_lines(run("wavelets", "--json").out) if w["name"] == "d4")
    assert d4["moments"] == [2, 2]
    assert d4["expansions"] == ["uniform", "split", "normalized", "upward"]
    assert ", ".join(d4["expansions"]).encode() in run("wavelets").out
    for name in d4["expansions"]:
        assert run("encode", "-f", "a.pgm", "--wavelet", "d4", "--expansion", name).status == 0
        assert f"d4, variant expansion, expansion {name}".encode() in run("info", "a.pgm.iwt").out
        assert run("decode", "a.pgm.iwt", "-o", "-").out == Path("a.pgm").read_bytes()


def test_a_plot_replaces_a_file_only_when_forced_and_whole():
    Path("p.png").write_bytes(b"mine")
    before = files_in(".")
    assert run("analyze", "a.pgm", "--plot", "p.png")[:2] == (1, b"")
    assert run("analyze", "missing", "--plot", "p.png", "-f").status == 1
    assert files_in(".") == before
    assert run("analyze", "a.pgm", "--plot", "p.png", "-f").status == 0
    assert np.asarray(Image.open("p.png")).std() > 10


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (9, 2)])
def test_thin_images_plot(shape):
    with iwt.open_plot("p.svg") as figure:
        iwt.draw_analysis(figure, iwt.analyze(GREY[: shape[0], : shape[1]], ["dct-8"]))
        assert figure.axes[1].images[0].get_array().shape == shape
    assert b"<svg" in Path("p.svg").read_bytes()


def test_a_plot_without_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, out, err = run("analyze", "a.pgm", "--plot", "p.png")
    assert (status, out) == (2, b"") and "iwt[plot]" in err and not os.path.exists("p.png")
