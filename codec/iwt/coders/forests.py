"""Arranges the pyramids of a part as SPIHT's trees.

A coefficient's children lie over the same place, in the same band of the next finer level.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane, Size, reduced_size
from iwt.transforms.pyramid import Details, Pyramid, detail_sizes


class Trees(NamedTuple):
    """Bands are numbered plane by plane, as `Pyramid.bands` lists them."""

    order: Plane
    """For each node, its place among all the bands' coefficients laid end to end."""
    first_child: Plane
    bands: Plane
    roots: int


def band_sizes(size: Size, levels: int) -> list[Size]:
    details = (detail_sizes(reduced_size(size, level)) for level in reversed(range(levels)))
    return [reduced_size(size, levels), *(band for level in details for band in level)]


@lru_cache(2)
def trees_of(size: Size, levels: int, planes: int) -> Trees:
    """The roots are the coarse bands, and each band that has no coarser one of its kind."""
    sizes = band_sizes(size, levels) * planes
    starts = np.cumsum([0, *(rows * columns for rows, columns in sizes)])
    per_plane = len(sizes) // planes
    present = [band for band in range(len(sizes)) if all(sizes[band])]
    generation = [
        (band, np.arange(starts[band + 1] - starts[band], dtype=np.int32))
        for band in present
        if band % per_plane < 4 or band - 3 not in present
    ]
    roots = sum(len(places) for _, places in generation)
    order, bands, counts = [], [], []
    while generation:
        parents, generation = generation, []
        for band, places in parents:
            order.append(places + np.int32(starts[band]))
            bands.append(np.full(len(places), band, np.int32))
            if 0 < band % per_plane < per_plane - 3:
                children, count = _children(places, sizes[band], sizes[band + 3])
                generation.append((band + 3, children))
                counts.append(count)
            else:
                counts.append(np.zeros(len(places), np.int32))
    first_child = np.concatenate([[roots], *counts]).cumsum(dtype=np.int32)
    return Trees(np.concatenate(order), first_child, np.concatenate(bands), roots)


def _children(places: Plane, size: Size, finer: Size) -> tuple[Plane, Plane]:
    """Two by two; but a band's last row and column take whatever is left, from one to three."""
    offsets = np.arange(3, dtype=np.int32)
    lines, exists = [], []
    for place, length, finer_length in zip(np.divmod(places, size[1]), size, finer, strict=True):
        lines.append(2 * place[:, None] + offsets)
        exists.append((lines[-1] < finer_length) & ((offsets < 2) | (place[:, None] == length - 1)))
    chosen = exists[0][:, :, None] & exists[1][:, None, :]
    children = lines[0][:, :, None] * finer[1] + lines[1][:, None, :]
    return children[chosen], exists[0].sum(1) * exists[1].sum(1)


def to_nodes(pyramids: Sequence[Pyramid], trees: Trees) -> Plane:
    bands = [band.ravel() for pyramid in pyramids for band in pyramid.bands()]
    return np.concatenate(bands, dtype=np.int32).take(trees.order)


def from_nodes(values: Plane, trees: Trees, size: Size, levels: int) -> list[Pyramid]:
    flat = np.empty_like(values)
    flat[trees.order] = values
    sizes, pyramids = band_sizes(size, levels), []
    ends = np.cumsum([rows * columns for rows, columns in sizes])
    for plane in flat.reshape(-1, ends[-1]):
        coarse, *finer = map(np.reshape, np.split(plane, ends[:-1]), sizes)
        details = [Details(*finer[i : i + 3]) for i in range(0, len(finer), 3)]
        pyramids.append(Pyramid(size, coarse, details))
    return pyramids
