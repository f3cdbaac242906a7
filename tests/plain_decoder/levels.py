"""One plane's notes, and its inverse transform level by level."""

from math import sqrt

from plain_decoder import merges
from plain_decoder.notation import places, require
from plain_decoder.transform import steps_of

EXACT_D4 = [
    (1, 0, -sqrt(3), 0, 0, 0),
    (0, 0, sqrt(3) / 4, (sqrt(3) - 2) / 4, 0, 0, 0),
    (1, -1, 1, 0, 0, 0),
]


def rows_then_columns(whole, merge):
    for _ in range(2):
        merged = [merge(list(s)) if len(s) > 1 else s for s in whole]
        whole = [list(column) for column in zip(*merged, strict=True)]
    return whole


def scales(transform, length, last_level):
    k, root = sqrt(3) - 1 if transform.wavelet == "d4" else 1, sqrt(2)
    scale = 1, 1
    for level in range(last_level + 1):
        e0, e1 = {
            "normalized": (1, 1),
            "downward": (1 / root, root),
            "alternating": (1 / root if level % 2 else root,) * 2,
            "upward": ((sqrt(3) + 1) / root, root / (sqrt(3) + 1)),
        }[transform.expansion]
        change = (e0 * root / k, e1 * k / root) if length > 1 else (1, 1)
        scale = [scale[0] * each for each in change]
        length = (length + 1) // 2
    return scale


class Levels:
    def __init__(self, transform, notes, levels, size, lowest, highest):
        self.transform, self.inverse, self.size = transform, transform.inverse, size
        self.depth = min(levels, 3) if self.inverse == "dct" else levels
        if self.inverse in ("precoder", "block-expansions", "global-expansions"):
            self.depth = notes.number("depth")
            require(self.depth <= levels, "depth")
        if self.inverse == "global-expansions":
            self.factor = notes.number("factor")
            require(self.factor or not self.depth, "factor")
        self.bits, self.centre = (highest - lowest).bit_length(), (lowest + highest + 1) // 2

    def merge(self, whole, level):
        if level >= self.depth:
            return rows_then_columns(whole, lambda s: merges.unlift(s, steps_of("2-2")))
        wavelet, _, expansion, _, steps = self.transform
        if self.inverse == "global-expansions":
            steps = EXACT_D4 if wavelet == "d4" else steps
            down, across = (scales(self.transform, length, level) for length in self.size)
            for y, x in places(whole):
                if y % 2 or x % 2 or level == self.depth - 1:
                    whole[y][x] /= self.factor / 65536 * down[y % 2] * across[x % 2]
        merge = {
            "lifting": lambda s: merges.unlift(s, steps),
            "modular-lifting": lambda s: merges.unlift(s, steps, self.bits),
            "splines": lambda s: merges.spline(s, wavelet),
            "precoder": merges.precoder,
            "block-expansions": lambda s: merges.block_expansion(s, wavelet, expansion),
            "global-expansions": lambda s: merges.unlift(s, steps, None),
            "dct": lambda s: s,
        }
        return rows_then_columns(whole, merge[self.inverse])

    def finish(self, plane):
        if self.inverse == "modular-lifting":
            return [[v + self.centre for v in row] for row in plane]
        if self.inverse == "global-expansions":
            return [list(map(merges.nearest, row)) for row in plane]
        if self.inverse == "dct":
            plane = rows_then_columns(plane, merges.dct)
            return [[merges.nearest(v / 7) for v in row] for row in plane]
        return plane
