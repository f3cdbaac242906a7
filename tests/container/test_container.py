"""The container notices all damage, and has room to grow."""

import struct
import zlib

import numpy as np
import pytest

import draw
import iwt

ARRAY = draw.textured(12, 14)
PREFIX = struct.Struct("<8sBI")


@pytest.fixture(scope="module")
def data():
    return iwt.encode(ARRAY, effort="fast")


def flipped(data, at, mask=1):
    return data[:at] + bytes([data[at] ^ mask]) + data[at + 1 :]


def rebuilt(data, version=1, record=b""):
    signature, _, length = PREFIX.unpack_from(data)
    end = PREFIX.size + length
    head = PREFIX.pack(signature, version, length + len(record)) + record + data[PREFIX.size : end]
    return head + struct.pack("<I", zlib.crc32(head)) + data[end + 4 :]


@pytest.mark.parametrize("mask", [1, 0x80, 0xFF])
def test_every_flipped_byte_is_refused(data, mask):
    for at in range(len(data)):
        with pytest.raises(iwt.IwtError):
            iwt.decode(flipped(data, at, mask))


def test_every_cut_is_called_truncated(data):
    for length in range(len(data)):
        with pytest.raises(iwt.TruncatedError):
            iwt.decode(data[:length])


def test_trailing_bytes_are_refused(data):
    with pytest.raises(iwt.DamagedError, match="follow its end"):
        iwt.decode(data + b"\0")


def test_a_foreign_file_is_refused():
    with pytest.raises(iwt.ForeignFileError):
        iwt.decode(b"\x89PNG\r\n\x1a\n" + bytes(40))


def test_a_newer_version_is_named(data):
    with pytest.raises(iwt.UnsupportedError, match="version 200"):
        iwt.decode(rebuilt(data, version=200))


def test_a_lower_case_record_is_skipped(data):
    assert np.array_equal(iwt.decode(rebuilt(data, record=b"note\3abc")), ARRAY)


def test_an_upper_case_record_is_required(data):
    with pytest.raises(iwt.UnsupportedError, match="NEXT"):
        iwt.decode(rebuilt(data, record=b"NEXT\3abc"))


@pytest.mark.parametrize("side", [300, 1100])
def test_a_large_file_ends_with_a_checked_copy_of_its_front(side):
    noise = np.random.default_rng(0).integers(0, 256, (side, side), np.uint8)
    data = iwt.encode(noise, effort="fast")
    length, crc = struct.unpack("<II", data[-8:])
    assert length >= PREFIX.size + PREFIX.unpack_from(data)[2] + 4
    assert data[-8 - length : -8] == data[:length]
    assert crc == zlib.crc32(data[:length])
    for back in (1, 5, 9, 8 + length):
        with pytest.raises(iwt.DamagedError, match="spare copy"):
            iwt.decode(flipped(data, len(data) - back))
