"""Large images pass through bounded memory, and wait on the output's disk."""

import io
import tempfile
import tracemalloc

import numpy as np
import pytest
import tifffile

import iwt
from iwt.basics import grid, thread_pool
from iwt.basics.shapes import Shape
from iwt.storage import scratch


@pytest.mark.parametrize("layout", [{"rowsperstrip": 16}, {"tile": (256, 256)}])
def test_an_uncompressed_file_is_never_in_memory_whole(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(scratch, "_IN_MEMORY", 1 << 16)
    monkeypatch.setattr(grid, "_SLAB_BYTES", 1 << 18)
    source, coded, back = (tmp_path / name for name in ("a.tif", "a.iwt", "b.tif"))
    tifffile.imwrite(source, np.zeros((16384, 1024), "u1"), **layout)
    iwt.encode_file(b"P5 64 64 255\n" + bytes(range(64)) * 64, io.BytesIO(), effort="fast")
    tracemalloc.start()
    try:
        with source.open("rb") as reading, back.open("wb") as writing:
            iwt.encode_file(reading, coded, effort="fast", threads=1)
            iwt.decode_file(coded, writing, threads=1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < source.stat().st_size
    assert back.read_bytes() == source.read_bytes()


def test_temporary_files_go_beside_the_output(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_IN_MEMORY", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    original, coded = b"P5 64 64 255\n" + bytes(range(64)) * 64, tmp_path / "new/er/a.pgm.iwt"
    iwt.encode_file(io.BytesIO(original), coded, effort="fast", make_folders=True)
    iwt.decode_file(coded)
    iwt.decode_file(io.BytesIO(coded.read_bytes()), tmp_path / "a.png")
    assert coded.with_suffix("").read_bytes() == original
    with pytest.raises(iwt.FileError):
        iwt.decode_file(coded, io.BytesIO())


def test_many_cores_take_few_large_tiles_at_once_unless_asked(monkeypatch):
    monkeypatch.setattr(thread_pool, "usable_cores", lambda: 64)
    large = grid.Grid(Shape(1, 20480, 20480, 3), 1, 1024, 1024)
    assert thread_pool.ThreadPool(None).threads_for(large) == 2
    assert thread_pool.ThreadPool(32).threads_for(large) == 32
    assert thread_pool.ThreadPool(None).threads_for(grid.Grid(large.shape, 1, 64, 64)) == 64
