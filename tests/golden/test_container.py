"""What golden archives hold besides their originals' bytes, and those that are kept compressed."""

import io
import json
import lzma
import os

import pytest

import iwt
from golden import hashes
from golden.manifest import FOLDER, GROUPS, check, path_of, stream

LARGE = json.loads((FOLDER / "large" / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("name", LARGE)
def test_large_archives(name):
    check(LARGE[name], lzma.decompress((FOLDER / "large" / f"{name}.iwt.xz").read_bytes()))


@pytest.mark.parametrize(
    ("name", "time", "permissions", "owner", "only_copy"),
    [
        ("status", -1_234_567_890_123_456_789, 0o751, (4294967294, 0, None, "root"), False),
        ("status-sole", 4_102_444_800_999_999_999, 0o664, (0, 54321, "root", None), True),
    ],
)
def test_status(name, time, permissions, owner, only_copy):
    found = iwt.info(stream("others", name))
    assert (found.modified_ns, found.permissions, found.only_copy) == (time, permissions, only_copy)
    assert (found.uid, found.gid, found.user, found.group) == owner


def test_attributes(attributes):
    iwt.decode_file(path_of("others", "status"), "a.pgm")
    assert os.getxattr("a.pgm", "user.note") == b"\0\xff bytes"
    assert os.getxattr("a.pgm", "user.empty") == b""


@pytest.mark.parametrize(
    ("name", "lost"), [("spare-copy-with-remainder", 278), ("spare-copy-whole-sector", 4096)]
)
def test_all_that_the_spare_copy_holds_is_salvaged(name, lost):
    damaged, out = bytes(lost) + stream("others", name)[lost:], io.BytesIO()
    iwt.decode_file(io.BytesIO(damaged), out, salvage=True)
    assert hashes.of_bytes(out.getvalue()) == GROUPS["others"][name]["bytes"]
