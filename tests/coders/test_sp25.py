"""The subband coder: every back end writes the reference's bytes and reads them back."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import iwt
from iwt.coders import sp25
from iwt.coders.streams import Decoders, Encoders

ALONE = sp25.Relatives()


def coded(values, relatives=ALONE, count=4):
    header, results = sp25.Header.measure(values), set()
    for name in iwt.available_backends():
        iwt.select_backend(name)
        out = Encoders(count)
        sp25.encode_band(out, values, relatives, header)
        data, decoded = out.finish(), np.full_like(values, 99)
        sp25.decode_band(Decoders(data), decoded, relatives, header)
        assert np.array_equal(decoded, values), name
        results.add(data)
    assert len(results) == 1
    return data


@given(
    size=st.tuples(st.integers(1, 12), st.integers(1, 70)),
    bits=st.integers(1, 30),
    count=st.sampled_from([1, 4, 16, 32]),
    weight=st.sampled_from([0, 2]),
)
def test_any_band_with_relatives(size, bits, count, weight):
    rng = np.random.default_rng(bits)

    def band(rows, columns):
        values = rng.integers(1 - (1 << bits), 1 << bits, (rows, columns))
        values >>= rng.integers(0, bits, values.shape)
        return values.astype(np.int16 if bits < 16 else np.int32)

    rows, columns = size
    parent, sibling = band(rows // 2, columns // 2), band(rows + 1, columns - 1)
    coded(band(*size), sp25.Relatives(parent, sibling, band(*size), weight), count)


@pytest.mark.parametrize(("dtype", "bits"), [(np.int16, 15), (np.int32, 17), (np.int32, 31)])
def test_both_edges_of_every_class(dtype, bits):
    edges = [m for base in [*sp25.CLASS_BASE.tolist(), 1 << bits] for m in (base - 1, base)]
    row = np.array([m for m in edges if m < 1 << bits], dtype)
    values = np.array([row, -row, row[::-1], np.full_like(row, row.max())])
    coded(values, sp25.Relatives(values, values, values, 2))


@pytest.mark.parametrize("size", [(0, 0), (0, 5), (5, 0), (1, 1), (100, 100)])
def test_empty_and_zero_bands_cost_nothing(size):
    assert coded(np.zeros(size, np.int16)) == Encoders(4).finish()


@pytest.mark.parametrize("scale", [1, 20, 3000])
def test_size_is_near_the_entropy(scale):
    values = np.random.default_rng(0).laplace(0, scale, (100, 200)).round().astype(np.int32)
    entropy = np.log2(2 * np.e * scale)
    assert 8 * len(coded(values, count=16)) / values.size < 1.03 * entropy + 0.1
