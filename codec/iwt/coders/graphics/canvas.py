"""Pixels in a flat list with a margin of zeros, and the neighbours that contexts are made of."""

from collections.abc import Callable
from itertools import product

import numpy as np

from iwt.basics.planes import Plane
from iwt.coders.graphics.mixing import Mixer

MARGIN = 8
_NEARBY = product(range(-MARGIN, 1), range(-MARGIN, MARGIN + 1))
_EARLIER = [offset for offset in _NEARBY if offset < (0, 0)]
NEIGHBOURS = sorted(_EARLIER, key=lambda at: (at[0] ** 2 + at[1] ** 2, -at[0], at[1]))[:30]
"""As rows and columns away, nearest first: W, N, NW, NE, WW, NN and so on."""
ROW_CONTEXT = 0
"""The first of two plain contexts."""


def with_margin(pixels: Plane) -> Plane:
    """Rows share the margin between them."""
    canvas = np.zeros((len(pixels) + MARGIN + 1, pixels.shape[1] + MARGIN), np.uint32)
    inside(canvas)[...] = pixels
    return canvas


def inside(canvas: Plane) -> Plane:
    return canvas[MARGIN + 1 :, :-MARGIN]


def neighbour_offsets(canvas: Plane) -> list[int]:
    return [dy * canvas.shape[1] + dx for dy, dx in NEIGHBOURS]


def code_rows(
    mixer: Mixer, canvas: Plane, pixels: list[int], code_row: Callable[[range], None]
) -> None:
    """A row that repeats the one above is a single decision."""
    pitch, repeated = canvas.shape[1], False
    for start in range((MARGIN + 1) * pitch, len(pixels), pitch):
        row, above = (slice(at, at + pitch - MARGIN) for at in (start, start - pitch))
        repeated = mixer.plain(ROW_CONTEXT + repeated, pixels[row] == pixels[above])
        if repeated:
            pixels[row] = pixels[above]
        else:
            code_row(range(row.start, row.stop))
    mixer.finish()
    canvas.ravel()[:] = pixels
