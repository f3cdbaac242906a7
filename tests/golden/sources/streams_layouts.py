"""What lies around the streams: filters, words, plans, stages, rasters and remainders."""

import gzip
import io
import struct
import zlib
from functools import partial
from itertools import pairwise, product
from random import Random

import imagecodecs
import numpy as np
import pydicom
import tifffile
from pydicom import uid

from golden.sources import Case
from golden.sources.streams_writers import (
    FAST,
    NORMAL,
    SHORT,
    TINY_IMAGE,
    chunk,
    page,
    png,
    segments,
    tiff,
)
from wrapping import wordy
from writing import dicom, dpx, tiff_of

MEBIBYTE = 1 << 20
ADAM7 = (0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2)
ADAM7 += ((1, 0, 2, 1),)


def _noise(shape, top, dtype="u1"):
    return np.random.default_rng(1).integers(0, top, shape).astype(dtype)


def _in_blocks(plain, size=50):
    """A zlib stream with a block for every `size` bytes, after each of which it can be cut."""
    deflater, parts = zlib.compressobj(), []
    for at in range(0, len(plain), size):
        parts += deflater.compress(plain[at : at + size]), deflater.flush(zlib.Z_BLOCK)
    return b"".join(parts) + deflater.flush()


def _scanlines(width, height, bits, passes=((0, 0, 1, 1),)):
    """Filtered rows of every type. Small differences give Paeth's predictor its ties."""
    rng, lines = Random(2), bytearray()
    for y, x, y_step, x_step in passes:
        size = -(-len(range(x, width, x_step)) * bits // 8)
        for _ in range(y, height if size else 0, y_step):
            lines.append(rng.choice([0, 1, 2, 3, 4, 4]))
            lines.extend(rng.choices([0, 0, 1, 2, 255, 254], k=size))
    return bytes(lines)


def _filtered_png(width, height, depth, colour, interlace):
    bits = depth * {0: 1, 2: 3, 4: 2, 6: 4}[colour]
    lines = _scanlines(width, height, bits, ADAM7) if interlace else _scanlines(width, height, bits)
    return png(width, height, [chunk(b"IDAT", _in_blocks(lines))], depth, colour, interlace)


def _png_chunks():
    """Chunks that split the header and the checksum, an empty one, and one with a wrong CRC."""
    packed = _in_blocks(_scanlines(20, 20, 8) + b"more than the rows need") + b"junk"
    edges = 0, 1, 3, 3, 60, 61, 150, len(packed) - 6, len(packed) - 2, len(packed)
    chunks = [chunk(b"IDAT", packed[a:b], 7 if a == 61 else None) for a, b in pairwise(edges)]
    return png(20, 20, chunks)


def _png_ending(checksum):
    packed = zlib.compress(_scanlines(9, 9, 8))
    return png(9, 9, [chunk(b"IDAT", packed[:-4] + checksum)])


def _apng():
    def control(number, size):
        return chunk(b"fcTL", struct.pack(">5I2H2B", number, size, size, 0, 0, 1, 10, 0, 0))

    first, second = (_in_blocks(_scanlines(size, size, 8)) for size in (14, 11))
    chunks = [chunk(b"acTL", struct.pack(">2I", 2, 0)), control(0, 14), chunk(b"IDAT", first)]
    chunks += control(1, 11), chunk(b"fdAT", (2).to_bytes(4) + second[:30])
    return png(14, 14, [*chunks, chunk(b"fdAT", (3).to_bytes(4) + second[30:])])


def _predictors(predictor, dtypes, order):
    """Any bytes are some samples' differences, so the strips are written without filtering."""
    pages = []
    for dtype, channels in product(map(np.dtype, dtypes), (1, 3)):
        plain = _noise(4 * 5 * channels * dtype.itemsize, 3) - 1
        tags = {277: channels, 317: predictor, 339: 3 if dtype.kind == "f" else 1}
        strips = [_in_blocks(plain.tobytes(), 23)]
        pages.append(page(strips, 5, 4, 8, 8 * dtype.itemsize, tags=tags))
    return tiff(*pages, order=order)


def _words(bits, packing, order):
    channels = 1 if order == "<" else 3
    return dpx(_noise((6, 7, channels), 1 << bits, "u2"), bits, packing, order, spare=1)


def _listed(order, listed_as):
    strips = [zlib.compress(bytes(range(n, n + 12 - n % 3)).ljust(12)) for n in range(9)]
    pages = page(strips, 12, 9, 8), page(strips[::-1], 6, 18, 8)
    return tiff(*pages, order=order, listed_as=listed_as)


def _big_tiff():
    options = {"compression": "zlib", "rowsperstrip": 1, "bigtiff": True, "byteorder": ">"}
    return tiff_of(_noise((9, 4, 3), 9), **options)


def _mixed_schemes():
    plain = bytes(range(40))
    packed = {
        1: plain,
        8: zlib.compress(plain),
        5: imagecodecs.lzw_encode(plain),
        50000: imagecodecs.zstd_encode(plain),
        32773: imagecodecs.packbits_encode(plain),
    }
    return tiff(*(page([strip, strip], 8, 10, scheme) for scheme, strip in packed.items()))


def _scattered_strips():
    """Strips that lie in falling order, share their bytes, or are left out."""
    strips = [zlib.compress(bytes([n, 2 * n] * 6)) for n in range(5)]
    file = io.BytesIO(tiff(page(strips, 6, 10, 8)))
    with tifffile.TiffFile(file) as opened:
        tags = opened.pages[0].tags
        for tag in tags[273], tags[279]:
            values = tag.value
            tag.overwrite([values[4], values[2], 0, values[2], values[0]], dtype=tag.dtype)
    return file.getvalue()


def _rle_dicom():
    dataset = pydicom.dcmread(io.BytesIO(dicom(_noise((2, 5, 7, 3), 700, "u2"))))
    dataset.HighBit = 15
    dataset.compress(uid.RLELossless, generate_instance_uid=False)
    dataset.save_as(out := io.BytesIO())
    return out.getvalue()


def _zipped(make):
    """In two members, of which the first has a name."""
    data, out = make(), io.BytesIO()
    with gzip.GzipFile("name", "wb", fileobj=out, mtime=1) as file:
        file.write(data[: len(data) // 2])
    return out.getvalue() + gzip.compress(data[len(data) // 2 :], mtime=0)


def _deflated_dicom():
    return dicom(_noise((1, 6, 7, 1), 9), uid.DeflatedExplicitVRLittleEndian)


def _odd_depths(order):
    """The bits that fill up each row are not zero."""
    pages = []
    for bits in 1, 2, 3, 4, 7, 12, 17, 24, 33:
        strip = _noise(3 * -(-5 * bits // 8), 256).tobytes()
        pages.append(page([strip, strip[::-1]], 5, 6, 1, bits))
    return tiff(*pages, order=order)


def _tiles(**options):
    y, x = np.mgrid[:20, :21]
    planes = np.stack([x + y, x, 3 * y]).astype("u1")
    return tiff_of(planes, tile=(16, 16), planarconfig="separate", **options)


def _bmp(bits, masks, height, cut=0):
    size = abs(height) * ((5 * bits + 31) // 32 * 4)
    info = struct.pack("<IiiHHI20x4I", 56, 5, height, 1, bits, 3, *masks)
    head = b"BM" + struct.pack("<I4xI", 70 + size, 70)
    return head + info + _noise(size - cut, 256).tobytes()


def _padded_rows(padding):
    head = bytearray(dpx(_noise((3, 4, 1), 9), bits=8)[:2048])
    struct.pack_into(">I", head, 812, padding)
    rows = (bytes([y, 2, 3, 4]) + b"start".ljust(padding - 1, b"\0") + bytes([y]) for y in range(3))
    return bytes(head) + b"".join(rows)


def _long_remainder():
    """Two blocks that shrink, and a short one that does not."""
    text = wordy(Random(3), 1500)
    blocks = (TINY_IMAGE + text).ljust(MEBIBYTE, b"\0"), (text.ljust(40000) * 27)[:MEBIBYTE]
    return b"".join(blocks) + Random(4).randbytes(200)


def _stream_cases():
    for name, shape in {
        "rgb": (11, 16, 8, 2, 0),
        "deep-alpha": (5, 14, 16, 6, 0),
        "interlaced": (13, 11, 8, 4, 1),
        "interlaced-bits": (27, 19, 2, 0, 1),
        "interlaced-narrow": (2, 3, 16, 2, 1),
    }.items():
        reaches = "PNG's filters, with segments that start inside rows."
        yield f"png-filters-{name}", partial(_filtered_png, *shape), reaches, segments(70, 900)
    reaches = "Spans that are empty, unsealed or all head or tail, and bytes after the last row."
    yield "png-chunks", _png_chunks, reaches, segments(120)
    reaches = "A zlib stream whose checksum is wrong, and so is kept."
    yield "png-wrong-checksum", partial(_png_ending, b"oops"), reaches, {}
    yield "png-no-checksum", partial(_png_ending, b""), "A zlib stream without a checksum.", {}
    yield "png-frames", _apng, "Seals that take in a frame's sequence number.", segments(70)
    for name, order in ("little", "<"), ("big", ">"):
        reaches = "Differences of every size of sample, with segments that start inside samples."
        original = partial(_predictors, 2, ["u1", "u2", "u4", "u8"], order)
        yield f"predictor-2-{name}", original, reaches, segments(40)
        original = partial(_predictors, 3, ["f2", "f4", "f8"], order)
        yield f"predictor-3-{name}", original, reaches, segments(40)
        for bits, packing in product((10, 12), range(3)):
            reaches = (
                f"DPX words of {bits} bits in packing {packing}, with spare bits that are set."
            )
            original = partial(_words, bits, packing, order)
            yield f"words-{bits}-{packing}-{name}", original, reaches, segments(50, 150)
    reaches = "Listings of offsets and lengths, for two pages."
    yield "listings-short", partial(_listed, ">", SHORT), reaches, {}
    yield "listings-long", partial(_listed, "<", 4), reaches, {}
    yield "listings-big", _big_tiff, "A listing of 64-bit words.", {}
    reaches = "A stage of several schemes, beside plain strips and strips that are only kept."
    yield "plan-mixed-schemes", _mixed_schemes, reaches, {}
    reaches = "Spans in falling order, a stream that two strips share, and a strip left out."
    yield "plan-scattered-strips", _scattered_strips, reaches, {}
    reaches = "Two stages, with seals in the plain bytes of the first."
    yield "stages-png", partial(_zipped, _png_chunks), reaches, segments(120)
    reaches = "Two stages, with listings in the plain bytes of the first."
    yield "stages-tiff", partial(_zipped, partial(_listed, "<", 4)), reaches, {}
    reaches = "Two envelopes, of which the inner is bare deflate data."
    yield "stages-dicom", partial(_zipped, _deflated_dicom), reaches, {}


def _raster_cases():
    for name, order in ("little", "<"), ("big", ">"):
        reaches = "Samples of 1 to 33 bits, which share a byte with their row's padding."
        yield f"depths-{name}", partial(_odd_depths, order), reaches
    yield "byte-planes", _rle_dicom, "Blocks that each hold one byte of one channel."
    yield "tiles", _tiles, "Tiles of one channel each, which reach past the image."
    reaches = "Tiles that reach past the image, in streams with a predictor."
    yield "tiles-packed", partial(_tiles, compression="lzw", predictor=True), reaches
    for name, (bits, masks, height, cut) in {
        "565": (16, (0xF800, 0x7E0, 0x1F, 0), 4, 2),
        "555": (16, (0x7C00, 0x3E0, 0x1F, 0), -4, 1),
        "deep": (32, (0x3FF, 0xFFC00, 0x3FF00000, 0xC0000000), 3, 0),
        "bytes": (32, (0xFF00, 0xFF000000, 0xFF, 0xFF0000), -3, 0),
    }.items():
        reaches = (
            f"Bit fields in pixels of {bits} bits, from the {'bottom' if height > 0 else 'top'}."
        )
        yield f"fields-{name}", partial(_bmp, bits, masks, height, cut), reaches
    reaches = "Rows with so much padding that they are written a few at a time."
    yield "wide-padding", partial(_padded_rows, 400000), reaches
    reaches = "Rows with more than a mebibyte of padding, which is copied in parts."
    yield "huge-padding", partial(_padded_rows, MEBIBYTE + 4), reaches


def cases():
    for name, original, reaches, patches in _stream_cases():
        yield Case(name, original, reaches, FAST, patches)
    for name, original, reaches in _raster_cases():
        yield Case(f"raster-{name}", original, reaches, FAST)
    reaches = "A remainder of several blocks, which are deflated or left as they are."
    yield Case("remainder-deflate-blocks", _long_remainder, reaches, FAST)
    reaches = "A remainder of several blocks, with LZMA matches from beyond deflate's window."
    yield Case("remainder-lzma-blocks", _long_remainder, reaches, NORMAL)
