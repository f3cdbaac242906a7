"""An output appears whole or not at all, and replaces nothing unasked."""

import errno
import os
from pathlib import Path

import pytest

import iwt
from iwt.storage.posix.drafts import draft_name
from writing import ORIGINAL


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


def test_bytes_time_and_permissions_come_back(source, target):
    source.chmod(0o640)
    os.utime(source, (10**9, 10**9))
    iwt.encode_file(source, effort="fast")
    source.unlink()
    iwt.decode_file(target)
    assert contents(source.parent).keys() == {source.name, target.name}
    assert source.read_bytes() == ORIGINAL
    assert (source.stat().st_mode & 0o777, source.stat().st_mtime) == (0o640, 10**9)


def test_overwriting_must_be_asked_for(source, target):
    target.write_bytes(b"old")
    with pytest.raises(iwt.FileError, match="already exists"):
        iwt.encode_file(source, effort="fast")
    assert target.read_bytes() == b"old"
    iwt.encode_file(source, effort="fast", overwrite=True)
    assert iwt.verify(target).info.source_size == len(ORIGINAL)


def test_the_input_is_never_the_output(source, target):
    target.symlink_to(source)
    with pytest.raises(iwt.FileError, match="input itself"):
        iwt.encode_file(source, effort="fast", overwrite=True)
    assert source.read_bytes() == ORIGINAL


@pytest.mark.parametrize("call", ["pwrite", "fsync", "replace"])
def test_a_full_disk_keeps_the_old_output(source, target, monkeypatch, call):
    target.write_bytes(b"old")
    monkeypatch.setattr(os, call, failing(errno.ENOSPC))
    with pytest.raises(iwt.FileError, match="(?i)no space"):
        iwt.encode_file(source, effort="fast", overwrite=True)
    assert contents(source.parent) == {source.name: ORIGINAL, target.name: b"old"}


@pytest.mark.parametrize("has_links", [True, False])
def test_a_name_taken_meanwhile_is_kept(source, target, monkeypatch, has_links):
    monkeypatch.setattr(os, "fsync", lambda _: target.write_bytes(b"other"))
    if not has_links:
        monkeypatch.setattr(os, "link", failing(errno.EPERM))
    with pytest.raises(iwt.FileError, match="already exists"):
        iwt.encode_file(source, effort="fast")
    assert contents(source.parent) == {source.name: ORIGINAL, target.name: b"other"}


def test_what_a_killed_run_left_is_cleared(source, target):
    Path(draft_name(str(target))).write_bytes(b"half")
    iwt.encode_file(source, effort="fast")
    assert contents(source.parent).keys() == {source.name, target.name}


def test_a_damaged_file_leaves_no_output(source, target):
    iwt.encode_file(source, effort="fast")
    source.unlink()
    data = target.read_bytes()
    target.write_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    with pytest.raises(iwt.DamagedError):
        iwt.decode_file(target)
    assert contents(source.parent).keys() == {target.name}


def test_a_non_blocking_input_is_read_to_its_end(tmp_path):
    import threading

    original = b"P5 64 64 255\n" + bytes(range(64)) * 64
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    os.write(writing, original[:100])
    late = threading.Timer(0.05, lambda: (os.write(writing, original[100:]), os.close(writing)))
    late.start()
    with open(reading, "rb") as stream:
        result = iwt.encode_file(stream, tmp_path / "a.iwt", effort="fast")
    assert result.info.source_size == len(original)
