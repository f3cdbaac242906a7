import tomllib
from pathlib import Path
from pkgutil import resolve_name

import numcodecs
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as strategies

import iwt
from iwt.numcodecs import Iwt
from iwt.zarr import IwtCodec

SHAPES = strategies.array_shapes(min_dims=0, max_dims=5, min_side=0, max_side=6)


@given(strategies.arrays(strategies.scalar_dtypes(), SHAPES), st.sampled_from("CF"))
def test_any_chunk_comes_back(chunk, order):
    chunk, codec = chunk.copy(order), numcodecs.get_codec({"id": "iwt", "effort": "fast"})
    data, out = codec.encode(chunk), np.zeros_like(chunk)
    assert codec.decode(data).tobytes() == chunk.tobytes("A")
    assert codec.decode(data, out=out) is out and out.tobytes() == chunk.tobytes()


def test_plain_buffers_and_refusals():
    codec = Iwt(effort="fast")
    assert codec.decode(codec.encode(b"abc"), bytearray(3)) == b"abc"
    with pytest.raises(ValueError, match="out has 4 bytes"):
        codec.decode(codec.encode(b"abc"), bytearray(4))
    with pytest.raises(iwt.UnsupportedError):
        codec.encode(np.array([None]))
    with pytest.raises(iwt.OptionError):
        IwtCodec(effort="most")


@pytest.mark.parametrize("dtype", ["u1", ">u2", "f4", "c8", "M8[s]"])
@pytest.mark.parametrize("layout", ["2C", "2F", "3", "sharded"])
def test_through_zarr(tmp_path, layout, dtype):
    array = np.arange(3 * 20 * 30).reshape(3, 20, 30).astype(dtype)
    how = dict(serializer=IwtCodec(), compressors=None)
    if layout[0] == "2":
        how = dict(zarr_format=2, compressors=Iwt(), order=layout[1])
    elif layout == "sharded":
        how["shards"] = 2, 32, 32
    zarr.create_array(tmp_path, data=array, chunks=(2, 16, 16), **how)
    assert np.array_equal(zarr.open_array(tmp_path)[:], array)
    if layout in ("2C", "3") and dtype == ">u2":
        chunk = iwt.decode(tmp_path / ("c/0/0/0" if layout == "3" else "0.0.0"))
        assert np.array_equal(chunk[..., 0], array[:2, :16, :16])


def test_entry_points_name_the_codecs():
    project = tomllib.loads(Path(__file__).parents[2].joinpath("pyproject.toml").read_text())
    points = project["project"]["entry-points"]
    assert resolve_name(points["numcodecs.codecs"]["iwt"]) is Iwt
    assert resolve_name(points["zarr.codecs"]["iwt"]) is IwtCodec


@pytest.mark.parametrize(("length", "sides"), [(10100, (100, 101)), (4099, (1, 4099))])
def test_a_long_row_is_folded(length, sides):
    chunk, codec = np.arange(length, dtype="u2"), Iwt(effort="fast")
    data = codec.encode(chunk)
    assert iwt.info(data).images[0].shape == (1, *sides, 1)
    assert np.array_equal(codec.decode(data), chunk)


def test_fields_of_mixed_byte_order():
    dtype = np.dtype([("a", "<u2"), ("b", ">u2"), ("c", ">f4")])
    values = np.array([(1, 1, 1.5), (258, 3, -2)], dtype)
    with pytest.warns(Warning):
        array = zarr.create_array(
            {}, shape=(2,), dtype=dtype, serializer=IwtCodec(), compressors=None
        )
    array[:] = values
    assert array[:].tolist() == values.tolist()
