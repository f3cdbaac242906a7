"""A short run of the fuzzer, and proof that it can see what it looks for."""

import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

import iwt
import restoring
from fuzz import cases, mutations, seeds
from iwt.formats import registry

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the fuzzer uses Linux's limits")
RUN = Path(__file__).parent / "run.py"
REFUSING = """
import iwt

def refuse(*_, **__):
    raise iwt.DamagedError("damaged")

iwt.decode = iwt.decode_file = iwt.verify = refuse
"""


@on_linux
def test_a_short_run_finds_nothing():
    command = [sys.executable, RUN, "--seed=1", "--cases=60"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.startswith("60 cases")


@on_linux
def test_a_run_fails_if_every_archive_is_refused(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(REFUSING)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [sys.executable, RUN, "--seed=1", "--cases=100"]
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.returncode == 1
    for kind in "array", "kept file", "view":
        assert f"Too few cases of the kind '{kind}' were accepted" in run.stdout


@pytest.mark.parametrize("name", [*seeds.ARRAYS, *seeds.SOURCES])
def test_every_seed_is_accepted_within_the_fuzzers_limits(name):
    sound = seeds.stream(name)
    assert cases.check_stream(sound, sound, "png", [cases.check_verify])


def test_refusing_the_sound_archive_is_a_finding():
    sound = seeds.stream("rgb, fast")
    opened = mutations.Opened(sound)
    opened.put(opened.directory.images[0].pieces[0][-1], b"")
    with pytest.raises(AssertionError, match="a sound input is refused"):
        cases.check_stream(sound, opened.close(), "png", [cases.check_decode])


def test_check_mutations_fails_if_every_changed_file_is_refused(monkeypatch):
    data, images_of = b"P5 4 4 255 " + bytes(16), restoring.images_of
    restoring.check_mutations(data, "netpbm", len(data))

    def refuse_changed(given):
        if given != data:
            raise iwt.DamagedError("damaged")
        return images_of(given)

    monkeypatch.setattr(restoring, "images_of", refuse_changed)
    with pytest.raises(AssertionError, match="only 0 of 100"):
        restoring.check_mutations(data, "netpbm", len(data))


def test_every_format_has_a_seed_that_is_taken_apart():
    directories = (mutations.Opened(seeds.stream(name)).directory for name in seeds.SOURCES)
    assert {each.original.format for each in directories if each.images or each.jpeg} >= set(
        registry.CODED
    )


def test_mutations_get_past_the_checksums():
    rng, causes = random.Random(1), []
    for _ in range(60):
        place, data = mutations.mutate_stream(rng, seeds.stream("rgb, fast"))
        try:
            iwt.decode(data)
        except iwt.IwtError as error:
            if place == "layer":
                causes.append(error.cause)
    assert any("hash differs" in cause for cause in causes)
    assert not any("checksum" in cause or "bytes have changed" in cause for cause in causes)


def test_wrong_samples_are_a_finding():
    with pytest.raises(AssertionError, match="wrong samples"):
        cases.check_stream(
            seeds.stream("row, fast"), seeds.stream("rgb, fast"), "png", cases.STREAM_CHECKS
        )
