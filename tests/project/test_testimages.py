"""The committed test images hold the samples that testimages/draw.py draws."""

from pathlib import Path

import numpy as np
import png
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import draw

FOLDER = Path(draw.__file__).parent


@pytest.mark.parametrize("name", [name for name in draw.IMAGES if name.endswith(".png")])
def test_png_holds_the_drawn_samples(name):
    expected = draw.IMAGES[name]()
    width, height, rows, info = png.Reader(bytes=(FOLDER / name).read_bytes()).read()
    assert info["bitdepth"] == 8 * expected.itemsize
    assert np.array_equal(np.array(list(rows)).reshape(height, width, -1), expected)


def test_pgm_holds_the_drawn_samples():
    expected = draw.IMAGES["grey.pgm"]()
    magic, size, maximum, raster = (FOLDER / "grey.pgm").read_bytes().split(b"\n", 3)
    width, height = map(int, size.split())
    assert (magic, maximum) == (b"P5", b"65535")
    assert np.array_equal(np.frombuffer(raster, ">u2").reshape(height, width), expected)
    assert (expected.min(), expected.max()) == (0, 65535)


def test_images_are_small():
    assert sum((FOLDER / name).stat().st_size for name in draw.IMAGES) < 150_000


def test_alpha_hides_colour():
    samples = draw.IMAGES["alpha.png"]()
    assert samples[..., 3].max() == 255
    assert len(np.unique(samples[samples[..., 3] == 0], axis=0)) > 100


def test_deep_cannot_be_narrowed():
    samples = draw.IMAGES["deep.png"]()
    assert len(np.unique(samples)) > 256


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(1, 70), st.integers(1, 70))
def test_every_size_can_be_drawn(height, width):
    for generator in (draw.smooth, draw.textured, draw.text, draw.deep, draw.alpha, draw.grey):
        assert generator(height, width).shape[:2] == (height, width)
