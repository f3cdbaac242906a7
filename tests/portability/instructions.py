"""Counts the instructions that the kernels take on aarch64, which qemu cannot time.

python tests/portability/instructions.py WORK_DIRECTORY PICTURE, after aarch64.sh
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

SIDE = 256
PLACE = """
import iwt._native
lines = [line.split()[0] for line in open("/proc/self/maps") if "_native" in line]
print(f"0x{lines[0].split('-')[0]}..0x{lines[-1].split('-')[1]}", flush=True)
"""
WORK = """
import sys, numpy, iwt
array = numpy.load("picture.npy")
for effort in "fast", "normal":
    data = iwt.encode(array, effort=effort, verify=False, threads=1)
    print(f"done {effort}, encoding", file=sys.stderr, flush=True)
    assert (iwt.decode(data, verify=False, threads=1) == array).all()
    print(f"done {effort}, decoding", file=sys.stderr, flush=True)
"""


def emulated(work, script, *options):
    root, paths = work / "root", f"{work}/site:{work}/tree"
    command = ["setarch", "-R", "qemu-aarch64", "-L", root, *options, root / "usr/bin/python3.11"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen([*command, "-c", script], cwd=work, env=environment, **pipes).stdout


def main():
    work, picture = Path(sys.argv[1]).resolve(), np.asarray(Image.open(sys.argv[2]))[:SIDE, :SIDE]
    np.save(work / "picture.npy", picture)
    place = emulated(work, PLACE).read().strip()
    lengths, start, total = {}, None, 0
    for line in emulated(work, PLACE + WORK, "-d", "in_asm,exec,nochain", "-dfilter", place):
        if line.startswith("Trace"):
            total += lengths[int(line.split("/")[1], 16)]
        elif line.startswith("IN:"):
            start = None
        elif line.startswith("0x") and ".." not in line:
            address = int(line.partition(":")[0], 16)
            start = start or address
            lengths[start] = (address - start) // 4 + 1
        elif line.startswith("done"):
            print(f"{line[5:-1]}: {total / picture.size:.0f} instructions a sample", flush=True)
            total = 0


if __name__ == "__main__":
    main()
