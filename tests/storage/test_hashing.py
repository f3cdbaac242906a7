import hashlib
import threading
import zlib
from unittest import mock

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

import iwt
from iwt.errors import TruncatedError
from iwt.storage import hashing
from iwt.storage.scratch import Scratch
from iwt.storage.sources import COPY_SIZE, MemorySource

LARGE = np.random.default_rng(0).integers(0, 4, 5 * COPY_SIZE, np.uint8).tobytes()


@settings(max_examples=300)
@given(st.lists(st.tuples(st.none() | st.integers(0, 30), st.binary(max_size=8)), max_size=20))
def test_a_store_has_the_hash_of_its_last_bytes_in_any_order_of_writes(writes):
    expected, end = bytearray(), 0
    with Scratch() as scratch, mock.patch.multiple(hashing, COPY_SIZE=3, _MOST_RUNS=4):
        store = hashing.HashingSink(scratch)
        for offset, data in writes:
            offset = end if offset is None else offset
            store.write(offset, data)
            expected = expected.ljust(end := offset + len(data), b"\0")
            expected[offset:end] = data
        assert store.sha256() == hashlib.sha256(expected).digest()


def test_a_store_that_filled_in_order_has_little_left_to_read():
    with Scratch() as scratch:
        store = hashing.HashingSink(scratch)
        store.write(len(LARGE), b"tags")
        for at in range(0, len(LARGE), COPY_SIZE):
            store.write(at, LARGE[at : at + COPY_SIZE])
        scratch.read = None
        assert store.sha256() == hashlib.sha256(LARGE + b"tags").digest()


@pytest.mark.parametrize("threads", [1, 2])
def test_hashes_are_taken_once_and_on_a_thread_only_if_one_is_allowed(threads):
    takers = []

    def take(source):
        takers.append(threading.current_thread())
        return hashing.hashes_of(source)

    with hashing.meanwhile(take, MemorySource(LARGE), threads) as hashes:
        assert hashes() == hashes() == (hashlib.sha256(LARGE).digest(), zlib.crc32(LARGE))
    assert [taker is threading.current_thread() for taker in takers] == [threads == 1]


def test_an_error_does_not_wait_for_an_endless_hash():
    class Endless:
        size = 1 << 60

        def read(self, offset, length):
            return bytes(length)

    with pytest.raises(KeyError), hashing.meanwhile(hashing.hashes_of, Endless(), 2) as hashes:
        raise KeyError
    with pytest.raises(TruncatedError):
        hashes()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("remove_source", [False, True])
def test_a_hash_of_other_bytes_fails_the_file(tmp_path, monkeypatch, threads, remove_source):
    tifffile.imwrite(path := tmp_path / "a.tif", np.frombuffer(LARGE, "u1").reshape(-1, 2048))
    misread = hashing.hashes_of(MemorySource(path.read_bytes()[:-1] + b"\xff"))
    monkeypatch.setattr("iwt.api.encoding.hashes_of", lambda _: misread)
    with pytest.raises(iwt.VerificationError):
        iwt.encode_file(path, effort="fast", threads=threads, remove_source=remove_source)
    assert list(tmp_path.iterdir()) == [path]
