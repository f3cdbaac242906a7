"""CPU time of whole commands on one core, beside an earlier release.

python tests/benchmarks/releases.py "$IWT_CORPUS" OLD_IWT
"""

import argparse
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image


def seconds(*command):
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    assert not status, command
    return usage.ru_utime + usage.ru_stime


def make_inputs(corpus, folder):
    """Large photographs are mirrored out to 4 megapixels, and small ones are cut from them."""
    (folder / "large").mkdir(), (folder / "small").mkdir()
    photographs = [np.asarray(Image.open(p).convert("RGB")) for p in sorted(corpus.glob("large/*"))]
    for number, each in enumerate(photographs * 2):
        whole = np.pad(each, ((0, 2000), (0, 2000), (0, 0)), "symmetric")[:2000, :2000]
        tifffile.imwrite(folder / f"large/{number}.tif", np.rot90(whole, number), rowsperstrip=8)
    for number in range(1000):
        y, x = (50 * n for n in divmod(number // len(photographs), 20))
        tifffile.imwrite(
            folder / f"small/{number}.tif", photographs[number % len(photographs)][y:, x:][:48, :48]
        )


def times(command, source, effort, folder):
    coded, back, quietly = folder / "coded", folder / "back", ("-qr", "-j1")
    for each in coded, back:
        shutil.rmtree(each, ignore_errors=True)
    return (
        seconds(command, "encode", *quietly, "--effort", effort, source, "-o", coded),
        seconds(command, "decode", *quietly, coded, "-o", back),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("old", help="the earlier release's command")
    parser.add_argument("--repeat", type=int, default=2)
    options = parser.parse_args()
    print(
        "| Files | Effort | Encode | Of the old | Decode | Of the old |\n|---|---"
        + "|--:" * 4
        + "|"
    )
    with tempfile.TemporaryDirectory() as name:
        make_inputs(options.corpus, folder := Path(name))
        for source, effort in (
            (folder / "large", "fast"),
            (folder / "small", "normal"),
            (options.corpus / "holdings/png", "normal"),
        ):
            runs = [
                [times(command, source, effort, folder) for command in ("iwt", options.old)]
                for _ in range(options.repeat)
            ]
            cells = (f"{new:.1f} s | {new / old:.2f}" for new, old in np.min(runs, axis=0).T)
            print(f"| {source.name} | `{effort}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
