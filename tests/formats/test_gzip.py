"""gzip around any format comes back with its headers and members."""

import gzip
import io
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import iwt
from fuzz import seeds
from restoring import round_trip
from running import SILENT, run
from writing import ORIGINAL

FITS = seeds.source("fits")


def member(data, flags=0, fields=b""):
    header = b"\x1f\x8b\x08" + bytes([flags]) + b"time\2\3" + fields
    header += struct.pack("<H", zlib.crc32(header) & 0xFFFF) * (flags >> 1 & 1)
    return header + zlib.compress(data, wbits=-15) + struct.pack("<II", zlib.crc32(data), len(data))


@pytest.mark.parametrize(
    "name", ["fits", "npy", "bmp RGB", "png RGB", "tiff lzw tiles", "dicom deflated", "netpbm L"]
)
def test_around_every_format(name):
    result, coded = round_trip(gzip.compress(seeds.source(name)))
    assert result.info.source_format == name.split()[0] + ".gz" and not result.info.stored
    bare, zipped = (io.BytesIO(), io.BytesIO())
    iwt.decode_file(seeds.stream(name), bare, format="tiff", page=0)
    iwt.decode_file(coded, zipped, format="tiff", page=0)
    assert zipped.getvalue() == bare.getvalue()


@pytest.mark.parametrize("trailer", [b"", bytes(700), b"\x1f"])
def test_headers_members_and_trailing_bytes(trailer):
    data = member(FITS[:7], 30, b"\3\0abcname\0" + b"c" * 5000 + b"\0") + member(b"")
    data += member(FITS[7:3000], 8, b"\0") + member(FITS[3000:])
    assert gzip.decompress(data) == FITS
    result, coded = round_trip(data + trailer)
    assert not result.info.stored
    np.testing.assert_array_equal(iwt.decode(coded), seeds.GREY)


def test_other_contents_are_not_images():
    with pytest.raises(iwt.ForeignFileError):
        round_trip(gzip.compress(b"Some text." * 99))


@pytest.mark.parametrize("cut", [1, 8, 20])
def test_a_cut_file_is_refused_and_never_deleted(cut, here):
    Path("a.fits.gz").write_bytes(gzip.compress(FITS)[:-cut])
    with pytest.raises(iwt.DamagedError, match="truncated"):
        iwt.encode_file("a.fits.gz")
    assert not iwt.encode_file("a.fits.gz", store_any=True, remove_source=True).removed


def test_a_wrong_checksum_is_damage():
    with pytest.raises(iwt.DamagedError, match="checksum"):
        round_trip(member(FITS)[:-8] + bytes(8))


@pytest.mark.parametrize("inner", [ORIGINAL, FITS, seeds.source("png RGB")], ids=range(3))
def test_a_bomb_is_not_inflated(inner, monkeypatch):
    data, written = member(inner) + member(bytes(1 << 24)) * 60, []
    write = iwt.originals.contents.Scratch.write
    monkeypatch.setattr(
        iwt.originals.contents.Scratch,
        "write",
        lambda s, at, d: (written.append(at), write(s, at, d)),
    )
    assert "far more" in round_trip(data)[0].stored_because
    assert max(written) < 1 << 26


def test_asking_for_the_inner_format_unzips(here):
    Path("a.fits.gz").write_bytes(gzip.compress(FITS))
    assert run("encode", "-q", "a.fits.gz") == run("decode", "-q", "a.fits.gz.iwt", "-o", "b.fits")
    assert Path("b.fits").read_bytes() == FITS
    assert run("decode", "a.fits.gz.iwt", "--format", "npy").status == SILENT[0]
    np.testing.assert_array_equal(np.load("a.npy"), fits.getdata("a.fits.gz"))
