"""PSNR against rate."""

import csv
import io
from math import inf, log10, nan
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

import iwt
from running import json_lines, run

COLOUR = np.random.default_rng(1).normal(0, 2, (128, 120, 3)).cumsum(0).cumsum(1)
COLOUR = (COLOUR / 4 + 128).clip(0, 255).astype(np.uint8)
GREY = COLOUR[..., 0]


pytestmark = pytest.mark.usefixtures("grey_and_colour")


def curve(source, wavelet="2-2", **options):
    return iwt.analyze_rates(source, [wavelet], **options).curves[wavelet]


@pytest.mark.parametrize(("image", "peak"), [(COLOUR, 255), (GREY.astype("i2") * 90 - 999, 65535)])
def test_the_integer_figure_is_that_of_a_true_prefix(image, peak):
    data = iwt.encode(image, coder="spiht", wavelet="9-7", levels=6)
    error = iwt.decode(data[: image.nbytes // 20], partial=True) - image.astype(float)
    (point,) = curve(image, "9-7", ratios=[20])
    assert point.integer == pytest.approx(10 * log10(image.size * peak**2 / (error**2).sum()))
    assert point.bpp == pytest.approx(8 * image.nbytes / 20 / (128 * 120))


@pytest.mark.parametrize("wavelet", ["9-7", "spline-3-3", "s+p"])
def test_rounding_costs_only_where_the_error_is_near_one(wavelet):
    noise = np.random.default_rng(2).integers(0, 256, (64, 64, 3), np.uint8)
    coarse, fine = curve(noise, wavelet, bpp=[3, 21], colour="rct")
    assert coarse.linear == pytest.approx(coarse.integer, abs=0.1)
    assert fine.linear > fine.integer + 0.5


@settings(max_examples=25)
@given(
    arrays(
        st.sampled_from(["u1", "i1", ">u2", "i2"]),
        st.tuples(st.integers(1, 9), st.integers(1, 9), st.integers(1, 4)),
    ),
    st.sampled_from(["2-2", "d4", "spline-2-1"]),
    st.integers(0, 10),
)
def test_both_whole_streams_are_exact(image, wavelet, levels):
    (point,) = curve(image, wavelet, bpp=[1e6], levels=levels)
    assert (point.integer, point.linear) == (inf, inf)


@pytest.mark.parametrize("name", ["p.bmp", "p.png", "p.bmp.iwt"])
@pytest.mark.parametrize("tint", [0, 1])
def test_a_palettes_colours_are_measured_and_not_its_indices(name, tint):
    order = np.random.default_rng(3).permutation(256).astype(np.uint8)
    palette = order[:, None] >> np.array([0, 0, tint], np.uint8)
    indices = np.argsort(order).astype(np.uint8)[GREY]
    image = Image.fromarray(indices)
    image.putpalette(palette.tobytes())
    image.save("p.bmp")
    image.save("p.png")
    iwt.encode_file("p.bmp", effort="fast")
    assert curve(name, ratios=[10]) == curve(palette[indices] if tint else GREY, ratios=[10])


def test_the_formats_agree():
    options = "analyze", "a.pgm", "b.png", "--wavelet", "5-3", "--bpp", "0.5,40"
    lines = json_lines(run(*options, "--json")[1])
    rows = list(csv.DictReader(io.StringIO(run(*options, "--csv")[1].decode())))
    table = run(*options)[1].decode()
    low, high = curve(GREY, bpp=[0.5])[0], {"bpp": 40, "integer": None, "linear": None}
    assert lines[0]["rates"] == [
        {"transform": "2-2", **low._asdict()},
        {"transform": "2-2", "ratio": 0.2, **high},
    ]
    assert [row["path"] for row in rows] == ["a.pgm", "a.pgm", "b.png", "b.png"]
    assert (float(rows[0]["linear"]), rows[1]["linear"]) == (low.linear, "null")
    assert f"16   0.500  {low.integer:.2f}*" in table
    mean = (low.linear + lines[1]["rates"][0]["linear"]) / 2
    assert f"{mean:.2f}*" in table.partition("(mean of 2)")[2]


def test_the_defaults_are_the_papers():
    (line,) = json_lines(run("analyze", "--rates", "a.pgm", "--json")[1])
    splines = [f"spline-{pair}" for pair in ("2-2", "2-1", "1-2", "3-2", "3-3", "2-3", "1-1")]
    assert line["levels"] == 6
    assert [(row["transform"], row["ratio"]) for row in line["rates"]] == [
        (name, ratio) for name in ("9-7", *splines) for ratio in (10, 20, 30, 40, 50)
    ]


def test_plot():
    pytest.importorskip("matplotlib")
    assert run("analyze", "a.pgm", "--ratios=8,1", "--wavelet=ts", "--plot=r.svg").status == 0
    assert "Against unrounded ts" in Path("r.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--ratios=10", "--bpp=1"], 2, "either ratios or bpp"),
        (["--ratios=ten"], 2, "commas"),
        (["--bpp=0"], 2, "a rate must be"),
        (["--wavelet=d4:upward"], 2, "needs lifting"),
        (["--variant=modular"], 2, "variant lifting"),
        (["--ratios=1000"], 1, "15 bytes, too few"),
    ],
)
def test_refusals(options, status, cause):
    found, out, errors = run("analyze", "--rates", "a.pgm", *options)
    assert (found, out) == (status, b"")
    assert cause in errors


def test_the_library_refuses_floats_and_bad_rates():
    with pytest.raises(iwt.UnsupportedError, match="float32"):
        curve(GREY.astype("f4"))
    for ratios in 10, [nan], ["10"]:
        with pytest.raises(iwt.OptionError, match="number"):
            curve(GREY, ratios=ratios)


def test_barbara_orders_the_papers_best_and_worst_alike(corpus):
    names = ["spline-3-3", "9-7", "spline-1-1"]
    curves = iwt.analyze_rates(corpus / "classic/barbara.bmp", names, ratios=[10]).curves
    for version in "integer", "linear":
        best, middle, worst = (getattr(curves[name][0], version) for name in names)
        assert best > middle > worst
        assert best > 33
