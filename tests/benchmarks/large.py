"""Peak resident memory and CPU time on large generated images. It needs Linux.

python tests/benchmarks/large.py FOLDER [CASE...]
"""

import argparse
import filecmp
import subprocess
import sys
import tempfile
import zlib
from itertools import cycle, islice
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile

TILE = 256
# getrusage would count the memory of the parent too.
CHILD = """
import os, sys, time
os.sched_getaffinity = lambda _: range({cores})
import iwt
iwt.{call}_file({source}, {target}, overwrite=True, **{options})
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(1024 * int(peak.split()[1]), time.process_time(), file=sys.stderr)
"""


def measure(call, source, target, *, piped=False, cores=2, **options):
    """Peak bytes and CPU seconds of a fresh process that believes it has `cores`."""
    ends = ("sys.stdin.buffer", "sys.stdout.buffer") if piped else ("sys.argv[1]", "sys.argv[2]")
    code = CHILD.format(call=call, source=ends[0], target=ends[1], cores=cores, options=options)
    command = [sys.executable, "-c", code, source, target]
    if piped:
        command = ["bash", "-o", "pipefail", "-c", 'cat "$4" | "$@" | cat > "$5"', "-", *command]
    done = subprocess.run(command, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    peak, seconds = done.stderr.split()
    return int(peak), float(seconds)


def texture(height, width):
    y, x = np.ogrid[:height, :width]
    waves = (100 + 80 * np.sin(x / 90) * np.cos(y / 40)).astype(np.uint8)
    return waves[..., None] + np.random.default_rng(0).integers(0, 6, (height, width, 3), np.uint8)


def write_tiff(path, height, width, *, tiled=False, **options):
    """Eight-bit RGB, a band at a time. Both sides are multiples of `TILE`."""
    band = texture(TILE, width)
    bands = (band + np.uint8(top % 61) for top in range(0, height, TILE))
    if tiled:
        parts = (each[:, x : x + TILE] for each in bands for x in range(0, width, TILE))
        options["tile"] = TILE, TILE
    else:
        parts = (each.tobytes() for each in bands)
        options["rowsperstrip"] = TILE
    shape = height, width, 3
    tifffile.imwrite(path, parts, shape=shape, dtype="u1", photometric="rgb", **options)
    return path


def round_trip(label, source, *, effort="fast", **how):
    coded, back = source.with_name("coded.iwt"), source.with_stem("back")
    runs = (
        measure("encode", source, coded, effort=effort, **how),
        measure("decode", coded, back, **how),
    )
    if not filecmp.cmp(source, back, shallow=False):
        raise RuntimeError(f"{label} came back different")
    costs = " | ".join(f"{peak / 1e6:.0f} MB, {seconds:.1f} s" for peak, seconds in runs)
    print(f"| {label} | {source.stat().st_size / 1e6:.0f} MB | {costs} |", flush=True)


def gigabyte(folder, tiled):
    source = write_tiff(folder / "a.tif", 18432, 18432, tiled=tiled)
    for piped in False, True:
        label = f"{'tiles' if tiled else 'strips'}, {'pipes' if piped else 'files'}"
        round_trip(label, source, piped=piped)


def wide(folder, cores):
    source = write_tiff(folder / "a.tif", 2560, 18432)
    for effort in "fast", "normal":
        round_trip(f"wide, {effort}, {cores} cores", source, effort=effort, cores=cores)


def compressed(folder):
    png = folder / "a.png"
    png.write_bytes(imagecodecs.png_encode(texture(12500, 16000), level=3))
    round_trip("PNG, 200 megapixels", png)
    for scheme, deflate in ("lzw", imagecodecs.lzw_encode), ("zlib", zlib.compress):
        band = texture(TILE, 2816)
        strips = [deflate(row.tobytes()) for row in band]
        height = 10**9 * TILE // sum(map(len, strips))
        options = {"shape": (height, *band.shape[1:]), "dtype": "u1", "photometric": "rgb"}
        source, rows = folder / "a.tif", islice(cycle(strips), height)
        tifffile.imwrite(source, rows, compression=scheme, rowsperstrip=1, **options)
        round_trip(f"{scheme} TIFF, {height} strips", source)


def over_4_gb(folder):
    source = folder / "a.tif"
    samples = tifffile.memmap(source, shape=(66000, 33000), dtype="u2", bigtiff=True)
    samples[:TILE, :TILE] = samples[-TILE:, -TILE:] = texture(TILE, TILE)[..., 0]
    samples.flush()
    round_trip("sparse BigTIFF", source)


def scaling(folder):
    for height in 1024, 10240:
        source = write_tiff(folder / "a.tif", height, 9728)
        round_trip(f"{height * 9728 / 1e6:.0f} megapixels", source)


CASES = {
    "strips": lambda folder: gigabyte(folder, tiled=False),
    "tiles": lambda folder: gigabyte(folder, tiled=True),
    "wide": lambda folder: wide(folder, 2),
    "many-cores": lambda folder: wide(folder, 64),
    "compressed": compressed,
    "over-4-gb": over_4_gb,
    "scaling": scaling,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="with 10 GB free")
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}; by default all")
    arguments = parser.parse_args()
    print("| Case | Source | Encode and verify | Decode |\n|---|---|---|---|")
    for case in arguments.cases or CASES:
        with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
            CASES[case](Path(folder))


if __name__ == "__main__":
    main()
