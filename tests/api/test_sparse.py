"""A file with holes comes back with holes."""

import os
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import iwt
from iwt.storage.posix.drafts import PosixDraft
from running import SILENT, run

BLOCK, SIZE = 4096, 8 << 20
SMALL = SIZE // 8
"""Less than this is allocated only if most of a file is a hole."""
LAYOUTS = {
    "only a hole": {},
    "hole at the end": {0: b"start"},
    "hole at the start": {SIZE - 3: b"end"},
    "data across a block's edge": {5: b"a", SIZE // 2 - 1: b"bc", SIZE - 2 * BLOCK: b"d" * 5000},
    "image": {0: b"P5 4096 2047 255\n", SIZE // 2: bytes(range(256))},
}


def write_sparse(path, parts):
    with open(path, "wb") as file:
        file.truncate(SIZE)
        for offset, data in parts.items():
            os.pwrite(file.fileno(), data, offset)


def allocated(path):
    return os.stat(path).st_blocks * 512


@pytest.fixture
def holes(here):
    write_sparse("probe", LAYOUTS["hole at the end"])
    if allocated("probe") > SMALL:
        pytest.skip("this file system has no holes")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_sparse_file_comes_back_sparse(holes, layout):
    write_sparse("a", LAYOUTS[layout])
    result = iwt.encode_file("a", store_any=True, effort="fast")
    assert result.info.source_format == ("netpbm" if layout == "image" else "unknown")
    iwt.decode_file("a.iwt", "b")
    assert Path("b").read_bytes() == Path("a").read_bytes()
    assert allocated("b") < SMALL


def test_the_commands_keep_a_sparse_file_sparse_and_a_dense_one_dense(holes):
    os.mkdir("src")
    write_sparse("src/sparse", LAYOUTS["hole at the end"])
    content = Path("src/sparse").read_bytes()
    Path("src/dense").write_bytes(content)
    if allocated("src/dense") < SIZE:
        pytest.skip("this file system makes holes by itself")
    assert run("encode", "-qa", "-j1", "--effort=fast", "src", "-o", "arc") == SILENT
    assert run("protect", "-qr", "-j1", "--parity=5", "arc") == SILENT
    assert run("decode", "-qa", "-j1", "arc", "-o", "back") == SILENT
    assert Path("back/sparse").read_bytes() == Path("back/dense").read_bytes() == content
    assert allocated("back/sparse") < SMALL and allocated("back/dense") >= SIZE
    assert run("decode", "-q", "arc/sparse.iwt", "-o", "-").out == content


near_an_edge = st.builds(
    lambda blocks, shift: max(blocks * BLOCK + shift, 0), st.integers(0, 4), st.integers(-2, 2)
)
lengths = near_an_edge | st.integers(0, 3 * BLOCK)
runs = st.builds(lambda byte, length: byte * length, st.sampled_from([b"\0", b"a", b"b"]), lengths)
contents = st.lists(runs, min_size=1, max_size=3).map(b"".join).filter(bool)


@given(st.lists(st.tuples(lengths, contents), min_size=1, max_size=8))
def test_writes_in_any_order_give_what_a_bytearray_holds(writes):
    expected = bytearray()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a")
        with closing(PosixDraft(str(path), private=False)) as draft:
            draft.leave_holes()
            for offset, data in writes:
                draft.write(offset, memoryview(data))
                expected = expected.ljust(offset, b"\0")
                expected[offset : offset + len(data)] = data
                assert draft.size == len(expected) and draft.read(0, draft.size) == expected
            draft.publish(replace=False)
        assert path.read_bytes() == expected


def test_zeros_that_fill_a_gap_later_leave_it_a_hole(holes):
    with closing(PosixDraft("a", private=False)) as draft:
        draft.leave_holes()
        draft.write(SIZE, b"end")
        draft.write(0, b"start".ljust(SIZE, b"\0"))
        draft.publish(replace=False)
    assert Path("a").read_bytes() == b"start".ljust(SIZE, b"\0") + b"end"
    assert allocated("a") < SMALL
