"""The colour transforms against their published formulas."""

from itertools import product

import numpy as np
import pytest

from iwt.transforms.colour import decorrelate, recorrelate


def ycocg_r(r, g, b):
    """Malvar and Sullivan."""
    t = b + (r - b) // 2
    return t + (g - t) // 2, r - b, g - t


FORMULAS = {
    "none": lambda r, g, b: (r, g, b),
    "rct": lambda r, g, b: ((r + 2 * g + b) // 4, b - g, r - g),  # ITU-T T.800, annex G
    "ycocg": ycocg_r,
    "green": lambda r, g, b: (g, r - g, b - g),
}


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_formula_range_and_inverse(name, dtype):
    top = np.iinfo(dtype).max
    pixels = list(product([0, 1, 2, top // 2, top - 1, top], repeat=4))
    pixels += np.random.default_rng(0).integers(0, top + 1, (2000, 4)).tolist()
    planes = np.array(pixels, dtype).T[:, None]
    changed = decorrelate(list(planes), name)
    expected = [[*FORMULAS[name](r, g, b), alpha] for r, g, b, alpha in pixels]
    assert np.vstack(changed).T.tolist() == expected
    assert np.abs(changed).max() <= top
    assert np.array_equal(recorrelate(changed, name), planes)


@pytest.mark.parametrize("count", [1, 2])
def test_fewer_than_three_planes_are_left_alone(count):
    planes = np.arange(6 * count, dtype=np.uint8).reshape(count, 2, 3)
    assert np.array_equal(decorrelate(list(planes), "rct"), planes)
