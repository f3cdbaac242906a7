"""From bands to planes: transforms.md, "Notes", "Levels", "Modular lifting" and "Colour"."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from restorer.images import expansions, lifting
from restorer.images.arrays import HL_LH_HH, Array, grid_sizes
from restorer.images.parts import Part
from restorer.images.wavelets import Inverse, Transform, steps_of
from restorer.notation import Reader

MAX_FACTOR = 1 << 48
DCT_LEVELS = 3

# Changes signals in place. They are the columns of its argument, so s[p] is value p of each.
Merge = Callable[[Array], None]


class Notes(NamedTuple):
    depth: int
    factor: int = 0


def read_notes(reader: Reader, transform: Transform, levels: int) -> Notes:
    if transform.inverse in (Inverse.PRECODER, Inverse.BLOCK):
        return Notes(reader.number("depth", 0, levels))
    if transform.inverse is Inverse.GLOBAL:
        depth = reader.number("depth", 0, levels)
        return Notes(depth, reader.number("factor", 1 if depth else 0, MAX_FACTOR))
    if transform.inverse is Inverse.DCT:
        return Notes(min(levels, DCT_LEVELS))
    return Notes(levels)


def inverse_transform(
    part: Part,
    bands: list[list[list[Array]]],
    notes: list[Notes],
    colour: str,
    transform: Transform,
) -> list[Array]:
    """A part's planes. `bands[plane][layer]` has the first low band, or HL, LH and HH."""
    has_colour = colour != "none" and part.has_triple_at(0)
    highest = 2 ** max(plane.width for plane in part.planes) - 1
    planes = []
    for i, (own_bands, own_notes) in enumerate(zip(bands, notes, strict=True)):
        lowest = -highest if has_colour and i in (1, 2) else 0
        bits = (highest - lowest).bit_length() if transform.inverse is Inverse.MODULAR else 32
        plane = _merge_levels(part, own_bands, own_notes, transform, bits)
        if transform.inverse is Inverse.MODULAR:
            plane += (lowest + highest + 1) // 2
        elif transform.inverse is Inverse.GLOBAL:
            plane = expansions.nearest(plane)
        elif transform.inverse is Inverse.DCT:
            plane = plane.astype(np.float64)
            _rows_then_columns(plane, expansions.undo_dct)
            plane = expansions.nearest(plane / expansions.DCT_FACTOR)
        planes.append(plane.astype(np.int32))
    if has_colour:
        planes[:3] = _undo_colour(colour, *planes[:3])
    return planes


def _merge_levels(
    part: Part, bands: list[list[Array]], notes: Notes, transform: Transform, bits: int
) -> Array:
    levels = len(bands) - 1
    sizes = grid_sizes(part.height, part.width, levels)
    low = bands[0][0].astype(np.int64)
    for layer in range(1, levels + 1):
        level = levels - layer
        is_real = transform.inverse is Inverse.GLOBAL and level < notes.depth
        grid: Array = np.zeros(sizes[layer], np.float64 if is_real else np.int64)
        grid[::2, ::2] = low
        for (i, j), band in zip(HL_LH_HH, bands[layer], strict=True):
            grid[i::2, j::2] = band
        if is_real:
            down = expansions.scale_of(transform, part.height, level)
            across = expansions.scale_of(transform, part.width, level)
            parities = [(0, 0), *HL_LH_HH] if level == notes.depth - 1 else HL_LH_HH
            for i, j in parities:
                grid[i::2, j::2] /= notes.factor / 65536 * down[i] * across[j]
        if level >= notes.depth:
            _rows_then_columns(grid, partial(lifting.undo_steps, steps_of("2-2"), 32))
        elif transform.inverse is not Inverse.DCT:
            _rows_then_columns(grid, _merge_of(transform, bits))
        low = grid
    return low


def _merge_of(transform: Transform, bits: int) -> Merge:
    if transform.inverse is Inverse.SPLINES:
        return partial(lifting.undo_spline, transform.wavelet)
    if transform.inverse is Inverse.PRECODER:
        return lifting.undo_precoder
    if transform.inverse is Inverse.BLOCK:
        return partial(expansions.undo_block_expansion, transform)
    if transform.inverse is Inverse.GLOBAL:
        return partial(expansions.undo_real_steps, transform)
    return partial(lifting.undo_steps, transform.steps, bits)


def _rows_then_columns(grid: Array, merge: Merge) -> None:
    for signals in grid.T, grid:
        if len(signals) > 1:
            merge(signals)


def _undo_colour(colour: str, a: Array, b: Array, c: Array) -> list[Array]:
    if colour == "rct":
        green = a - ((b + c) >> 2)
        return [c + green, green, b + green]
    if colour == "ycocg":
        t = a - (c >> 1)
        blue = t - (b >> 1)
        return [b + blue, c + t, blue]
    return [b + a, a, c + a]
