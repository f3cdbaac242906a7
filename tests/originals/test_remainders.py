"""What is not samples is compressed where that pays, and damage to it stays local."""

import io
import lzma
import zlib

import numpy as np
import pytest

import iwt
from fuzz.mutations import Opened
from restoring import round_trip

RNG = np.random.default_rng(0)
MIB = 1 << 20
TEXT = b"".join(b"%d,%d,ok\n" % (n, n * n % 977) for n in range(120_000))


def stored(data, effort="normal"):
    return round_trip(data, store_any=True, effort=effort)[1]


def test_text_is_as_small_as_xz_makes_it():
    text = TEXT[:300_000]
    assert len(stored(text)) < len(lzma.compress(text)) + 200 < 0.8 * len(zlib.compress(text))


@pytest.mark.parametrize("size", [50_000, MIB, 2 * MIB + 9])
def test_a_gain_under_two_percent_leaves_it_raw(size):
    data = RNG.integers(0, 240, size, "u1").tobytes()
    archive = stored(data)
    assert data in archive and len(archive) < size + 256


@pytest.mark.parametrize(("effort", "block"), [("fast", MIB), ("normal", 8 * MIB)])
def test_a_bad_sector_costs_at_most_the_rest_of_its_block(effort, block):
    data = TEXT[:MIB].ljust(block) + RNG.bytes(block) + TEXT[: MIB // 2]
    archive = bytearray(stored(data, effort))
    record = Opened(bytes(archive)).directory.original
    assert [bool(saving.size) for saving in record.blocks] == [True, False, True]
    at = record.remainder.offset + (block - record.blocks[0].size) // 2
    archive[at : at + 4096] = bytes(4096)
    assert iwt.decode_file(bytes(archive), out := io.BytesIO(), salvage=True).damage
    assert out.getvalue()[: MIB // 3] == data[: MIB // 3] and out.getvalue()[block:] == data[block:]
