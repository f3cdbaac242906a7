import io

import numpy as np
import pytest

import iwt
from restoring import check_mutations, samples_of


def npy(array, version=None):
    out = io.BytesIO()
    np.lib.format.write_array(out, array, version)
    return out.getvalue()


@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "<i4", ">u8", "f2", ">f8", "c8", ">c16"])
@pytest.mark.parametrize(("order", "version"), [("C", 1), ("F", 2), ("C", 3)])
def test_types(dtype, order, version):
    array = (np.arange(20 * 30 * 3).reshape(20, 30, 3) % 99).astype(dtype, order=order)
    (samples,) = samples_of(npy(array, (version, 0)), "npy")
    assert np.array_equal(samples[0].view(array.dtype.newbyteorder("=")), array)


@pytest.mark.parametrize("shape", [(), (7,), (5, 6), (3, 5, 20), (2, 3, 4, 5, 3)])
def test_ranks(shape):
    array = np.arange(np.prod(shape), dtype="u2").reshape(shape)
    for ordered in array, array.copy("F" if len(shape) > 2 else "C"):
        (samples,) = samples_of(npy(ordered), "npy")
        assert np.array_equal(samples.ravel(), ordered.ravel("K"))


def test_true_may_be_any_byte():
    array = np.full((40, 40), 7, np.uint8)
    assert np.array_equal(samples_of(npy(array.view(bool)), "npy")[0].squeeze(), array)


@pytest.mark.parametrize(
    "array", [np.array([{}]), np.array(["a"]), np.zeros(0), np.zeros(2, "i,f")]
)
def test_other_arrays_are_stored(array):
    with pytest.raises(iwt.UnsupportedError, match="its array"):
        samples_of(npy(array), "npy")


def test_damage():
    data = npy(np.zeros((9, 9)))
    with pytest.raises(iwt.TruncatedError):
        samples_of(data[:-1], "npy")
    # Little but the shape's digits can change, and the bytes after the array let it grow.
    check_mutations(npy(np.zeros((12, 12, 12), "u1")) + bytes(12_000), "npy", 75, tries=1500)
