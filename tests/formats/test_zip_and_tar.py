"""Images in ZIP and TAR files cost little more than loose, and everything else comes back too."""

import gzip
import io
import struct
import tarfile
import zipfile
from functools import cache

import numpy as np
import pytest

from containers import found_in, kept, photo, saved, tar_of, zip_of
from iwt.formats import containers
from iwt.storage.sources import MemorySource

FORMATS = {"png": "PNG", "bmp": "BMP", "tiff": "TIFF", "jpeg": "JPEG"}
IMAGES = {f"a.{name}": saved(photo(n), format) for n, (name, format) in enumerate(FORMATS.items())}
EACH = dict.fromkeys(FORMATS, 1)
BMP = IMAGES["a.bmp"]
CENTRAL, END = b"PK\1\2", b"PK\5\6"


@cache
def loose_size():
    return sum(kept(data)[0].size for data in IMAGES.values())


def check_as_good_as_loose(data, format):
    info, _ = kept(data)
    assert info.source_format == format and not info.images
    assert dict(info.contents).items() >= EACH.items()
    assert info.size <= 1.04 * loose_size()


def members_of(data, name):
    return list(containers.members(name, MemorySource(data)))


class Pipe(io.BytesIO):
    """A writer that cannot seek puts the sizes into data descriptors."""

    def seek(self, *_):
        raise OSError


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("is_zip64", [False, True])
@pytest.mark.parametrize("sink", [io.BytesIO, Pipe])
def test_zip(compression, is_zip64, sink, monkeypatch):
    with monkeypatch.context() as patch, zipfile.ZipFile(out := sink(), "w", compression) as file:
        if is_zip64:
            patch.setattr(zipfile, "ZIP64_LIMIT", 100)
        for name, image in IMAGES.items():
            with file.open(name, "w", force_zip64=is_zip64) as member:
                member.write(image)
    data = out.getvalue()
    assert (b"PK\6\6" in data, b"PK\7\x08" in data) == (is_zip64, sink is Pipe)
    check_as_good_as_loose(data, "zip")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(save):
    save(out := io.BytesIO(), first=photo(1), second=photo(2).astype("u2") * 4)
    assert found_in(out.getvalue())["npy"] == 2


def test_a_bzip2_member_is_stored_beside_the_others():
    with zipfile.ZipFile(out := io.BytesIO(), "w") as file:
        file.writestr("a.tiff", IMAGES["a.tiff"], zipfile.ZIP_BZIP2)
        file.writestr("a.bmp", BMP)
    assert found_in(out.getvalue()) == {"bmp": 1}


def test_an_encrypted_member_is_stored_beside_the_others():
    cipher = np.random.default_rng(0).bytes(5000)
    data = bytearray(zip_of({"secret": cipher, "a.bmp": BMP}, zipfile.ZIP_STORED))
    data[6] = data[data.index(CENTRAL) + 8] = 1
    with pytest.raises(RuntimeError, match="encrypted"):
        zipfile.ZipFile(io.BytesIO(data)).read("secret")
    assert [each.length for each in members_of(bytes(data), "zip")] == [len(BMP)]
    assert found_in(bytes(data)) == {"bmp": 1}


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_entries_that_overlap_are_taken_once(compression):
    data, count = zip_of({"a.bmp": BMP}, compression), 20
    start = data.rindex(CENTRAL)
    directory = data[start : data.rindex(END)] * count
    end = END + struct.pack("<4xHHII2x", count, count, len(directory), start)
    data = data[:start] + directory + end
    assert len(zipfile.ZipFile(io.BytesIO(data)).infolist()) == count
    assert found_in(data)["bmp"] == 1


def test_a_zip_that_has_lost_its_directory():
    data = zip_of(IMAGES)
    check_as_good_as_loose(data[: data.index(CENTRAL)], "zip")


def test_a_zip_after_a_program():
    check_as_good_as_loose(b"#!/bin/sh\nexit\n" + zip_of(IMAGES), "unknown")


@pytest.mark.parametrize("format", [tarfile.USTAR_FORMAT, tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_tar(format):
    long_names = {f"{'é' * 60}/{name}": data for name, data in IMAGES.items()}
    check_as_good_as_loose(tar_of({"empty": b"", **long_names}, format), "tar")


def test_tar_in_gzip():
    check_as_good_as_loose(gzip.compress(tar_of(IMAGES)), "unknown")


def test_tar_members_lie_where_the_standard_library_finds_them():
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w") as file:
        for kind in tarfile.DIRTYPE, tarfile.REGTYPE, tarfile.SYMTYPE, tarfile.REGTYPE:
            entry = tarfile.TarInfo("n" * 300)
            entry.type, entry.size = kind, 700 if kind == tarfile.REGTYPE else 0
            file.addfile(entry, io.BytesIO(bytes(entry.size)))
    with tarfile.open(fileobj=io.BytesIO(out.getvalue())) as file:
        wanted = [(each.offset_data, each.size) for each in file if each.isfile()]
    assert [each[:2] for each in members_of(out.getvalue(), "tar")] == wanted


@pytest.mark.parametrize("form", ["binary", "extended"])
def test_the_sizes_of_large_tar_members(form):
    entry = tarfile.TarInfo("a.bmp")
    if form == "extended":
        entry.pax_headers = {"size": str(len(BMP))}
    header = bytearray(entry.tobuf())
    if form == "binary":
        header[124:136] = b"\x80" + len(BMP).to_bytes(11)
    assert [each[:2] for each in members_of(bytes(header) + BMP, "tar")] == [
        (len(header), len(BMP))
    ]


def test_a_tar_that_is_cut_short_keeps_its_whole_members():
    data = tar_of({"a.bmp": BMP, "a.png": IMAGES["a.png"]})
    assert found_in(data[: len(BMP) + 5000]) == {"bmp": 1}
