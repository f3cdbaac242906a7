"""Archives that pin the container: records, the order of pieces, spare copies and parity."""

import io
import os
import struct
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile

import iwt
import scientific
from fuzz.seeds import coded, noise, picture, tiff
from golden.sources import Case
from golden.sources.others_choices import UNPACKED_REMAINDER, in_tiles, with_parity
from golden.sources.others_forms import npy
from iwt.basics.squeezing import to_lzma
from iwt.container.reader import Archive
from iwt.container.writer import write_archive
from iwt.storage.scratch import Scratch
from iwt.storage.sources import MemorySource

BLOCK = 1 << 20
FAST, STORE = {"effort": "fast"}, {"store_any": True}
GREY = picture(shape=(12, 14))
PGM = b"P5 14 12 255\n" + GREY.tobytes()
REMAINDER_OF_PGM = 28
"""Its header, and the description of its raster."""


def random_bytes(size):
    return noise("u1", (size,)).tobytes()


def several_images():
    out = io.BytesIO()
    with tifffile.TiffWriter(out) as file:
        file.write(picture(shape=(7, 6, 3)), photometric="rgb")
        file.write(picture("u2", (20, 34), 3000))
        file.write(scientific.sky(16, 16))
        file.write(GREY > 40)
    yield Case(
        "several-images",
        out.getvalue(),
        "Four images with different counts of levels and tiles, whose pieces go by layer.",
        patches=in_tiles(16),
    )


def remainders():
    text = b"".join(b"line %d of a description\n" % (n % 90) for n in range(400))
    yield Case(
        "remainder-lzma",
        tiff(GREY, description=text),
        "A FILX record with one block of LZMA data, beside an image.",
    )
    far_repeat = random_bytes(300) + bytes(BLOCK - 600) + random_bytes(300)
    yield Case(
        "remainder-blocks",
        far_repeat + b"\1" * BLOCK + random_bytes(200),
        "A FILX record with blocks of LZMA data, of deflate data and of plain bytes.",
        STORE,
        {
            "iwt.originals.remainders.to_lzma": lambda block, preset: (
                block if block[0] == 1 else to_lzma(block, preset)
            )
        },
        "STORED",
    )
    yield Case(
        "remainder-blocks-with-image",
        PGM + text * (BLOCK // len(text)) + text[: BLOCK % len(text) + 900],
        "A remainder that crosses from a block of LZMA data into a short one of deflate data.",
    )
    for name, size in ("leading", 4096), ("trailing", 4097):
        yield Case(
            f"remainder-{name}",
            PGM + random_bytes(size - REMAINDER_OF_PGM),
            f"A remainder of {size} bytes is {name}.",
            FAST,
            UNPACKED_REMAINDER,
        )
    yield Case("empty-file", b"", "A stored file without a byte.", STORE, keeping="STORED")


def acl(*entries):
    """As Linux keeps one: each entry is a tag, permissions, and a user's or group's number."""
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


ACL = acl((1, 6, -1), (2, 0, 4321), (4, 4, -1), (16, 6, -1), (32, 4, -1))
"""It keeps one user out, so the permissions alone must keep out all but the owner."""


def _from_disk(mode, time, owner, attributes, **options):
    def encode(original):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "a.pgm")
            path.write_bytes(original)
            os.chown(path, *owner)
            os.chmod(path, mode)
            for name, value in attributes.items():
                os.setxattr(path, name, value)
            os.utime(path, ns=(time, time))
            iwt.encode_file(path, effort="fast", **options)
            return Path(folder, "a.pgm.iwt").read_bytes()

    return encode


def _with_unknown_record(original):
    source = MemorySource(coded(original, **FAST))
    directory = replace(Archive(source, iwt.Limits()).directory, unknown=[(b"note", b"skip me")])
    with Scratch() as out:
        write_archive(directory, 0, source, out)
        return out.read(0, out.size)


def records():
    """Only root can make the first two, since they have other owners."""
    original = b"P5 31 24 255\n" + picture(shape=(24, 31)).tobytes()
    attributes = {"user.empty": b"", "user.note": b"\0\xff bytes"}
    yield Case(
        "status",
        original,
        "A time before 1970, set-ID bits, the largest owner's number, and extended attributes.",
        encode=_from_disk(0o6751, -1_234_567_890_123_456_789, ((1 << 32) - 2, 0), attributes),
    )
    yield Case(
        "status-sole",
        original,
        "A sole record, and an ACL that narrows the permissions of the stat record.",
        encode=_from_disk(
            0o664,
            4_102_444_800_999_999_999,
            (0, 54321),
            {"system.posix_acl_access": ACL},
            remove_source=True,
        ),
    )
    yield Case(
        "unknown-record",
        PGM,
        "A record whose tag starts in lower case is skipped.",
        encode=_with_unknown_record,
    )


def _with_zeros(count, **options):
    return lambda original: coded(original, **options) + bytes(count)


def trailing_zeros():
    yield Case(
        "zeros-sixteen",
        PGM,
        "Sixteen zeros follow the archive.",
        encode=_with_zeros(16, **FAST),
    )
    size = 509 - (len(coded(random_bytes(400), **STORE)) - 400)
    yield Case(
        "zeros-to-512",
        random_bytes(size),
        "Three zeros follow the archive, and make its size 512.",
        keeping="STORED",
        encode=_with_zeros(3, **STORE),
    )
    yield Case(
        "zeros-after-parity",
        PGM,
        "Zeros follow the second index of the parity.",
        encode=_with_zeros(700, parity=10, **FAST),
    )


def spare_copies():
    yield Case(
        "spare-copy-with-remainder",
        npy(noise("<u8", (91, 91))),
        "A spare copy of the head and of a leading remainder, with parity after it.",
        FAST | {"parity": 10},
    )
    yield Case(
        "spare-copy-whole-sector",
        tiff(picture(shape=(20, 22)), iccprofile=random_bytes(1 << 16)),
        "An image with several tiles has 4096 bytes in its spare copy. Its remainder trails.",
        FAST,
        in_tiles(12),
    )


def parities():
    yield Case(
        "parity-groups",
        random_bytes(3 * 260 * 64 - 150),
        "Parity of three groups and five rows, over 260 data rows of which the last is not full.",
        STORE | {"parity": 2},
        with_parity(6, 3, 5),
        "STORED",
    )
    yield Case(
        "parity-large-blocks",
        PGM + random_bytes(9000),
        "Parity of two groups and one row, in blocks of 4096 bytes.",
        FAST | {"parity": 100},
        with_parity(12, 2, 1),
    )
    yield Case(
        "parity-small-file",
        npy(picture("u2", (24, 31), 60000).astype(np.uint32)),
        "As many parity blocks as data blocks, as the encoder plans them for a small file.",
        FAST | {"parity": 0.5},
    )


def cases():
    for family in several_images, remainders, records, trailing_zeros, spare_copies, parities:
        yield from family()
