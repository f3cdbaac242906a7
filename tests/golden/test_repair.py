"""The parity that release 1.1.0 wrote repairs its archives for ever.

Restoring a sound archive reads only the checksums of its parity, so only damage pins the code.
"""

import lzma

import pytest

import iwt
from golden.manifest import FOLDER, stream

ROW = 3 * 64
"""The bytes of a row of `parity-groups`, which has 260 rows of data and 5 of parity."""


def golden(name):
    if name == "parity-most-rows":
        return lzma.decompress((FOLDER / "large" / f"{name}.iwt.xz").read_bytes())
    return stream("others", name)


def inverted(data, *runs):
    """Each run is an offset and a length."""
    out = bytearray(data)
    for offset, length in runs:
        out[offset : offset + length] = bytes(255 - byte for byte in data[offset : offset + length])
    return bytes(out)


def repaired(data, folder):
    (path := folder / "a.iwt").write_bytes(data)
    iwt.repair(path)
    return path.read_bytes()


DAMAGE = {
    "the head and the first rows": ("parity-groups", [(0, 5 * ROW)]),
    "both sides of row 256": ("parity-groups", [(254 * ROW, 5 * ROW)]),
    "rows far apart": ("parity-groups", [(row * ROW, ROW) for row in (1, 77, 130, 201, 257)]),
    "the last row and the first index": ("parity-groups", [(258 * ROW, 3000)]),
    "a block of each group": ("parity-large-blocks", [(4000, 200)]),
    "every block of the body": ("parity-small-file", [(0, 9 * 64)]),
    "the head and its spare copy": ("spare-copy-with-remainder", [(0, 2000), (66400, 500)]),
    "as many rows as a group can lose": (
        "parity-most-rows",
        [(64 * row, 64) for row in range(254, 65280, 255)],
    ),
}


@pytest.mark.parametrize("case", DAMAGE)
def test_overwritten_bytes(case, backend, tmp_path):
    name, runs = DAMAGE[case]
    data = golden(name)
    assert repaired(inverted(data, *runs), tmp_path) == data


def test_lost_and_inserted_bytes_and_a_lost_end(backend, tmp_path):
    data = golden("parity-groups")
    moved = data[:9000] + data[9100:30000] + b"stray" + data[30000:-3000]
    assert repaired(moved, tmp_path) == data


def test_one_row_too_many_is_not_repaired(tmp_path):
    with pytest.raises(iwt.DamagedError):
        repaired(inverted(golden("parity-groups"), (100 * ROW, 6 * ROW)), tmp_path)
