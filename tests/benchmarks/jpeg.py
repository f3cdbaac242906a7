"""JPEG files, given back byte for byte: iwt beside JPEG XL's transcoding and Lepton.

python tests/benchmarks/jpeg.py "$IWT_CORPUS"/holdings/jpeg
"""

import argparse
import io
from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import process_time

import imagecodecs
import lepton_jpeg_python as lepton
import numpy as np

import iwt


def encode(data, effort):
    iwt.encode_file(data, out := io.BytesIO(), effort=effort, verify=False, threads=1)
    return out.getvalue()


def decode(data):
    iwt.decode_file(data, out := io.BytesIO(), threads=1)
    return out.getvalue()


YARDSTICK = "JPEG XL"
CODECS = {
    **{f"iwt `{effort}`": (partial(encode, effort=effort), decode) for effort in iwt.EFFORTS},
    YARDSTICK: (
        partial(imagecodecs.jpegxl_encode_jpeg, numthreads=1),
        partial(imagecodecs.jpegxl_decode_jpeg, numthreads=1),
    ),
    "Lepton": (lepton.compress_bytes, lepton.decompress_bytes),
}


def cost(data, pack, unpack):
    """Bytes and CPU seconds each way. None unless the file comes back."""
    with suppress(RuntimeError, ValueError):
        start, packed, middle = process_time(), pack(data), process_time()
        if unpack(packed) == data:
            return len(packed), middle - start, process_time() - middle
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeat", type=int, default=2)
    options, costs = parser.parse_args(), defaultdict(list)
    files = [path.read_bytes() for path in sorted(options.folder.iterdir())]
    for data in files:
        for name, codec in CODECS.items():
            runs = [
                cost(data, *codec) or (len(data), np.nan, np.nan) for _ in range(options.repeat)
            ]
            costs[name].append(np.min(runs, axis=0))
    costs = {name: np.array(rows) for name, rows in costs.items()}
    best_peer = np.minimum(costs[YARDSTICK], costs["Lepton"])[:, 0]
    timed = ~np.isnan(sum(costs.values())[:, 1])
    print("| Codec | Refused | Saving | Of the best peer | Worst file | Encoding | Decoding |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, rows in costs.items():
        sizes, times = rows[:, 0], rows[timed, 1:].sum(0) / costs[YARDSTICK][timed, 1:].sum(0)
        saving = 1 - sizes.sum() / sum(map(len, files))
        print(
            f"| {name} | {np.isnan(rows[:, 1]).sum()} | {saving:.1%} "
            f"| {sizes.sum() / best_peer.sum():.3f} | {(sizes / best_peer).max():.3f} "
            f"| {times[0]:.2f} | {times[1]:.2f} |"
        )


if __name__ == "__main__":
    main()
