"""graphics.md, "Bilevel model"."""

from typing import NamedTuple

import numpy as np

from restorer.images.graphics.canvas import Canvas, Voter, join


class Template(NamedTuple):
    back: int
    side: int
    rows: int


TEMPLATES = (
    Template(back=1, side=1, rows=1),
    Template(back=2, side=2, rows=2),
    Template(back=3, side=3, rows=3),
    Template(back=4, side=5, rows=4),
    Template(back=6, side=7, rows=7),
    Template(back=8, side=8, rows=7),
    Template(back=2, side=1, rows=7),
    Template(back=8, side=8, rows=1),
)
MAX_SIDE = 8
MAX_ROWS = 7


class BilevelModel:
    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas

    def decode_row(self, start: int) -> None:
        canvas = self.canvas
        rows_above = [
            self._widest_windows(start - up * canvas.pitch) for up in range(1, MAX_ROWS + 1)
        ]
        latest = 0  # bits(at - 8, at - 1)
        # widest[up - 1] is window(up, 8).
        for at, widest in enumerate(zip(*rows_above, strict=True), start):
            c = latest % 2
            if _is_all(c, latest % 8, 3) and all(_is_all(c, _window(w, 3), 7) for w in widest[:3]):
                is_flat = _is_all(c, widest[0], 17) and _is_all(c, widest[6], 17)
                pixel = canvas.plain("calm bit", 2 + 2 * c + (not is_flat))
            else:
                pixel = canvas.voted("voted bit", _voters(latest, widest))
            canvas.pixels[at] = pixel
            latest = (2 * latest + pixel) % 256

    def _widest_windows(self, start: int) -> list[int]:
        """bits(at - 8, at + 8) for each pixel of the row that starts at an index."""
        row = self.canvas.pixels[start - MAX_SIDE : start + self.canvas.width + MAX_SIDE]
        place_values = [1 << bit for bit in range(2 * MAX_SIDE + 1)]
        windows: list[int] = np.convolve(np.array(row, np.int64), place_values, "valid").tolist()
        return windows


def _window(widest: int, side: int) -> int:
    return (widest >> (MAX_SIDE - side)) % (2 << 2 * side)


def _is_all(c: int, bits: int, count: int) -> bool:
    """Whether each of `count` bits is `c`."""
    return bits == ((1 << count) - 1 if c else 0)


def _voters(latest: int, widest: tuple[int, ...]) -> list[Voter]:
    voters = []
    for number, (back, side, rows) in enumerate(TEMPLATES):
        recent = latest % (1 << back)
        context = recent >> 4
        for row in widest[:rows]:
            context = join(context, _window(row, side))
        voters.append((number, context, (recent ^ context) % 16))
    return voters
