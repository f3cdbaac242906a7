"""The benchmark reads files faithfully, and its figures and verdicts can be trusted."""

import json
import os
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile
from click.testing import CliRunner

import draw
import iwt

# The benchmark is a script, whose modules import each other from its own folder.
sys.path.insert(0, str(Path(__file__).parents[1] / "benchmarks"))

import compare
from loading import load
from peers import PEERS, Codec

TESTIMAGES = Path(draw.__file__).parent


def run(*arguments):
    return CliRunner().invoke(compare.main, ["--repeat", "1", *map(str, arguments)])


def rows(markdown):
    lines = [line[1:-1].split("|") for line in markdown.splitlines() if line.startswith("|")]
    return {name.strip(): [cell.strip() for cell in cells] for name, *cells in lines}


def test_every_codec_runs_on_the_test_images(tmp_path):
    saved = tmp_path / "results.json"
    command = [sys.executable, compare.__file__, TESTIMAGES, "--repeat", "1", "--json", saved]
    table = rows(subprocess.run(command, check=True, capture_output=True, text=True).stdout)

    images = [drawn() for drawn in draw.IMAGES.values()]
    size = sum(len(imagecodecs.jpegls_encode(image)) for image in images)
    bits = 8 * size / sum(image.size for image in images)
    assert float(table["jpegls"][0]) == pytest.approx(bits, abs=0.001)
    assert float(table["jpegls"][3]) == pytest.approx(bits / float(table["jpeg2000"][0]), abs=0.002)
    assert table["webp"] == [""] * 6 + ["cannot take 2 of 6: takes only 8-bit RGB and RGBA"]
    for name in [*(f"iwt-{effort}" for effort in iwt.EFFORTS), "htj2k", "jpegxl-7", "jpegxl-9"]:
        assert all(float(cell) > 0 for cell in table[name][:6])
    files = json.loads(saved.read_text())["files"]
    assert sum(file["codecs"]["jpegls"]["size_bytes"] for file in files) == size


@pytest.mark.parametrize("name", draw.IMAGES)
def test_samples_are_loaded_whole(name):
    np.testing.assert_array_equal(load(TESTIMAGES / name).samples, draw.IMAGES[name](), strict=True)


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".tif"])
def test_palettes_are_expanded(tmp_path, suffix):
    samples, path = draw.text(20, 30), tmp_path / f"palette{suffix}"
    PIL.Image.fromarray(samples).quantize(4).save(path)
    assert np.array_equal(load(path).samples, samples)


def test_grey_palette_stays_one_channel(tmp_path):
    samples, path = draw.text(20, 30)[..., 0], tmp_path / "grey.bmp"
    PIL.Image.fromarray(samples).convert("RGB").quantize(4).save(path)
    assert np.array_equal(load(path).samples, samples)


def test_planar_tiff_is_interleaved(tmp_path):
    samples, path = draw.deep(9, 7), tmp_path / "planar.tif"
    tifffile.imwrite(path, np.moveaxis(samples, -1, 0), photometric="rgb", planarconfig="separate")
    assert np.array_equal(load(path).samples, samples)


def test_lossy_codec_fails_the_run(monkeypatch):
    lossy = Codec("lossy", lambda *_: b"x", lambda _, original: original ^ 1)
    monkeypatch.setitem(PEERS, "lossy", lossy)
    result = run(TESTIMAGES / "text.png", "--codecs", "lossy")
    assert result.exit_code == 1
    assert rows(result.stdout)["lossy"][-1] == "ROUND TRIP FAILED on 1 of 1: the samples differ"


def test_unreadable_file_is_named_and_fails_the_run(tmp_path):
    (tmp_path / "empty.pgm").touch()
    result = run(tmp_path)
    assert result.exit_code == 1
    assert "empty.pgm: cannot be read" in result.stderr


def test_file_name_cannot_add_a_row(tmp_path):
    (tmp_path / "a\n| forged |\x1b.png").write_bytes((TESTIMAGES / "text.png").read_bytes())
    result = run(tmp_path, "--codecs", "jpeg2000", "--per-file")
    assert set(rows(result.stdout)) == {"Codec", "---", "jpeg2000"}
    assert "forged" in result.stdout
    assert "\x1b" not in result.stdout


def test_unknown_codec_is_a_usage_error():
    result = run(TESTIMAGES, "--codecs", "gif")
    assert result.exit_code == 2
    assert "unknown codec 'gif'" in result.stderr


@pytest.mark.skipif("IWT_CORPUS" not in os.environ, reason="IWT_CORPUS is not set")
def test_peers_reach_their_recorded_sizes_on_dicom():
    table = rows(run(Path(os.environ["IWT_CORPUS"]) / "medical", "--codecs", "htj2k,jpegls").stdout)
    for name, bits in {"htj2k": 2.900, "jpegls": 2.922, "jpeg2000": 2.649}.items():
        assert float(table[name][0]) == pytest.approx(bits, rel=0.005)
