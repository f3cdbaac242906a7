"""From a stream's plain bytes to those that were compressed (bitstreams.md, Filters)."""

import numpy as np
from numpy.typing import NDArray

from restorer.bitstreams.plan import Wrapping

PNG_FILTER, HORIZONTAL_PREDICTOR, FLOAT_PREDICTOR = 1, 2, 3
SUB, UP, AVERAGE, PAETH = 1, 2, 3, 4


def filter_stream(wrapping: Wrapping, plain: memoryview) -> memoryview:
    if not wrapping.runs:
        return plain
    filtered = bytearray(plain)
    start = 0
    for run in wrapping.runs:
        count = (len(plain) - start) // run.row_size
        if run.rows:
            count = min(count, run.rows)
        if count == 0:
            continue
        # The rows are a view of `filtered`, so filtering them changes it.
        rows = np.frombuffer(filtered, np.uint8, count * run.row_size, start).reshape(count, -1)
        if wrapping.filter == PNG_FILTER:
            filter_png_rows(rows, wrapping.channels * wrapping.sample_size)
        elif wrapping.filter == HORIZONTAL_PREDICTOR:
            subtract_words(rows, wrapping)
        elif wrapping.filter == FLOAT_PREDICTOR:
            subtract_byte_planes(rows, wrapping)
        else:
            subtract_even_then_odd_bytes(rows)
        start += rows.size
    return memoryview(filtered)


def filter_png_rows(rows: NDArray[np.uint8], pixel_size: int) -> None:
    """Filter each row by the type in its last byte, which moves to the front."""
    above = np.zeros(rows.shape[1] - 1, np.int16)
    for row in rows:
        filter_type = int(row[-1])
        current = row[:-1].astype(np.int16)
        row[0] = filter_type
        row[1:] = (current - predict_png_row(filter_type, current, above, pixel_size)) & 255
        above = current


def predict_png_row(
    filter_type: int, row: NDArray[np.int16], above: NDArray[np.int16], pixel_size: int
) -> NDArray[np.int16]:
    left = shift_right(row, pixel_size)
    if filter_type == SUB:
        return left
    if filter_type == UP:
        return above
    if filter_type == AVERAGE:
        return (left + above) >> 1
    if filter_type == PAETH:
        corner = shift_right(above, pixel_size)
        estimate = left + above - corner
        to_left, to_above, to_corner = (abs(estimate - near) for near in (left, above, corner))
        above_or_corner = np.where(to_above <= to_corner, above, corner)
        return np.where((to_left <= to_above) & (to_left <= to_corner), left, above_or_corner)
    return np.zeros_like(row)


def shift_right(row: NDArray[np.int16], count: int) -> NDArray[np.int16]:
    shifted = np.zeros_like(row)
    shifted[count:] = row[:-count]
    return shifted


def subtract_words(rows: NDArray[np.uint8], wrapping: Wrapping) -> None:
    """Apply TIFF's predictor 2."""
    order = ">" if wrapping.big_endian else "<"
    words = rows.view(f"{order}u{wrapping.sample_size}")
    channels = wrapping.channels
    words[:, channels:] = words[:, channels:] - words[:, :-channels]


def subtract_byte_planes(rows: NDArray[np.uint8], wrapping: Wrapping) -> None:
    """Apply TIFF's predictor 3."""
    words = rows.reshape(len(rows), -1, wrapping.sample_size)
    if not wrapping.big_endian:
        words = words[:, :, ::-1]
    rows[:] = words.transpose(0, 2, 1).copy().reshape(rows.shape)
    channels = wrapping.channels
    rows[:, channels:] = rows[:, channels:] - rows[:, :-channels]


def subtract_even_then_odd_bytes(rows: NDArray[np.uint8]) -> None:
    """Apply OpenEXR's predictor."""
    rows[:] = np.hstack((rows[:, 0::2], rows[:, 1::2]))
    rows[:, 1:] = rows[:, 1:] - rows[:, :-1] + np.uint8(128)
