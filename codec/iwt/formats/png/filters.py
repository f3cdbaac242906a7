"""PNG's five scanline filters, applied and undone on bands of rows."""

import zlib

import numpy as np
from numpy.typing import NDArray

from iwt.errors import DamagedError
from iwt.formats.png import chunks
from iwt.formats.png.header import GREY, IHDR, RGB, RGBA

Rows = NDArray[np.uint8]

NONE, SUB, UP, AVERAGE, PAETH = range(5)
_TRIAL_ROWS = 4
_COLOUR_TYPE_OF_LANES = {1: GREY, 3: RGB, 4: RGBA}


def undo(lines: Rows, above: Rows, pixel_size: int) -> Rows:
    """Return the rows of `lines`, each of which starts with its filter type."""
    if lines[:, 0].max() > PAETH:
        raise DamagedError("a PNG scanline has an unknown filter type")
    height = len(lines)
    pixels = lines[:, 1:].reshape(height, -1, pixel_size)
    if pixel_size in _COLOUR_TYPE_OF_LANES:
        return _undo_lanes(lines[:, 0], pixels, above).reshape(height, -1)
    # Each byte of a pixel is filtered on its own, so a pixel that spng would convert is halved.
    rows = np.empty_like(pixels)
    for half in (slice(0, None, 2), slice(1, None, 2)):
        undone = _undo_lanes(lines[:, 0], pixels[..., half], above[half])
        rows[..., half] = undone.reshape(height, -1, pixel_size // 2)
    return rows.reshape(height, -1)


def _undo_lanes(types: Rows, pixels: Rows, above: Rows) -> Rows:
    """Hand spng a bare 8-bit PNG, which leaves it nothing to convert or to warn of."""
    import imagecodecs

    height, width, lanes = pixels.shape
    lines = np.empty((1 + height, 1 + width * lanes), np.uint8)
    lines[0, 0], lines[0, 1:] = NONE, above
    lines[1:, 0], lines[1:, 1:] = types, pixels.reshape(height, -1)
    header = IHDR.pack(width, len(lines), 8, _COLOUR_TYPE_OF_LANES[lanes], 0, 0, 0)
    parts = (
        chunks.SIGNATURE,
        chunks.pack(b"IHDR", header),
        chunks.pack(b"IDAT", zlib.compress(lines.data, 0)),
        chunks.pack(b"IEND"),
    )
    return np.asarray(imagecodecs.spng_decode(b"".join(parts)), np.uint8)[1:]


def choose(rows: Rows, above: Rows, pixel_size: int) -> int:
    """Return the filter that leaves the smallest residuals on a few rows from the middle."""
    middle = len(rows) // 2
    trial, above = rows[middle : middle + _TRIAL_ROWS], rows[middle - 1] if middle else above

    def cost(kind: int) -> int:
        residuals = _residuals(kind, trial, above, pixel_size)
        return int(np.minimum(residuals, -residuals).sum())

    return min((SUB, UP, AVERAGE, PAETH), key=cost)


def apply(kind: int, rows: Rows, above: Rows, pixel_size: int) -> Rows:
    """Return scanlines, each of which starts with its filter type."""
    lines = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    lines[:, 0], lines[:, 1:] = kind, _residuals(kind, rows, above, pixel_size)
    return lines


def _residuals(kind: int, rows: Rows, above: Rows, pixel_size: int) -> Rows:
    padded = np.zeros((1 + len(rows), pixel_size + rows.shape[1]), np.uint8)
    padded[0, pixel_size:], padded[1:, pixel_size:] = above, rows
    left, up, corner = padded[1:, :-pixel_size], padded[:-1, pixel_size:], padded[:-1, :-pixel_size]
    if kind == NONE:
        return rows
    if kind == SUB:
        return rows - left
    if kind == UP:
        return rows - up
    if kind == AVERAGE:
        mean: Rows = (left & up) + ((left ^ up) >> 1)
        return rows - mean
    return rows - _paeth(left, up, corner)


def _paeth(left: Rows, up: Rows, corner: Rows) -> Rows:
    down, across = left.astype(np.int16) - corner, up.astype(np.int16) - corner
    to_left, to_up, to_corner = np.abs(across), np.abs(down), np.abs(down + across)
    # Multiplying by a mask is several times as fast as np.where on noisy data.
    other = corner + (up - corner) * (to_up <= to_corner)
    nearest: Rows = other + (left - other) * (to_left <= np.minimum(to_up, to_corner))
    return nearest
