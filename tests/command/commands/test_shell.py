"""Completion, the man page and start-up."""

import re
import shutil
import subprocess

import pytest

import iwt
from running import run, spawn, tiny_images


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_completion(shell):
    script = spawn(env={"_IWT_COMPLETE": f"{shell}_source"}).out
    assert b"_iwt_completion" in script
    subprocess.run([tool(shell), "-n"], input=script, check=True)
    for line, wanted in ("encode --wavelet spline-2-", b"spline-2-2"), ("info a", b"file"):
        last = line.split()[-1] if shell == "fish" else str(len(line.split()))
        asking = {"_IWT_COMPLETE": f"{shell}_complete", "COMP_WORDS": f"iwt {line}"}
        assert wanted in spawn(env=asking | {"COMP_CWORD": last}).out


def test_the_man_page_has_every_option():
    command = [tool("groff"), "-man", "-Tascii", "-ww", "-P-cbou", "-rLL=300n"]
    page = subprocess.run(command, input=run("man").out, capture_output=True, check=True)
    assert not page.stderr
    commands = re.findall(r"^  ([a-z]+)  ", spawn("--help").out.decode(), re.M)
    assert "encode" in commands
    for name in commands:
        assert f"iwt {name} ".encode() in page.stdout
    options = re.findall(rb"--[a-z-]+[a-z]", spawn("encode", "--help").out)
    assert options and all(option in page.stdout for option in options)


def test_missing_kernels_are_mentioned_once(tmp_path, monkeypatch):
    tiny_images(tmp_path, 2)
    encode = "encode", "-rf", "--effort=fast", tmp_path
    if len(iwt.available_backends()) > 1:
        assert "back end" not in run(*encode).err
    monkeypatch.setattr("iwt.basics.backend._available", ["reference"])
    iwt.select_backend("auto")
    assert run(*encode).err.count("C kernels are missing") == 1
    assert run(*encode, "-q").err == ""
    monkeypatch.undo()


def test_help_and_info_import_little(tmp_path):
    (path := tmp_path / "a.iwt").write_bytes(iwt.encode([[1, 2]]))
    for arguments in ["--help"], ["info", path]:
        done = spawn(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
        assert done.status == 0 and "click.core" in done.err
        assert not re.search("numpy|PIL|multiprocessing", done.err)
