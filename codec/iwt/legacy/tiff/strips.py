"""Samples to the bytes of a strip or tile."""

from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.bits import pack_bits, unpack_bits
from iwt.basics.samples import Samples
from iwt.bitstreams.schemes import REVERSED
from iwt.errors import DamagedError
from iwt.formats.layout import Block
from iwt.formats.tiff.pages import Page
from iwt.formats.tiff.tags import FAX_SCHEMES, FLOAT_PREDICTOR, HORIZONTAL_PREDICTOR, NONE
from iwt.legacy.tiff import compression
from iwt.storage.sources import COPY_SIZE, Bytes


def encode(page: Page, block: Block, image: Samples, padding: bytes, second_try: bool) -> Bytes:
    patterns = _patterns(image, block)
    shape = page.stored_rows(block), page.stride
    is_large = patterns.nbytes > COPY_SIZE and not padding and not page.is_tiled
    if is_large and patterns.nbytes == prod(shape) and patterns.flags.carray:
        return _encode_in_place(page, block, patterns, second_try)
    rows = np.zeros(shape, np.uint8)
    spare_columns = page.strip_width - block.columns
    beside = np.zeros((block.rows, spare_columns, block.channels), f"<u{image.itemsize}")
    below = rows[block.rows :]
    if len(padding) > beside.nbytes + below.size:
        raise DamagedError("damaged: a TIFF tile has too much padding")
    kept = np.frombuffer(padding.ljust(beside.nbytes + below.size, b"\0"), np.uint8)
    beside[...] = kept[: beside.nbytes].view(beside.dtype).reshape(beside.shape)
    below[...] = kept[beside.nbytes :].reshape(below.shape)
    for part in _parts(block):
        rows[part] = _pack(page, np.hstack([patterns[part], beside[part]]))
    return _compress(page, rows, second_try)


def _encode_in_place(page: Page, block: Block, patterns: NDArray[Any], second_try: bool) -> Bytes:
    """Borrows the samples' own memory for their packed form, since a strip may be a whole image."""
    rows = patterns.reshape(block.rows, -1).view(np.uint8)
    for part in _parts(block):
        rows[part] = _pack(page, patterns[part])
    data = _compress(page, rows, second_try)
    for part in _parts(block):
        patterns[part] = _unpack(page, rows[part])
    return data


def _compress(page: Page, rows: NDArray[np.uint8], second_try: bool) -> Bytes:
    if page.scheme in FAX_SCHEMES:
        data: Bytes = compression.compress_fax(page, rows.tobytes(), len(rows))
    else:
        data = compression.compress(page.scheme, rows, second_try)
    # The packing of an uncompressed page already follows its fill order.
    return bytes(data).translate(REVERSED) if page.reversed_bits and page.scheme != NONE else data


def _parts(block: Block) -> Iterator[slice]:
    step = max(COPY_SIZE // block.stride, 1)
    return (slice(y, min(y + step, block.rows)) for y in range(0, block.rows, step))


def _patterns(image: Samples, block: Block) -> NDArray[Any]:
    rows = image.view(f"u{image.itemsize}")[block.frame, block.y : block.y + block.rows]
    return rows[:, block.x :, block.channel :][:, : block.columns, : block.channels]


def _unpack(page: Page, rows: NDArray[np.uint8]) -> NDArray[Any]:
    bits, big_endian = page.form.packing.bits, page.form.packing.big_endian
    height, channels = len(rows), page.strip_channels
    if page.predictor == FLOAT_PREDICTOR:  # differences of bytes, in planes from the highest down
        planes = rows.reshape(height, -1, channels).cumsum(1, np.uint8)
        rows = planes.reshape(height, bits // 8, -1).swapaxes(1, 2).reshape(height, -1)
        big_endian = True
    values = unpack_bits(rows, page.strip_width * channels, bits, big_endian)
    values = values.reshape(height, -1, channels)
    return (
        values.cumsum(1, f"u{values.itemsize}")
        if page.predictor == HORIZONTAL_PREDICTOR
        else values
    )


def _pack(page: Page, values: NDArray[Any]) -> NDArray[np.uint8]:
    bits, big_endian = page.form.packing.bits, page.form.packing.big_endian
    height = len(values)
    if page.predictor == HORIZONTAL_PREDICTOR:
        values = _differences(values)
    rows = pack_bits(
        values.reshape(height, -1), bits, big_endian or page.predictor == FLOAT_PREDICTOR
    )
    if page.predictor == FLOAT_PREDICTOR:
        planes = rows.reshape(height, -1, bits // 8).swapaxes(1, 2)
        return _differences(planes.reshape(height, -1, page.strip_channels)).reshape(height, -1)
    return rows


def _differences(values: NDArray[Any]) -> NDArray[Any]:
    out = values.copy()
    out[:, 1:] -= values[:, :-1]
    return out
