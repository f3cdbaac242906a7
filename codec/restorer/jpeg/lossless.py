"""Writes a segment of a lossless JPEG scan (bitstreams.md, "Lossless JPEG"; T.81, annex H)."""

import numpy as np
from numpy.typing import NDArray

from restorer.bitstreams.decisions import Decisions
from restorer.jpeg.huffman import ScanWriter
from restorer.jpeg.setup import SOF3, Frame, Scan, read_setup
from restorer.notation import require

BEGUN_QUESTION = 72
LARGEST_DIFFERENCE = 32768  # It is written as the size 16, with no further bits.

Samples = NDArray[np.int32]


def write_lossless(
    setup: bytes, width: int, history: bytes, segment: bytes, position: int, decisions: Decisions
) -> bytes:
    """The whole bytes of a segment. It follows `position` plain bytes, which end in `history`."""
    frame, scan = read_last_scan(setup, SOF3, width)
    require(1 <= scan.ss <= 7, "a lossless JPEG scan has no such predictor")
    require(scan.al < frame.precision, "a lossless JPEG scan's point transform is too large")
    interval, rest = divmod(scan.restart_interval, frame.width)
    require(not rest, "a lossless JPEG scan restarts inside a row")

    rows = read_rows(segment, frame, scan, width)
    row_size = frame.width * len(scan.components) * width
    above = None
    begun = 1
    if position:
        require(len(history) >= row_size, "a JPEG segment is not whole rows")
        above = read_rows(history[-row_size:], frame, scan, width)[0].astype(np.int32) >> scan.al
        begun = decisions.number(BEGUN_QUESTION, 0) % 255 + 1
    out = ScanWriter(begun)
    for y, stored in enumerate(rows, position // row_size):
        if y and interval and y % interval == 0:
            out.restart(y // interval)
            above = None
        row = stored.astype(np.int32) >> scan.al
        prediction = predict(row, above, scan.ss, 1 << (frame.precision - scan.al - 1))
        write_row(out, scan, row - prediction)
        above = row
    return bytes(out.data)


def read_last_scan(setup: bytes, kind: int, width: int) -> tuple[Frame, Scan]:
    """The frame, which must be of this kind with samples of `width` bytes, and the last scan."""
    frame, scans = read_setup(setup)
    require(frame.kind == kind, "a stream's JPEG frame is of the wrong kind")
    require(width in (1, 2), "a JPEG stream's samples are not of 1 or 2 bytes")
    require(1 <= frame.precision <= 8 * width, "a JPEG stream's samples do not fit their bytes")
    return frame, scans[-1]


def read_rows(plain: bytes, frame: Frame, scan: Scan, width: int) -> NDArray[np.uint16]:
    """Plain bytes as samples, by row, column and the scan's component."""
    count = len(scan.components)
    require(len(plain) % (frame.width * count * width) == 0, "a JPEG segment is not whole rows")
    return np.frombuffer(plain, f"<u{width}").astype(np.uint16).reshape(-1, frame.width, count)


def predict(row: Samples, above: Samples | None, predictor: int, middle: int) -> Samples:
    """Each sample's prediction. There is no row `above` at the top, or after a restart."""
    prediction = np.empty_like(row)
    if above is None:
        prediction[0] = middle
        prediction[1:] = row[:-1]
        return prediction
    a, b, c = row[:-1], above[1:], above[:-1]
    predictors = a, b, c, a + b - c, a + ((b - c) >> 1), b + ((a - c) >> 1), (a + b) >> 1
    prediction[0] = above[0]
    prediction[1:] = predictors[predictor - 1]
    return prediction


def write_row(out: ScanWriter, scan: Scan, differences: Samples) -> None:
    # Differences are taken modulo 65536, from -32767 to 32768.
    for pixel in ((differences + 32767) % 65536 - 32767).tolist():
        for component, difference in zip(scan.components, pixel, strict=True):
            if difference == LARGEST_DIFFERENCE:
                out.symbol(component.dc_codes, 16)
            else:
                out.value(component.dc_codes, difference)
