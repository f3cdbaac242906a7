"""Damage to one member's image leaves a container's other members readable."""

import io
import zipfile

import pytest

import iwt
from containers import photo, zip_of
from fuzz.seeds import tiff
from iwt.container.reader import Archive
from iwt.storage.sources import MemorySource


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_the_members_before_the_damage_come_back(compression):
    members = {f"{n}.tif": tiff(photo(n, 150, 160)) for n in range(3)}
    iwt.encode_file(zip_of(members, compression), coded := io.BytesIO(), store_any=True)
    data = bytearray(coded.getvalue())
    last = Archive(MemorySource(data), iwt.Limits()).directory.nest.images[-1]
    data[max(last.pieces[0], key=lambda piece: piece.length).offset] ^= 1
    with pytest.raises(iwt.DamagedError):
        iwt.decode_file(bytes(data), io.BytesIO())
    assert iwt.decode_file(bytes(data), saved := io.BytesIO(), salvage=True).damage
    with zipfile.ZipFile(saved) as file:
        assert [file.read(name) for name in ("0.tif", "1.tif")] == list(members.values())[:2]
