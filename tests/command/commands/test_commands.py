import hashlib
import json
import os
import pty
import re
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import png
import pytest
from hypothesis import given
from hypothesis import strategies as st

import draw
import iwt
from iwt_cli.reporting.text import printable
from running import COMMAND, run, spawn

IMAGES = Path(draw.__file__).parent
GREY = (IMAGES / "grey.pgm").read_bytes()
SILENT = (0, b"", "")


@pytest.fixture(autouse=True)
def coded(tmp_path, monkeypatch):
    """Each test starts in a folder with a.pgm and b.pgm.iwt, and may ask for the latter's bytes."""
    monkeypatch.chdir(tmp_path)
    Path("a.pgm").write_bytes(GREY)
    iwt.encode_file(GREY, "b.pgm.iwt")
    return Path("b.pgm.iwt").read_bytes()


def new_files():
    return set(os.listdir()) - {"a.pgm", "b.pgm.iwt"}


def test_every_test_image_comes_back():
    status, out, err = run("encode", *(IMAGES / name for name in draw.IMAGES), "-o", "coded/")
    assert (status, out, len(err.splitlines())) == (0, b"", len(draw.IMAGES) + 1)
    files = list(Path("coded").iterdir())
    assert run("verify", "-q", *files) == SILENT
    assert run("decode", "-q", "-j2", *files, "-o", "back/") == SILENT
    assert Path("back/grey.pgm").read_bytes().endswith(draw.grey(67, 89).astype(">u2").tobytes())
    for name in draw.IMAGES.keys() - {"grey.pgm"}:
        rows = png.Reader(bytes=Path("back", name).read_bytes()).read()[2]
        expected = draw.IMAGES[name]()
        assert np.array_equal(list(rows), expected.reshape(len(expected), -1))


def test_result_lines():
    encoded = run("encode", "a.pgm")
    size = os.path.getsize("a.pgm.iwt")
    small, saved = f"{size / 1000:.3g} kB", f"{1 - size / len(GREY):.0%} saved"
    assert encoded == (0, b"", f"a.pgm -> a.pgm.iwt: 11.9 kB -> {small} ({saved})\n")
    line = f"a.pgm.iwt: ok, {small}, restores the original's bytes\n"
    assert run("verify", "a.pgm.iwt") == (0, b"", line)
    line = f"a.pgm.iwt -> a.pgm: {small} -> 11.9 kB, identical to the original\n"
    assert run("decode", "-f", "a.pgm.iwt") == (0, b"", line)


def test_json_lines():
    status, out, err = run("encode", "-q", "--json", "a.pgm", "gone")
    done, failed = map(json.loads, out.splitlines())
    size, samples = os.path.getsize("a.pgm.iwt"), draw.grey(67, 89).astype("<u2")
    assert (status, err) == (1, "iwt: gone: no such file or directory\n")
    assert done == {
        "path": "a.pgm",
        "status": "ok",
        "output": "a.pgm.iwt",
        "size": len(GREY),
        "output_size": size,
        "source_format": "netpbm",
        "source_sha256": hashlib.sha256(GREY).hexdigest(),
        "samples_sha256": [hashlib.sha256(samples).hexdigest()],
        "fidelity": "bytes",
        "stored": False,
        "verified": True,
        "converted_to": None,
        "already_done": False,
        "removed": False,
        "damage": [],
        "reason": None,
        "warnings": [],
        "error": None,
        "set_aside": None,
        "parity": 0,
        "repaired": False,
        "repairable": None,
    }
    assert failed.keys() == done.keys()
    told = {key: value for key, value in failed.items() if value}
    assert told == {"path": "gone", "status": "failed", "error": "no such file or directory"}
    read = done | {"path": "a.pgm.iwt", "size": size}
    verified = json.loads(run("verify", "--json", "a.pgm.iwt").out)
    assert verified == read | {"output": None, "output_size": None}
    decoded = json.loads(run("decode", "--json", "a.pgm.iwt", "-o", "back").out)
    assert decoded == read | {"output": "back", "output_size": len(GREY)}
    manual = (IMAGES.parent / "docs/cli.md").read_text()
    assert [key for key in done if f"`{key}`" not in manual] == []


@pytest.mark.parametrize("how", ["--format npy", "-o b.npy"])
def test_a_conversion_does_not_claim_fidelity(how):
    assert ", converted to npy\n" in run("decode", "b.pgm.iwt", *how.split()).err
    assert np.array_equal(np.load("b.npy"), draw.grey(67, 89))
    line = json.loads(run("decode", "-f", "--json", "b.pgm.iwt", *how.split()).out)
    assert (line["output"], line["converted_to"], line["fidelity"]) == ("b.npy", "npy", None)


def test_warnings_are_shown_even_when_quiet():
    with open("dense.png", "wb") as file:
        writer = png.Writer(1, 1, x_pixels_per_unit=9, y_pixels_per_unit=9, unit_is_meter=True)
        writer.write(file, [[0]])
    run("encode", "dense.png")
    status, out, err = run("decode", "-q", "--json", "dense.png.iwt", "--format=pnm")
    assert (status, err) == (
        0,
        "iwt: dense.png.iwt: warning: not carried over to the output: resolution\n",
    )
    assert json.loads(out)["warnings"] == ["not carried over to the output: resolution"]


def test_pages_are_chosen_and_never_dropped():
    Path("two.pgm").write_bytes(b"P5 40 30 255 " + bytes(1200) + GREY)
    run("encode", "two.pgm")
    refused = run("decode", "two.pgm.iwt", "--format=png")
    assert refused.status == 1 and "page" in refused.err and not os.path.exists("two.png")
    status, _, err = run("decode", "b.pgm.iwt", "two.pgm.iwt", "--format=npy", "--page=1")
    assert status == 1 and err.startswith("iwt: b.pgm.iwt: there is no page 1")
    assert np.array_equal(np.load("two.npy"), draw.grey(67, 89))


def test_a_png_is_coded_exactly():
    shutil.copy(IMAGES / "textured.png", "t.png")
    assert run("encode", "t.png", "--no-verify").err.endswith("% saved), not verified\n")
    assert run("encode", "-f", "--exact", "t.png").err.endswith("% saved)\n")
    assert run("decode", "-q", "t.png.iwt", "-o", "-") == (0, Path("t.png").read_bytes(), "")


def test_options_reach_the_file_and_info_reports_them():
    source = IMAGES / "textured.png"
    options = ["--effort=fast", "--wavelet=haar", "--levels=2", "--color=rct"]
    assert run("encode", "-q", source, "-o", "t.iwt", *options) == SILENT
    status, out, err = run("info", "--json", "t.iwt", "b.pgm.iwt")
    first, second = map(json.loads, out.splitlines())
    assert (status, err, first["path"], second["path"]) == (0, "", "t.iwt", "b.pgm.iwt")
    assert first["images"][0]["sha256"] == hashlib.sha256(draw.textured(144, 192)).hexdigest()
    status, out, err = run("info", "t.iwt")
    assert (status, err) == (0, "")
    assert out.decode().splitlines()[3:] == [
        f"  sha256  {hashlib.sha256(source.read_bytes()).hexdigest()}",
        "  image   192x144, 3 channels, uint8, 1 frame",
        "  coding  sp25, colour rct, wavelet s, variant lifting, 2 levels, 1 tile",
    ]


@pytest.mark.parametrize("command", ["decode", "verify"])
def test_each_bad_file_gets_one_line_and_no_output(coded, command):
    cases = {
        "missing": (None, "no such file"),
        "empty": (b"", "is empty"),
        "cut": (coded[:-100], "truncated"),
        "flipped": (coded[:-100] + bytes([coded[-100] ^ 1]) + coded[-99:], "damaged"),
        "foreign": (GREY, "not an iwt file"),
        "future": (coded[:8] + b"\xff" + coded[9:], "version 255, newer"),
    }
    for name, (data, _) in cases.items():
        if data is not None:
            Path(f"{name}.iwt").write_bytes(data)
    before = new_files()
    status, out, err = run(command, "-q", *(f"{name}.iwt" for name in cases), "b.pgm.iwt")
    assert (status, out) == (1, b"")
    for line, (name, (_, cause)) in zip(err.splitlines(), cases.items(), strict=True):
        assert re.match(f"iwt: {name}.iwt: .*{cause}", line)
    assert new_files() - before == ({"b.pgm"} if command == "decode" else set())


def test_bad_images_do_not_stop_the_rest():
    files = {"empty": b"", "cut": GREY[:500], "words": b"some words"}
    for name, data in files.items():
        Path(name).write_bytes(data)
    status, out, err = run("encode", "-q", *files, "new\nline\x1b", "a.pgm")
    assert (status, out) == (1, b"")
    assert [line.split(": ")[1] for line in err.splitlines()] == [*files, r"new\nline\x1b"]
    assert new_files() == {*files, "a.pgm.iwt"}


def test_nothing_is_overwritten_unasked():
    Path("b.pgm").write_bytes(b"mine")
    refusal = "iwt: b.pgm: it already exists; add -f to overwrite it\n"
    assert run("decode", "b.pgm.iwt") == (1, b"", refusal)
    assert Path("b.pgm").read_bytes() == b"mine"


def test_a_new_name_without_a_suffix_takes_several_inputs():
    shutil.copy(IMAGES / "text.png", "c.png")
    assert run("encode", "-q", "a.pgm", "c.png", "-o", "out") == SILENT
    assert sorted(os.listdir("out")) == ["a.pgm.iwt", "c.png.iwt"]
    shutil.copy(IMAGES.parent / "tests/golden/files/png-rgb.iwt", "out/c.png.iwt")
    status, manifest, errors = run("info", "-qr", "out", "--manifest")
    assert (status, manifest.count(b"\n"), errors.count("\n")) == (0, 2, 1)
    assert "c.png.iwt: warning: it restores the content" in errors


def test_two_inputs_never_share_an_output():
    os.mkdir("other")
    shutil.copy(IMAGES / "text.png", "other/a.pgm")
    refusal = "iwt: other/a.pgm: out/a.pgm.iwt is already the output of a.pgm\n"
    assert run("encode", "-qf", "a.pgm", "other/a.pgm", "-o", "out/") == (1, b"", refusal)
    assert iwt.info("out/a.pgm.iwt").source_size == len(GREY)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("encode", "PATH"),
        ("encode a.pgm --wavelet nope", "unknown wavelet"),
        ("encode a.pgm --levels 99", "--levels"),
        ("encode a.pgm -j 99999", "--jobs"),
        ("encode a.pgm a.pgm -o one.iwt", "directory"),
        ("encode - -o .", "is a stream"),
        ("encode -r . -o -", "must be a directory"),
        ("encode -r . -o a.pgm", "must be a directory"),
        ("encode --json a.pgm -o -", "standard output"),
        ("encode --json a.pgm -o /dev/stdout", "standard output"),
        ("decode --json -", "standard output"),
        ("decode b.pgm.iwt --format gif", "--format"),
        ("encode a.pgm --rm --no-verify", "refuses --no-verify"),
        ("encode a.pgm --rm-recompressed --no-verify", "refuses --no-verify"),
        ("encode a.pgm --rm -o /dev/null", "not streams"),
        ("decode b.pgm.iwt --rm --salvage", "refuses --salvage"),
        ("encode a.pgm -0", "--files-from"),
        ("encode a.pgm --limit depth=1", "side, channels"),
        ("encode a.pgm --limit side=", "whole number"),
        ("verify -r . --against a.pgm", "directory"),
        ("verify - --files-from -", "only once"),
        ("verify - -", "only once"),
    ],
)
def test_usage_errors(arguments, cause):
    status, out, err = run(*arguments.split())
    assert (status, out, new_files()) == (2, b"", set())
    assert re.fullmatch(f"iwt: .*{cause}.*\n", err)


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_pipes(coded, name):
    assert spawn("encode", "-q", name, input=GREY) == (0, coded, "")
    assert spawn("decode", "-q", name, input=coded) == (0, GREY, "")


def test_a_descriptor_is_a_stream_even_on_a_regular_file():
    Path("log").write_bytes(b"before")
    with open("b.pgm.iwt", "rb") as source, open("log", "ab") as log:
        os.symlink(f"/dev/fd/{log.fileno()}", "link")
        kept = (source.fileno(), log.fileno())
        assert spawn("decode", "-qf", f"/dev/fd/{kept[0]}", "-o", "link", pass_fds=kept) == SILENT
    assert Path("log").read_bytes() == b"before" + GREY
    assert os.path.islink("link")


def test_a_fifo_is_written_and_not_replaced():
    os.mkfifo("fifo")
    with open(os.open("fifo", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert run("decode", "-qf", "b.pgm.iwt", "-o", "fifo") == SILENT
        assert reader.read() == GREY
    assert Path("fifo").is_fifo()


def test_terminals_are_refused():
    cause = "it is a terminal; use a file or a pipe\n"
    master, slave = pty.openpty()
    with open(master, "rb"), open(slave, "wb") as terminal:
        sent = spawn("encode", "a.pgm", "-o", "-", stdout=terminal)
        assert sent == (1, None, f"iwt: standard output: {cause}")
        assert spawn("info", "-", stdin=terminal) == (1, b"", f"iwt: standard input: {cause}")


@pytest.mark.parametrize("arguments", ["decode b.pgm.iwt -o -", "info b.pgm.iwt"])
def test_a_closed_pipe_is_quiet(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        assert spawn(*arguments.split(), stdout=pipe) == (1, None, "")


def test_a_failed_write_names_the_output():
    with open("a.pgm", "rb") as unwritable:
        failed = spawn("decode", "b.pgm.iwt", "-o", "-", stdout=unwritable)
    assert failed == (1, None, "iwt: standard output: bad file descriptor\n")


def test_interruption():
    os.mkfifo("fifo")
    with (
        subprocess.Popen(
            [*COMMAND, "encode", "fifo", "-o", "out"],
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
        open("fifo", "wb"),
    ):
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=30)[1].strip(), process.returncode) == (b"", 130)
    assert new_files() == {"fifo"}


def test_version_names_the_back_end():
    line = f"iwt {iwt.__version__} (reference back end)\n".encode()
    assert spawn("--version", env={"IWT_BACKEND": "reference"}) == (0, line, "")
    for arguments in (["--version"], ["encode", "a.pgm"]):
        status, out, err = spawn(*arguments, env={"IWT_BACKEND": "nope"})
        assert (status, out) == (2, b"")
        assert err.startswith("iwt: IWT_BACKEND: there is no back end 'nope'")


def test_wavelets():
    status, out, err = run("wavelets")
    assert (status, err) == (0, "")
    assert {"s, haar", "2-2, 5-3", "9-7"} <= {n.split("  ")[0] for n in out.decode().splitlines()}


@pytest.mark.parametrize("arguments", ["--help", "info b.pgm.iwt"])
def test_start_up_does_not_load_numpy(arguments):
    status, _, imports = spawn(*arguments.split(), env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert status == 0 and "click" in imports and "numpy" not in imports
    assert "multiprocessing" not in imports


@given(st.binary())
def test_any_name_prints_without_controls(name):
    assert printable(os.fsdecode(name)).isprintable()
