"""A short run of the fuzzer, and proof that it can see what it looks for."""

import random
import subprocess
import sys
from pathlib import Path

import pytest

import iwt
from fuzz import cases, mutations, seeds
from iwt.formats import registry


@pytest.mark.skipif(sys.platform != "linux", reason="the fuzzer uses Linux's resource limits")
def test_a_short_run_finds_nothing():
    command = [sys.executable, Path(__file__).parent / "run.py", "--seed=1", "--cases=60"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.startswith("60 cases")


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
            causes += [error.cause] * (place == "layer")
    assert any("stored hash" in cause for cause in causes)
    assert not any("checksum" in cause for cause in causes)


def test_wrong_samples_are_a_finding():
    with pytest.raises(AssertionError, match="wrong samples"):
        cases.check_stream(
            seeds.stream("row, fast"), seeds.stream("rgb, fast"), "png", cases.STREAM_CHECKS
        )
