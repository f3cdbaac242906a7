"""A source goes only once its output is safe, and a killed run can be taken up."""

import io
import os
import random
import signal
import stat
import subprocess
import sys
import time
from functools import partial

import pytest

import iwt
from fuzz import seeds
from golden.manifest import stream
from writing import ORIGINAL

OTHER = ORIGINAL[:-1] + bytes([ORIGINAL[-1] ^ 1])
encode_file = partial(iwt.encode_file, effort="fast")


def names(folder):
    return sorted(os.listdir(folder))


def restored(path):
    iwt.decode_file(path.read_bytes(), out := io.BytesIO())
    return out.getvalue()


@pytest.fixture
def events(monkeypatch):
    seen = []

    def watch(name, label):
        real = getattr(os, name)

        def watched(*arguments, **options):
            seen.append(label(*arguments))
            return real(*arguments, **options)

        monkeypatch.setattr(os, name, watched)

    watch("fsync", lambda d: "sync folder" if stat.S_ISDIR(os.fstat(d).st_mode) else "sync file")
    watch("link", lambda *_: "name")
    watch("unlink", lambda path: "tidy" if str(path).endswith("-part") else "remove")
    return seen


def test_the_file_and_then_its_folder_are_synced_before_removal(source, target, events):
    for call, path in (encode_file, source), (iwt.decode_file, target):
        events.clear()
        assert call(path, remove_source=True).removed and not path.exists()
        assert events == ["sync file", "name", "tidy", "sync folder", "remove", "tidy"]
    assert source.read_bytes() == ORIGINAL


def test_an_earlier_output_is_synced_before_removal(source, events):
    encode_file(source, remove_source=True, defer_removal=True)
    events.clear()
    result = encode_file(source, resume=True, remove_source=True)
    assert result.already_done and result.verified
    assert events == ["sync file", "sync folder", "remove", "tidy"]


@pytest.mark.parametrize("failing", [0, 1], ids=["file", "folder"])
def test_a_failed_sync_keeps_the_source(source, monkeypatch, failing):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode) == failing:
            raise OSError(5, "Input/output error")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(iwt.FileError):
        encode_file(source, remove_source=True)
    assert source.read_bytes() == ORIGINAL


@pytest.mark.parametrize("options", [{"verify": False}, {"target": io.BytesIO()}])
def test_removal_needs_verification_and_a_file(source, options):
    with pytest.raises(iwt.OptionError):
        encode_file(source, remove_source=True, **options)
    assert names(source.parent) == [source.name]


def test_an_archive_of_content_is_made_exact(tmp_path):
    png, old = tmp_path / "a.png", stream("files", "png-rgb")
    (archive := tmp_path / "a.png.iwt").write_bytes(old)
    for original in seeds.source("png RGB"), restored(archive):
        png.write_bytes(original)
        archive.write_bytes(old)
        result = encode_file(png, resume=True, remove_source=True)
        assert result.removed and not result.already_done and not result.set_aside
        assert restored(archive) == original


def test_links_and_converted_files_stay(source, tmp_path):
    (link := tmp_path / "b.ppm").symlink_to(source)
    assert not encode_file(link, remove_source=True).removed
    assert not iwt.decode_file(tmp_path / "b.ppm.iwt", format="png", remove_source=True).removed
    assert names(tmp_path) == ["a.ppm", "b.png", "b.ppm", "b.ppm.iwt"]


def test_a_source_that_changes_while_it_is_read(source):
    with pytest.raises(iwt.FileError, match="changed"):
        encode_file(source, remove_source=True, progress=lambda _: source.write_bytes(OTHER))
    assert names(source.parent) == [source.name]


@pytest.mark.parametrize("replaced", [False, True])
def test_a_source_that_changes_before_removal(source, tmp_path, monkeypatch, replaced):
    def change(_):
        if replaced:
            source.unlink()
        source.write_bytes(OTHER)

    monkeypatch.setattr(os, "fsync", change)
    with pytest.raises(iwt.FileError, match="changed"):
        encode_file(source, remove_source=True)
    assert source.read_bytes() == OTHER


def test_resume_leaves_a_whole_output_and_replaces_a_damaged_one(source, target):
    encode_file(source)
    before, whole = target.stat().st_ino, target.read_bytes()
    assert encode_file(source, resume=True).already_done and target.stat().st_ino == before
    for damaged in whole[:-1], whole[:-1] + bytes([whole[-1] ^ 1]), whole + b"x", whole[:20], b"":
        target.write_bytes(damaged)
        assert not encode_file(source, resume=True).already_done
        assert target.read_bytes() == whole and names(source.parent) == [source.name, target.name]


def test_resume_sets_aside_the_output_of_another_source(source, target, tmp_path):
    encode_file(source)
    source.write_bytes(OTHER)
    assert encode_file(source, resume=True).warnings
    assert (restored(target), restored(tmp_path / "a.~1~.ppm.iwt")) == (OTHER, ORIGINAL)


def test_resumed_decoding(source, target, tmp_path):
    encode_file(source)
    assert iwt.decode_file(target, resume=True).already_done
    for present in ORIGINAL[:99], OTHER:
        source.write_bytes(present)
        assert not iwt.decode_file(target, resume=True).already_done
        assert source.read_bytes() == ORIGINAL
    assert [(tmp_path / f"a.ppm.~{n}~").read_bytes() for n in (1, 2)] == [ORIGINAL[:99], OTHER]


def test_a_damaged_source_is_not_removed_or_put_over_a_restored_file(source, target):
    encode_file(source)
    target.write_bytes(target.read_bytes()[:-9])
    with pytest.raises(iwt.DamagedError):
        iwt.decode_file(target, resume=True, remove_source=True)
    assert iwt.decode_file(target, resume=True, salvage=True).already_done
    assert target.exists() and source.read_bytes() == ORIGINAL


def test_a_second_writer_is_refused(source, target, tmp_path):
    (other := tmp_path / "b.ppm").write_bytes(OTHER)
    code = "import iwt, sys; iwt.encode_file(*sys.argv[1:], resume=True, remove_source=True)"
    runs = []

    def intrude(_):
        if not runs:
            command = sys.executable, "-c", code, other, target
            runs.append(subprocess.run(command, capture_output=True, text=True))
            iwt.clear_leftovers(tmp_path)

    encode_file(source, progress=intrude)
    assert "another process is writing it" in runs[0].stderr
    assert restored(target) == ORIGINAL and other.read_bytes() == OTHER


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_kills_at_random_moments_lose_nothing(tmp_path):
    originals = {f"{n}.ppm": ORIGINAL[:-1] + bytes([n]) for n in range(8)}
    for name, data in originals.items():
        (tmp_path / name).write_bytes(data)

    def move_all(call, pattern):
        for path in sorted(tmp_path.glob(pattern)):
            call(path, resume=True, remove_source=True, threads=1)

    encode_file(ORIGINAL, io.BytesIO())  # so that no child spends its life on imports
    rng = random.Random(0)
    for _ in range(20):
        if not (child := os.fork()):
            try:
                while True:
                    move_all(encode_file, "*.ppm")
                    move_all(iwt.decode_file, "*.iwt")
            finally:
                os._exit(1)
        time.sleep(rng.uniform(0.005, 0.12))
        os.kill(child, signal.SIGKILL)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        for name, data in originals.items():
            copies = [path.read_bytes() for path in tmp_path.glob(name)]
            assert {*copies, *map(restored, tmp_path.glob(f"{name}.iwt"))} == {data}
    move_all(encode_file, "*.ppm")
    move_all(iwt.decode_file, "*.iwt")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == originals
