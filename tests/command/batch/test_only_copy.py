"""Repeated runs never cost the last copy of anything."""

import io
import os
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from pydicom import encaps, uid

import draw
import iwt
from iwt.storage import scratch
from running import (
    SILENT,
    as_nobody,
    files_in,
    json_lines,
    run,
    spawn,
    start,
    tiny_images,
    wait_until,
)
from writing import ORIGINAL, dicom

pytestmark = pytest.mark.usefixtures("here")
OTHER = ORIGINAL[:-1] + bytes([ORIGINAL[-1] ^ 1])


def encode(words):
    return run("encode", "--effort=fast", *words.split())


def put(path, data, seconds=None):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(data)
    if seconds:
        os.utime(path, (seconds, seconds))


def restored(folder):
    shutil.rmtree("back", ignore_errors=True)
    assert run("decode", "-qr", folder, "-o", "back") == SILENT
    return files_in("back")


@pytest.mark.parametrize("again", ["-f --rm", "-f", "--resume", "-f --resume --rm"])
@pytest.mark.parametrize("lesser", ["--reduce=3", "--page=0", "--region=0,0,9,9"])
def test_a_lesser_picture_never_displaces_the_master(again, lesser):
    put("s/m.ppm", ORIGINAL + b"tail")
    encode("-r --rm s")
    assert "has the original's name" in run("decode", lesser, "s/m.ppm.iwt").err
    picture = Path("s/m.ppm").read_bytes()
    status, _, err = encode(f"-qr {again} s")
    assert status == 0 and "is kept as s/m.~1~.ppm.iwt" in err
    assert restored("s") == {"m.ppm": picture, "m.~1~.ppm": ORIGINAL + b"tail"}
    assert "2 files verified" in run("verify", "-r", "s").err


def test_a_salvaged_picture_says_so_and_leaves_its_archive():
    put("s/m.ppm", ORIGINAL)
    encode("-r --rm s")
    damaged = Path("s/m.ppm.iwt").read_bytes()[:-4] + b"????"
    put("s/m.ppm.iwt", damaged)
    assert "has the original's name" in run("decode", "--salvage", "s/m.ppm.iwt").err
    assert encode("-rf --rm s").status == 0
    assert Path("s/m.~1~.ppm.iwt").read_bytes() == damaged


@pytest.mark.parametrize("output", ["out/", "out.bin"])
def test_two_boxes_sent_to_one_place(output):
    put("box1/1.ppm", ORIGINAL, 1000)
    put("box2/1.ppm", OTHER, 2000)
    encode(f"box1/1.ppm -o {output}")
    before = files_in(".")
    status, _, err = encode(f"--resume --rm box2/1.ppm -o {output}")
    assert status == 1 and "both are kept" in err and files_in(".") == before
    assert "would be kept as" in encode(f"-f --rm --dry-run box2/1.ppm -o {output}").out.decode()
    assert files_in(".") == before
    (line,) = json_lines(encode(f"-f --rm --json box2/1.ppm -o {output}").out)
    assert line["removed"] and line["set_aside"].endswith(".iwt") and line["warnings"]
    assert list(restored(".").values()).count(ORIGINAL) == 1


def test_plain_force_still_replaces_what_is_not_an_only_copy():
    for seconds, data in enumerate((ORIGINAL, OTHER), 1):
        put("s/m.ppm", data, seconds)
        assert encode("-qrf s") == SILENT
    assert restored("s") == {"m.ppm": OTHER}


def test_an_only_copy_stays_one_when_it_is_coded_again():
    put("s/m.ppm", ORIGINAL, 1000)
    encode("-r s")
    encode("-r --resume --rm s")
    run("decode", "s/m.ppm.iwt")
    encode("-rf s")
    put("s/m.ppm", OTHER)
    encode("-rf s")
    assert set(restored("s").values()) == {ORIGINAL, OTHER}


def test_no_other_output_replaces_an_only_copy():
    put("s/m.ppm", ORIGINAL)
    encode("-r --rm s")
    iwt.encode_file(OTHER, "other.iwt")
    assert run("decode", "-f", "other.iwt", "-o", "s/m.ppm.iwt").status == 0
    os.unlink("s/m.ppm.iwt")
    assert restored("s") == {"m.~1~.ppm": ORIGINAL}


def test_an_archive_that_arrives_meanwhile_is_set_aside(monkeypatch):
    put("s/m.ppm", ORIGINAL)
    iwt.encode_file(OTHER, "late", effort="fast")

    def arrive(_):
        if os.path.exists("late"):
            os.rename("late", "s/m.ppm.iwt")

    iwt.encode_file("s/m.ppm", overwrite=True, remove_source=True, progress=arrive)
    assert set(restored("s").values()) == {ORIGINAL, OTHER}


def test_what_the_first_release_set_aside_is_walked():
    os.mkdir("s")
    iwt.encode_file(OTHER, "s/m.ppm.iwt.~1~")
    for seconds, data in enumerate((ORIGINAL + b"1", ORIGINAL), 1):
        put("s/m.ppm", data, seconds)
        encode("-r --all --resume s")
    assert restored("s") == {"m.ppm": ORIGINAL, "m.~1~.ppm": OTHER, "m.~2~.ppm": ORIGINAL + b"1"}


def test_the_longest_name_can_be_set_aside():
    for seconds, data in enumerate((ORIGINAL, OTHER), 1):
        put(f"s/{'n' * 247}.ppm", data, seconds)
        assert encode("-rf --rm s").status == 0
    assert set(restored("s").values()) == {ORIGINAL, OTHER}


@pytest.mark.parametrize("flags", ["--resume", "-f", "-f --rm", "-a", "-a --dry-run"])
def test_a_rotted_source_fails(flags):
    put("s/m.ppm", ORIGINAL, 1000)
    encode("-r s -o out")
    put("s/m.ppm", OTHER, 1000)
    status, _, err = encode(f"-r {flags} s -o out")
    assert status == 1 and "iwt: s/m.ppm: " in err and "rotted" in err
    assert restored("out") == {"m.ppm": ORIGINAL} and os.path.exists("s/m.ppm")


def saved(format, **options):
    Image.fromarray(draw.smooth(64, 64)).save(out := io.BytesIO(), format, **options)
    return out.getvalue()


def imagej():
    frames = np.zeros((5, 40, 40), "u1")
    tifffile.imwrite(out := io.BytesIO(), frames, imagej=True, truncate=True)
    return out.getvalue()


def jpeg_tiff():
    tifffile.imwrite(out := io.BytesIO(), draw.smooth(64, 64), compression="jpeg")
    return out.getvalue()


WHOLE = {
    "a.ppm": lambda: ORIGINAL,
    "a.png": lambda: saved("PNG"),
    "a.tif": lambda: saved("TIFF"),
    "lzw.tif": lambda: saved("TIFF", compression="tiff_lzw"),
    "jpeg.tif": jpeg_tiff,
    "stack.tif": imagej,
    "a.jpg": lambda: saved("JPEG", comment=b"\xff\xd9", progressive=True),
    "a.gif": lambda: saved("GIF"),
    "a.webp": lambda: saved("WEBP"),
    "a.jp2": lambda: saved("JPEG2000"),
    "a.j2k": lambda: saved("JPEG2000", no_jp2=True),
    "a.bmp": lambda: saved("BMP"),
    "a.dcm": lambda: dicom(np.zeros((1, 64, 64, 1), "u1")),
    "jpeg.dcm": lambda: dicom(
        np.zeros((1, 64, 64, 3), "u1"),
        uid.JPEGBaseline8Bit,
        PixelData=encaps.encapsulate([saved("JPEG", quality=100)]),
    ),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_file_that_is_cut_short_is_kept(name):
    data = WHOLE[name]()
    for length in 0, 3, len(data) * 3 // 4:
        put(f"s/{name}", data[:length], length + 1)
        for flags in "-f", "--resume":
            status, _, err = encode(f"-r --all --rm {flags} s")
            assert status == 0 and "cut short" in err and os.path.exists(f"s/{name}")
    put(f"s/{name}", data)
    encode("-rf --all --rm-recompressed s")
    assert not os.path.exists(f"s/{name}")


@pytest.mark.skipif(sys.platform != "linux", reason="it takes Linux's leases")
def test_a_file_that_is_being_written_is_kept():
    with open("notes", "wb"):
        assert "open for writing" in encode("--all --rm notes").err
    assert os.path.exists("notes")


@pytest.mark.parametrize("flags", ["-r --all", "-a"])
def test_the_runs_own_output_is_skipped(flags):
    tiny_images("s", 2)
    with open("s/log", "wb") as log:
        assert (
            spawn("encode", *flags.split(), "--rm", "--json", "s", "-o", "out", stdout=log).status
            == 0
        )
    told = [(line["path"], line["reason"]) for line in json_lines(Path("s/log").read_bytes())]
    assert told[2] == ("s/log", "this run's own output") and os.listdir("s") == ["log"]


def test_a_changed_mode_or_time_is_not_already_done():
    put("s/m.ppm", ORIGINAL, 1000)
    encode("-r s")
    os.chmod("s/m.ppm", 0o600)
    os.utime("s/m.ppm", (2000, 2000))
    assert not json_lines(encode("--resume --rm --json s/m.ppm").out)[0]["already_done"]
    assert os.stat("s/m.ppm.iwt").st_mode & 0o777 == 0o600
    put("s/m.ppm", ORIGINAL)
    assert run("decode", "-q", "--resume", "--rm", "s/m.ppm.iwt") == SILENT
    assert (os.stat("s/m.ppm").st_mode & 0o777, os.stat("s/m.ppm").st_mtime) == (0o600, 2000)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_every_file_that_is_gone_is_in_the_log(number):
    names = {f"s/{name}" for name in tiny_images("s", 200)}
    noise = np.random.default_rng(0).integers(0, 64, (1500, 1500), np.uint8)
    Image.fromarray(noise).save("s/00003.pgm")  # later files overtake it
    arguments = "encode", "-qr", "-j2", "--rm", "--json", "s", "-o", "out"
    with open("log", "wb") as log, start(*arguments, stdout=log) as process:
        wait_until(lambda: os.path.exists("out/00009.pgm.iwt"))
        os.killpg(process.pid, number)
    logged = {line["path"] for line in json_lines(Path("log").read_bytes()) if line["removed"]}
    gone = {name for name in names if not os.path.exists(name)}
    assert gone and gone <= logged and (gone == logged or number == signal.SIGKILL)


@pytest.mark.usefixtures("as_root")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_failed_removal_is_reported_as_that():
    put("s/m.ppm", ORIGINAL)
    status, out, err = as_nobody(lambda: encode("--rm --json s/m.ppm -o m.iwt"))
    assert status == 1 and "s/m.ppm: it cannot be removed (permission denied), though m.iwt" in err
    assert [line["status"] for line in json_lines(out)] == ["failed"]
    assert run("verify", "-q", "m.iwt", "--against", "s/m.ppm") == SILENT


def test_a_deferred_removal_needs_its_target():
    put("s/m.ppm", ORIGINAL)
    result = iwt.encode_file("s/m.ppm", remove_source=True, defer_removal=True)
    os.unlink(result.target)
    with pytest.raises(iwt.FileError, match="changed or gone"):
        result.removal.carry_out()
    assert os.listdir("s") == ["m.ppm"] and not result.removed


def test_a_full_tmpdir_is_reported_as_that(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    iwt.encode_file(ORIGINAL, "m.iwt")
    monkeypatch.setattr(scratch, "_IN_MEMORY", 0)
    monkeypatch.setattr(scratch, "write_at", full)
    status, _, err = run("verify", "m.iwt")
    assert status == 1 and "temporary file cannot be written in TMPDIR" in err
