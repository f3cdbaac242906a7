"""The coder of JPEG's coefficients writes the same bytes on every back end, and reads them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iwt
from iwt.coders.coefficients.blocks import EDGES, HALVING, Plane
from iwt.coders.coefficients.coding import code_planes
from iwt.coders.coefficients.network import load_network
from iwt.coders.streams import Decoders, Encoders
from iwt.coders.weights import full_name


@pytest.mark.parametrize("effort", iwt.EFFORTS)
@settings(max_examples=12)
@given(
    st.integers(0, 1 << 32),
    st.lists(st.tuples(st.integers(1, 3), st.integers(1, 3)), min_size=1, max_size=4),
    st.sampled_from([2, 60, 16383]),
    st.sampled_from([1, 30, 65535]),
)
def test_any_planes(effort, seed, sizes, largest, coarsest):
    rng, planes, streams = np.random.default_rng(seed), [], set()
    for size in sizes:
        blocks = rng.integers(-largest, largest + 1, (*size, 64)) >> rng.integers(0, 4, 64)
        blocks *= rng.random(blocks.shape) < 3 / (np.arange(64) + 1)
        steps = tuple(rng.integers(1, coarsest + 1, 64).tolist())
        planes.append(Plane(blocks.astype(np.int16), steps))
    network = load_network(full_name(f"jpeg-{effort}-1"))
    for name in iwt.available_backends():
        iwt.select_backend(name)
        code_planes(coders := Encoders(1), network.copy(), planes)
        streams.add(words := coders.finish_alone())
        found = [plane._replace(blocks=0 * plane.blocks) for plane in planes]
        code_planes(Decoders.alone(words), network.copy(), found)
        np.testing.assert_equal(found, planes)
    assert len(streams) == 1


def test_the_tables_follow_from_the_dct():
    n = np.arange(8)
    basis = np.cos((2 * n + 1) * n[:, None] * np.pi / 16) * np.where(n, 0.5, 0.125**0.5)[:, None]
    edges = [(1 + out) * basis[:, 0] - out * basis[:, 1] for out in (0.5, -0.3)]
    np.testing.assert_array_equal(EDGES, np.rint(128 * np.array(edges)))
    np.testing.assert_array_equal(HALVING, np.rint(128 * basis @ basis[:, n // 2].T))
