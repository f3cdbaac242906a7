"""Archives that pin what is found inside other files, and the long blocks of a remainder."""

import gzip
import zipfile
import zlib

import numpy as np

from containers import exr_of, pdf_of, tar_of, zip_of
from fuzz.seeds import noise, picture, pillow, tiff
from golden.sources import Case

OPTIONS = {"store_any": True, "effort": "fast"}
CODED = {"iwt.originals.keep._LARGEST_TRIED_BOTH_WAYS": 0, "iwt.api.encoding._SMALL_FILE": 0}
"""Files this small might otherwise be stored for their size."""
TEXT = b"".join(b"line %d of a description\n" % (n * n % 977) for n in range(120))


def terrain(height, width):
    y, x = np.indices((height, width))
    grain = np.random.default_rng(1).integers(0, 4, (height, width))
    return (20000 + 9000 * np.sin(x / 9) * np.cos(y / 13) + 40 * x + grain).astype("<u2")


def case(name, original, reaches):
    return Case(name, original, reaches, OPTIONS, CODED)


def cases():
    jpeg, png = pillow("JPEG", "RGB"), pillow("PNG", "RGB")
    stored = zip_of({"a.jpg": jpeg, "b.tif": tiff()}, zipfile.ZIP_STORED)
    inner = zip_of({"c.png": png, "d.jpg": pillow("JPEG", "L"), "e.txt": TEXT})
    yield case("zip-stored", stored, "A JPEG and a raster that lie in the original itself.")
    yield case("zip-of-text", zip_of({"a.txt": TEXT}), "A stage with no image and no JPEG piece.")
    yield case(
        "four-stages",
        gzip.compress(tar_of({"f.jpg": jpeg, "g.zip": zip_of({"h.zip": inner})}), mtime=0),
        "Four stages, with JPEG scans in the plain bytes of two of them.",
    )
    image = "/Subtype /Image /Width 26 /Height 21 /BitsPerComponent 8 /Filter "
    rows = b"".join(b"\0" + row.tobytes() for row in picture())
    yield case(
        "pdf",
        pdf_of(
            [
                (image + "/DCTDecode", jpeg),
                (image + "/FlateDecode /DecodeParms << /Predictor 15 >>", zlib.compress(rows)),
                ("/Filter /FlateDecode", zlib.compress(TEXT)),
            ]
        ),
        "Streams with and without a filter in one stage, beside a JPEG.",
    )
    halves = picture(shape=(21, 27, 3)) / 64
    yield case(
        "exr", exr_of(halves), "Filter 4, with a short last chunk and a block for each line."
    )
    yield case(
        "guessed-array",
        TEXT[:301] + terrain(90, 110).tobytes() + TEXT[:77],
        "An image that is a guess, at an odd offset, with no stage.",
    )
    yield case(
        "own-and-found",
        gzip.compress(jpeg + TEXT + TEXT + png + pillow("JPEG", "L"), mtime=0),
        "An envelope, whose own JPEG's offsets count from the start of the space.",
    )
    yield case(
        "own-image-first",
        tiff(compression="lzw") + TEXT + TEXT + png,
        "An image of the original's own, and one that was found, with their streams in one stage.",
    )
    repeat = noise("u1", (2000,)).tobytes()
    yield Case(
        "long-blocks",
        lambda: repeat + bytes((1 << 23) - 4000) + repeat + TEXT,
        "A FILZ record, with a repeat nearly a block away, and a short last block.",
        {"store_any": True},
        keeping="STORED",
    )
