"""What it costs to give compressed originals back byte for byte.

python tests/benchmarks/corrections.py "$IWT_CORPUS"
"""

import argparse
import io
import zlib
from collections import defaultdict
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import png
import tifffile
from PIL import Image

import iwt
from iwt.container.reader import Archive
from iwt.storage.sources import MemorySource

PICTURES = "kodak/kodim05.png", "kodak/kodim23.png", "holdings/png/CalculatorScreenshot.png"
DEFLATERS = {
    "zlib 1 to 9": [partial(zlib.compress, level=n) for n in range(1, 10)],
    "zlib-ng 1 to 9": [partial(imagecodecs.zlibng_encode, level=n) for n in range(1, 10)],
    "libdeflate 1 to 9": [partial(imagecodecs.deflate_encode, level=n) for n in range(1, 10)],
    "libdeflate 12": [partial(imagecodecs.deflate_encode, level=12)],
    "zopfli": [imagecodecs.zopfli_encode],
}


def cost(data):
    """The original's size, and that of its corrections."""
    iwt.encode_file(data, out := io.BytesIO(), verify=False)
    wrap = Archive(MemorySource(out.getvalue()), iwt.Limits()).directory.wrap
    bundles = [piece for stage in (wrap.stages if wrap else ()) for _, piece in stage.bundles]
    return (len(data), sum(piece.length for piece in bundles)) if bundles else None


def recompressed(path, deflate):
    header, *chunks = png.Reader(bytes=path.read_bytes()).chunks()
    lines = zlib.decompress(b"".join(data for kind, data in chunks if kind == b"IDAT"))
    png.write_chunks(out := io.BytesIO(), [header, (b"IDAT", deflate(lines)), (b"IEND", b"")])
    return out.getvalue()


def files(corpus):
    for folder in "holdings", "kodak", "formats":
        for path in sorted((corpus / folder).rglob("*")):
            if path.suffix == ".png" and path.stat().st_size > 10_000:
                yield "Real PNG", path.read_bytes()
            elif path.suffix in (".tif", ".tiff"):
                scheme = tifffile.COMPRESSION(tifffile.TiffFile(path).pages[0].compression).name
                yield f"Real TIFF, {scheme}", path.read_bytes()
    for path in (corpus / name for name in PICTURES):
        for name, deflaters in DEFLATERS.items():
            yield from ((name, recompressed(path, deflate)) for deflate in deflaters)
        for scheme in "tiff_lzw", "packbits", "group3", "group4":
            picture = Image.open(path).convert("1" if "group" in scheme else "RGB")
            picture.save(out := io.BytesIO(), "TIFF", compression=scheme)
            yield f"libtiff, {scheme}", out.getvalue()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    costs = defaultdict(list)
    for name, data in files(parser.parse_args().corpus):
        if found := cost(data):
            costs[name].append(found)
    print("| Writer | Files | Corrections | Worst file |\n|---|--:|--:|--:|")
    for name, found in sorted(costs.items()):
        sizes, corrections = np.transpose(found)
        shares = corrections.sum() / sizes.sum(), (corrections / sizes).max()
        print(f"| {name} | {len(found)} | {shares[0]:.3%} | {shares[1]:.3%} |")


if __name__ == "__main__":
    main()
