"""Prints iwt's size at `normal` against CCITT Group 4, for 1-bit TIFF files and drawn pages.

python tests/benchmarks/bilevel.py "$IWT_CORPUS"/formats/tiff
"""

import argparse
import io
import runpy
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from PIL.TiffImagePlugin import ROWSPERSTRIP, STRIPBYTECOUNTS

import iwt

SCREENS = Path(__file__).parents[2] / "testimages" / "screens.py"
PAGE_SIZE = 2200, 1700
SEEDS = 101, 102, 103


def group_4_size(bits):
    """Of one strip, in the better polarity, since white and black runs have different codes."""
    sizes = []
    for polarity in bits, ~bits:
        file, tags = io.BytesIO(), {ROWSPERSTRIP: len(bits)}
        Image.fromarray(polarity).save(file, "TIFF", compression="group4", tiffinfo=tags)
        (size,) = Image.open(file).tag_v2[STRIPBYTECOUNTS]
        sizes.append(size)
    return min(sizes)


def scans(folder):
    for path in sorted(folder.glob("*.tif*")):
        with tifffile.TiffFile(path) as file:
            bilevel = file.pages[0].bitspersample == 1
        if bilevel:
            yield f"`{path.name}`", [np.array(Image.open(path))]


def pages():
    page = runpy.run_path(str(SCREENS))["page"]
    for name, scanned in ("clean", False), ("scanned", True):
        yield f"{len(SEEDS)} {name} pages", [page(*PAGE_SIZE, seed, scanned) for seed in SEEDS]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    found = list(scans(parser.parse_args().folder))
    if not found:
        parser.error("the folder holds no 1-bit TIFF")
    print("| Image | Pixels | Group 4 | iwt | Ratio |\n|---|--:|--:|--:|--:|")
    for name, images in *found, *pages():
        fax = sum(map(group_4_size, images))
        ours = sum(len(iwt.encode(bits, effort="normal")) for bits in images)
        height, width = images[0].shape
        print(f"| {name} | {width}×{height} | {fax:,} | {ours:,} | {ours / fax:.2f} |", flush=True)


if __name__ == "__main__":
    main()
