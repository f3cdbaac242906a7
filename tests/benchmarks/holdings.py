"""The saving on each class of real files, all given back byte for byte, beside the peers.

python tests/benchmarks/holdings.py "$IWT_CORPUS"/holdings
"""

import argparse
import csv
import io
import lzma
from collections import defaultdict
from itertools import count
from pathlib import Path

import imagecodecs
import numpy as np
from pcodec import ChunkConfig, standalone

import iwt


def pcodec_size(archive):
    """Of the samples alone, channel by channel. It has no type narrower than 16 bits."""
    size = 0
    for page in count():
        try:
            samples = np.atleast_3d(iwt.decode(archive, page=page))
        except iwt.OptionError:
            break
        values = np.moveaxis(samples, 2, 0).ravel()
        dtype = "u2" if values.itemsize == 1 else values.dtype.newbyteorder("=")
        size += len(standalone.simple_compress(values.astype(dtype), ChunkConfig()))
    return size


def png_peer_size(path):
    """The listing names no peer for PNG files."""
    samples = imagecodecs.png_decode(path.read_bytes())
    found = [imagecodecs.jpegxl_encode(samples, lossless=True, effort=7)]
    if samples.dtype == "u1" and samples.shape[2:] in ((3,), (4,)):
        found.append(imagecodecs.webp_encode(samples, lossless=True))
    return min(map(len, found))


def sizes(path, best_peer):
    found = [len(data := path.read_bytes())]
    for effort in iwt.EFFORTS:
        info = iwt.encode_file(path, out := io.BytesIO(), effort=effort, threads=1).info
        found.append(info.size)
    has_samples = info.images and not info.jpeg
    numeric = min(pcodec_size(out.getvalue()), len(data)) if has_samples else len(data)
    return *found, best_peer, numeric, len(lzma.compress(data))


def row(name, files):
    original, *others = np.sum(files, axis=0)
    savings = " | ".join(f"{1 - size / original:.1%}" for size in others)
    worst = max(each[2] / each[4] for each in files)
    return f"| {name} | {len(files)} | {savings} | {others[1] / others[3]:.3f} | {worst:.2f} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="with a files.tsv of `file` and `peer_bytes`")
    folder, classes = parser.parse_args().folder, defaultdict(list)
    with (folder / "files.tsv").open() as listing:
        for entry in csv.DictReader(listing, delimiter="\t"):
            path = folder / entry["file"]
            best_peer = int(entry["peer_bytes"] or png_peer_size(path))
            classes[path.parent.name].append(sizes(path, best_peer))
    print("| Class | Files | `fast` | `normal` | `max` | Best peer | pcodec | xz | Of it | Worst |")
    print("|---" + "|--:" * 9 + "|")
    for name, files in (*classes.items(), ("All", sum(classes.values(), []))):
        print(row(name, files))


if __name__ == "__main__":
    main()
