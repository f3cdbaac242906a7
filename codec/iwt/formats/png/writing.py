"""Between an image's samples and its zlib stream, a band of rows at a time."""

from collections.abc import Iterator

import numpy as np

from iwt.basics.samples import Samples
from iwt.errors import UnsupportedError
from iwt.formats.png import filters
from iwt.formats.png.compression import Inflater, deflate
from iwt.formats.png.filters import Rows
from iwt.formats.png.header import PALETTE, Header, Pass

_BAND_SIZE = 1 << 16
"""Larger bands are slower: their temporary arrays cost page faults."""
_BANDS_PER_CHOICE = 4


def decode(header: Header, compressed: Iterator[bytes]) -> Samples:
    image = np.empty(header.shape, header.dtype)
    inflater = Inflater(compressed)
    for each in header.passes:
        above = np.zeros(each.row_size, np.uint8)
        for band in _bands(image, each):
            data = inflater.read(len(band) * (1 + each.row_size))
            lines = np.frombuffer(data, np.uint8).reshape(len(band), -1)
            rows = filters.undo(lines, above, header.pixel_size)
            band[...] = _unpack(rows, header.depth, band[0].size).reshape(band.shape)
            above = rows[-1]
    inflater.finish()
    return image


def encode(header: Header, image: Samples) -> Iterator[bytes]:
    return deflate(_filtered_bands(header, image), header.filtered_size)


def _filtered_bands(header: Header, image: Samples) -> Iterator[Rows]:
    # Differences of indices, or of bytes that hold several samples, compress worse.
    predict = header.colour_type != PALETTE and header.depth >= 8
    for each in header.passes:
        above = np.zeros(each.row_size, np.uint8)
        kind = filters.NONE
        for index, band in enumerate(_bands(image, each)):
            rows = _pack(band.reshape(len(band), -1), header.depth)
            if predict and index % _BANDS_PER_CHOICE == 0:
                kind = filters.choose(rows, above, header.pixel_size)
            yield filters.apply(kind, rows, above, header.pixel_size)
            above = rows[-1]


def _bands(image: Samples, each: Pass) -> Iterator[Samples]:
    pixels = image[0, each.rows, each.columns]
    height = max(1, _BAND_SIZE // each.row_size)
    for y in range(0, each.height, height):
        yield pixels[y : y + height]


def _unpack(rows: Rows, depth: int, count: int) -> Samples:
    """Return `count` samples of each row."""
    if depth >= 8:
        return rows.view(f">u{depth // 8}")
    per_byte = 8 // depth
    samples = np.empty((len(rows), rows.shape[1] * per_byte), np.uint8)
    for place in range(per_byte):
        samples[:, place::per_byte] = (rows >> (8 - depth * (place + 1))) & ((1 << depth) - 1)
    if samples[:, count:].any():
        raise UnsupportedError("the PNG has non-zero padding bits at the end of a row")
    return samples[:, :count]


def _pack(samples: Samples, depth: int) -> Rows:
    if depth >= 8:
        return np.ascontiguousarray(samples, f">u{depth // 8}").view(np.uint8)
    per_byte = 8 // depth
    rows = np.zeros((len(samples), -(-samples.shape[1] // per_byte)), np.uint8)
    for place in range(per_byte):
        column = samples[:, place::per_byte]
        rows[:, : column.shape[1]] |= column << (8 - depth * (place + 1))
    return rows
