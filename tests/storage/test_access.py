"""Access never widens, on an archive or on what is restored from it."""

import errno
import os
import stat
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import iwt
from iwt.storage.acls import Access
from iwt.storage.status import ACL, FileStatus
from running import NOBODY, SILENT, acl, as_nobody, json_lines, run, tiny_images

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
FILE = "in/00000.pgm"


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def there_and_back():
    return [run("encode", "-qr", "in", "-o", "out"), run("decode", "-qr", "out", "-o", "back")]


@given(*[st.integers(0, 7)] * 4)
def test_a_fallback_grants_nobody_more(group, others, mask, named):
    access = Access.of(FileStatus(0, 0, None, ((ACL, acl(7, group, others, mask, u5=named)),)))
    for is_named, was_member, is_member, has_group in product((False, True), repeat=4):
        had = named & mask if is_named else group & mask if was_member else others
        bits = (access if has_group else access.for_another_group()).permissions_alone
        has = bits >> 3 * (was_member if has_group else is_member) & 7
        assert not has & ~had


@pytest.mark.usefixtures("as_root")
def test_root_locks_no_owner_out():
    tiny_images("in", 1)
    for path, bits in ("in", 0o700), (FILE, 0o600):
        os.chown(path, NOBODY, NOBODY)
        os.chmod(path, bits)
    assert there_and_back() == [SILENT] * 2
    assert all(as_nobody(Path(p).read_bytes) for p in ("out/00000.pgm.iwt", "back/00000.pgm"))
    assert mode("out") == mode("back") == 0o700


@pytest.mark.usefixtures("as_root")
def test_another_group_gets_no_more_than_others_had():
    for name in tiny_images("in", 2):
        os.chown(f"in/{name}", NOBODY, 4321)
        os.chmod(f"in/{name}", 0o640)
    for status, _, err in as_nobody(there_and_back):
        assert status == 0 and len(err.splitlines()) == 1 and "owners are not set" in err
    assert mode("out/00000.pgm.iwt") == mode("back/00000.pgm") == 0o600


@pytest.mark.usefixtures("attributes")
def test_lists_are_kept_and_never_inherited():
    tiny_images("in", 2)
    os.setxattr(FILE, ACL, listed := acl(6, 0, 0, 6, u99=6))
    for folder in "out", "back":
        os.mkdir(folder)
        os.setxattr(folder, "system.posix_acl_default", acl(7, 7, 7, 7, u98=7))
    assert there_and_back() == [SILENT] * 2
    assert os.getxattr("out/00000.pgm.iwt", ACL) == os.getxattr("back/00000.pgm", ACL) == listed
    assert os.listxattr("out/00001.pgm.iwt") == os.listxattr("back/00001.pgm") == []
    assert sorted(os.listdir("out")) == ["00000.pgm.iwt", "00001.pgm.iwt"]


@pytest.mark.usefixtures("attributes")
@pytest.mark.parametrize("code", [errno.EACCES, errno.EPERM, errno.EOPNOTSUPP])
@pytest.mark.parametrize(
    ("call", "what"), [("utime", "times"), ("chmod", "permissions"), ("setxattr", "ACLs")]
)
def test_a_refusal_is_one_warning(monkeypatch, call, what, code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    for name in tiny_images("in", 2):
        os.setxattr(f"in/{name}", ACL, acl(6, 0, 4, 6, u99=2))
        os.chmod(f"in/{name}", 0o664)
        os.utime(f"in/{name}", (1, 1))
    if call == "chmod":  # setting a list sets the permissions too
        for name in os.listdir("in"):
            os.removexattr(f"in/{name}", ACL)
    monkeypatch.setattr(os, call, refuse)
    status, out, err = run("encode", "-qr", "--json", "in", "-o", "out")
    assert status == 0 and len(err.splitlines()) == 1 and f"{what} are not set" in err
    assert all(line["warnings"] for line in json_lines(out))
    assert call != "setxattr" or mode("out/00000.pgm.iwt") == 0o600


def test_an_archive_without_an_owner_is_brought_up_to_date_only_if_that_matters(monkeypatch):
    tiny_images("in", 1)
    with monkeypatch.context() as patched:
        patched.setattr("iwt.storage.posix.reading.owner_of", lambda *_: None)
        iwt.encode_file(FILE)
    assert iwt.encode_file(FILE, resume=True).info.uid is None
    assert iwt.forecast_encode(__file__, f"{FILE}.iwt", store_any=True, overwrite=True).set_aside
    result = iwt.encode_file(FILE, resume=True, preserve_all=True)
    assert result.already_done and result.info.uid == os.getuid()
    assert iwt.verify(f"{FILE}.iwt", against=FILE).verified
