"""mixture.md, "Plane order and references", "Layers" and "Stripes and wavefronts"."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from restorer.images.arrays import HL_LH_HH, Array, band_sizes, clamp, grid_sizes
from restorer.images.mixture.distribution import Distribution
from restorer.images.mixture.features import Band, features_of
from restorer.images.mixture.network import Design, Lessons, Network, read_weights
from restorer.images.mixture.sites import Grid
from restorer.images.parts import Part
from restorer.images.range_decoder import RangeDecoder
from restorer.images.sp25 import read_first_layer, read_streams
from restorer.notation import Reader, require

RECENT_PLANES = 6
STRIPE_ROWS = 32
MAX_TAP_CHANGE = 1 << 15
MAX_TAP_SUM = 32767


class CodedPlane(NamedTuple):
    number: int  # In the part's order.
    maximum: int
    is_subtracted: bool
    references: list[int]  # In coding order.


def decode_mixture_part(part: Part, blobs: list[Reader], colour: str, weights: str) -> list[Array]:
    design, kinds = read_weights(weights)
    networks = [Network(kind.matrices, design.rate) for kind in kinds]
    levels = len(blobs) - 1
    sizes = grid_sizes(part.height, part.width, levels)
    planes = _coding_order(part, colour)

    values = read_first_layer(blobs[0], len(planes), *sizes[0])
    for i, plane in enumerate(planes):
        lowest = _lowest(plane, values)
        values[i] = clamp(values[i], lowest, lowest + plane.maximum)

    for layer in range(1, levels + 1):
        tap_changes = blobs[layer].blob("taps")
        streams = read_streams(blobs[layer])
        blobs[layer].finish("a mixture part's layer")
        grids = [Grid(coarse, *sizes[layer]) for coarse in values]
        for plane, grid in zip(planes, grids, strict=True):
            references = [grids[i] for i in plane.references]
            for orientation, (height, width) in enumerate(band_sizes(*sizes[layer])):
                if height == 0 or width == 0:
                    continue
                kind = 3 * len(references) + orientation
                band = Band(
                    parities=HL_LH_HH[orientation],
                    level=levels - layer,
                    grid=grid,
                    references=references,
                    is_subtracted=plane.is_subtracted,
                    maximum=plane.maximum,
                    taps=_read_taps(tap_changes, design, kinds[kind].taps),
                )
                _decode_band(design, band, _wavefronts(height, width), networks[kind], streams)
        tap_changes.finish("a layer's list of taps")
        values = [grid.inside() for grid in grids]

    results = {plane.number: values[i] - _lowest(plane, values) for i, plane in enumerate(planes)}
    return [results[number] for number in range(len(planes))]


def _coding_order(part: Part, colour: str) -> list[CodedPlane]:
    order = list(range(len(part.planes)))
    subtracted = set()
    if colour == "green":
        for i in range(len(order)):
            if part.has_triple_at(i):
                order[i], order[i + 1] = i + 1, i
                subtracted |= {i, i + 2}
    coded = [part.planes[number] for number in order]
    planes = []
    for i, (number, plane) in enumerate(zip(order, coded, strict=True)):
        recent = range(max(i - RECENT_PLANES, 0), i)
        of_frame = [j for j in recent if coded[j].frame == plane.frame]
        of_channel = [j for j in reversed(recent) if coded[j].channel == plane.channel]
        references = (of_frame[-2:] + of_channel)[:2]
        planes.append(CodedPlane(number, plane.maximum, number in subtracted, references))
    return planes


def _lowest(plane: CodedPlane, values: list[Array]) -> Array | int:
    return -values[plane.references[0]] if plane.is_subtracted else 0


def _read_taps(changes: Reader, design: Design, usual: list[int]) -> Array:
    taps = list(usual)
    if changes.number("has taps", 0, 1):
        group_starts = range(design.own_taps, len(taps), design.reference_taps)
        first = 0
        for k in range(1, len(taps)):
            if k in group_starts:
                first = k
                continue
            change = changes.signed("tap change")
            require(abs(change) <= MAX_TAP_CHANGE, "a tap changes by too much")
            taps[k] += change
            taps[first] -= change
    require(sum(abs(tap) for tap in taps) <= MAX_TAP_SUM, "a band's taps are too large")
    return np.array(taps, np.int64)


def _wavefronts(height: int, width: int) -> Iterator[tuple[Array, Array]]:
    """The rows and columns, in a band of this size, of each wavefront that is not empty."""
    for top in range(0, height, STRIPE_ROWS):
        rows = np.arange(top, min(top + STRIPE_ROWS, height), dtype=np.int64)
        for wavefront in range(width + 2 * (len(rows) - 1)):
            columns = wavefront - 2 * (rows - top)
            is_inside = (columns >= 0) & (columns < width)
            if is_inside.any():
                yield rows[is_inside], columns[is_inside]


def _decode_band(
    design: Design,
    band: Band,
    wavefronts: Iterator[tuple[Array, Array]],
    network: Network,
    streams: list[RangeDecoder],
) -> None:
    i, j = band.parities
    batch: list[Lessons] = []
    for number, (rows, columns) in enumerate(wavefronts):
        y, x = 2 * rows[:, np.newaxis] + i, 2 * columns[:, np.newaxis] + j
        features = features_of(design, band, y, x)
        signals, out = network.run(features.inputs)
        distribution = Distribution(features, out, design.components, band.maximum)
        codes = distribution.read_codes(streams)
        values = features.lowest + codes
        band.grid.put(y, x, values, 2048 * values - features.prediction)
        if number % design.stride == 0:
            batch.append(Lessons(signals, distribution.gradients(codes)))
            if sum(len(lessons.gradients) for lessons in batch) >= design.batch:
                network.learn(batch)
                batch = []
