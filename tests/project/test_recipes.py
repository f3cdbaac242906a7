"""Runs docs/recipes.md from top to bottom, as a reader would."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import tifffile

from clustering import local_cluster
from iwt import CATALOGUE
from running import COMMAND, files_in, json_lines, tiny_images

PAGE = Path(__file__).parents[2] / "docs/recipes.md"


def test_the_recipes(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny_images("scans/drafts", 1)
    for name in ("a b.tif", "drafts/c.tif"):
        tifffile.imwrite(f"scans/{name}", np.arange(1024, dtype=np.uint16).reshape(32, 32))
    Path("scans/notes.txt").write_text("some words")
    scans = files_in("scans")
    Path("iwt").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    os.chmod("iwt", 0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    with local_cluster(tmp_path_factory.mktemp("cluster"), 1) as (address, _):
        monkeypatch.setenv("SCHEDULER", address)
        for recipe in re.findall(r"```sh\n(.*?)```", PAGE.read_text(), re.DOTALL):
            subprocess.run(["bash", "-euo", "pipefail", "-c", recipe], check=True, timeout=60)
    assert [line["status"] for line in json_lines(Path("encoded.jsonl").read_text())] == ["ok"] * 4
    assert files_in("restored") == scans
    assert files_in("tiffs") == {"a b.tif": scans["a b.tif"]}
    assert files_in("first") == scans
    shared, archive = files_in("shared"), files_in("archive")
    assert shared.pop(CATALOGUE) and archive.pop(CATALOGUE) and shared == archive
    (report,) = Path().glob("audit-*.json")
    assert json.loads(report.read_text())["status"] == "ok"
    coded = {f"{name}.iwt" for name in scans if name != "notes.txt"}
    assert files_in("scans").keys() == coded | {"notes.txt"}
