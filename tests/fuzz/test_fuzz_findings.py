"""Inputs that once gave something other than an IwtError or the right samples."""

import numpy as np
import pytest

import iwt
from fuzz.mutations import with_shape


@pytest.mark.parametrize(
    ("dtype", "shape"),
    [("u1", (1 << 20, 1 << 22, 1 << 22, 0)), ("f8", (1 << 16, 1 << 22, 1 << 22, 0))],
)
def test_an_empty_image_too_large_for_an_array(dtype, shape):
    data = with_shape(iwt.encode(np.zeros((0, 1), dtype)), shape)
    with pytest.raises(iwt.DamagedError, match="larger than any array"):
        iwt.decode(data)


def test_a_large_empty_array_still_comes_back():
    empty = np.zeros((1 << 18, 1 << 22, 1 << 22, 0), "u1")
    assert iwt.decode(iwt.encode(empty)).shape == empty.shape


@pytest.mark.parametrize("shape", [(0, 8, 8, 1), (1, 0, 8, 1), (1, 8, 0, 1), (1, 8, 8, 0)])
def test_an_image_cannot_vanish_by_its_shape(shape):
    """Its pages would go to the next image, and nothing would check its hash."""
    data = with_shape(iwt.encode(np.eye(8, dtype=np.uint8)), shape)
    with pytest.raises(iwt.DamagedError, match="without samples"):
        iwt.info(data)
