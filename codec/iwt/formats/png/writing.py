"""Compresses an image's samples afresh, a band of rows at a time."""

import io
import zlib
from collections.abc import Iterator

import numpy as np

from iwt.basics.bits import pack_bits
from iwt.basics.samples import Samples
from iwt.bitstreams.filters import AVERAGE, NONE, PAETH, SUB, UP, Rows, filtered
from iwt.bitstreams.streams import Filter
from iwt.formats.png.header import PALETTE, Header
from iwt.storage.sources import COPY_SIZE

_BAND_SIZE = 1 << 18
_TRIAL_ROWS = 4
_ONE_CALL_SIZE = 1 << 26
_LEVEL = 1


def image_data(header: Header, image: Samples) -> Iterator[bytes]:
    """One zlib stream, in parts."""
    bands = _filtered_bands(header, image)
    if header.filtered_size <= _ONE_CALL_SIZE:
        # libdeflate is faster than zlib, but needs all its input at once.
        import imagecodecs

        whole = io.BytesIO()
        whole.writelines(band.data for band in bands)
        data = imagecodecs.deflate_encode(whole.getvalue(), _LEVEL)
        for start in range(0, len(data), COPY_SIZE):
            yield bytes(data[start : start + COPY_SIZE])
        return
    stream = zlib.compressobj(_LEVEL)
    for band in bands:
        if part := stream.compress(band.data):
            yield part
    yield stream.flush()


def _filtered_bands(header: Header, image: Samples) -> Iterator[Rows]:
    # Differences of indices, or of bytes that hold several samples, compress worse.
    predicts, filter = header.colour_type != PALETTE and header.depth >= 8, header.filter
    for each in header.passes():
        pixels = image[0, each.y :: each.y_step, each.x :: each.x_step]
        above, height = np.zeros(each.stride, np.uint8), max(_BAND_SIZE // each.stride, 1)
        for band in (pixels[y : y + height] for y in range(0, each.rows, height)):
            rows = np.zeros((1 + len(band), each.stride), np.uint8)
            rows[0] = above
            rows[1:, :-1] = pack_bits(band.reshape(len(band), -1), header.depth, True)
            rows[:, -1] = _best_type(filter, rows) if predicts else NONE
            yield filtered(filter, rows)
            above = rows[-1]


def _best_type(filter: Filter, rows: Rows) -> int:
    """That which leaves the smallest residuals on a few rows from the middle."""
    trial = rows[(len(rows) - 1) // 2 :][: 1 + _TRIAL_ROWS].copy()

    def cost(kind: int) -> int:
        trial[:, -1] = kind
        residuals = filtered(filter, trial)[:, 1:]
        return int(np.minimum(residuals, -residuals).sum())

    return min((SUB, UP, AVERAGE, PAETH), key=cost)
