"""What the networks would see of the training images, computed by the codec's own reference."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from iwt.coders.mixture.features import FINE_BITS, TAP_BITS, observe
from iwt.coders.mixture.model import KINDS, Design
from iwt.coders.mixture.taps import QUICK, changed, fit_changes, sample_rows, weighted_gram
from iwt.coders.mixture.workspace import FETCH, STORE, Band, walk_level
from iwt.container.method import Method
from iwt.images.channels import split_channels
from iwt.images.parts.base import Part
from iwt.images.parts.mixture import linked_planes
from training.variations import VARIATIONS, Array, Random, turned, unchanged

LEVELS = 5
HELD_OUT = 10
"""One photograph in this many is kept for choosing between designs."""


class Examples(NamedTuple):
    inputs: Array
    targets: Array
    """The true value's lower and upper edge, less the prediction, over the scale."""


def photographs(folder: Path, held_out: bool) -> list[Array]:
    paths = sorted(folder.glob("*.png"))
    chosen = [path for i, path in enumerate(paths) if (i % HELD_OUT == 3) == held_out]
    return [np.asarray(Image.open(path).convert("RGB")) for path in chosen]


def images(originals: Sequence[Array], variations: int, random: Random) -> Iterator[Array]:
    functions = list(VARIATIONS)
    for pixels in originals:
        chosen = random.choice(len(functions), variations, p=list(VARIATIONS.values()))
        for vary in (unchanged, *(functions[index] for index in chosen)):
            yield vary(turned(pixels, random), random)


def planes_of(image: Array, colour: str = "green") -> tuple[list[Array], Part]:
    found = [(i, m, p[0]) for i, (m, p) in enumerate(split_channels(image)) if p]
    frames, channels = (a.tolist() for a in np.divmod([i for i, _, _ in found], image.shape[3]))
    maxima = tuple(channel_map.maximum for _, channel_map, _ in found)
    method = Method("mixture", LEVELS, colour)
    part = Part((image.shape[1], image.shape[2]), maxima, tuple(frames), tuple(channels), method)
    return [plane for _, _, plane in found], part


def _bands(image: Array, design: Design, random: Random) -> Iterator[Band]:
    planes, links = linked_planes(*planes_of(image, "none" if random.random() < 0.05 else "green"))
    for level in range(LEVELS if planes else 0):
        grids = [plane[:: 1 << level, :: 1 << level] for plane in planes]
        yield from walk_level(grids, links, level, design, decoding=False)


def usual_taps(originals: Sequence[Array], design: Design, random: Random) -> tuple[Array, ...]:
    """One fit to all images, for the bands that are too small to pay for their own."""
    grams: dict[int, Array] = {}
    last: dict[int, Band] = {}
    for pixels in originals:
        for band in _bands(turned(pixels, random)[None], design, random):
            if band.level in (1, 2):
                rows = sample_rows(band, 2048)
                gram = weighted_gram(rows, 1 / (np.abs(rows[:8]).mean(0) + 1))
                grams[band.kind] = grams.get(band.kind, 0) + gram / (gram.trace() + 1)
                last[band.kind] = band
    taps = []
    for kind, (references, _) in enumerate(KINDS):
        solution = np.linalg.solve(grams[kind][:-1, :-1], grams[kind][:-1, -1])
        nearest = np.eye(design.taps(references), dtype=np.int64)[0] << TAP_BITS
        taps.append(
            changed(last[kind].sites, nearest, np.rint(solution * (1 << TAP_BITS)).astype(int))
        )
    return tuple(taps)


def _fill_errors(band: Band, taps: Array) -> None:
    """As coding the band would, but for all its samples at once."""
    work, (height, width) = band.work, band.size
    start = work.offset(band.values) - band.values * work.arrays.shape[1]
    length = work.arrays.shape[1] - 2 * start

    def run(offset: int) -> Array:
        return work.flat[offset : offset + length]

    total = np.zeros(length, np.int32)
    for tap, offset in zip(taps.tolist(), band.offsets(band.sites.taps).tolist(), strict=True):
        total += tap * run(offset)
    lowest = 0 if band.subtrahend is None else -run(work.offset(band.subtrahend))
    total = np.clip(total, lowest << TAP_BITS, (lowest + band.link.maximum) << TAP_BITS)
    errors = run(work.offset(band.errors))
    errors[:] = (run(work.offset(band.values)) << FINE_BITS) - (total << FINE_BITS - TAP_BITS)
    grid = np.empty((2 * height, 2 * width), np.int32)
    work.move(band.errors, grid, (0, 0), FETCH)
    work.arrays[band.errors] = 0
    work.move(band.errors, grid, (0, 0), STORE)


def _examples(band: Band, taps: Array, share: float, random: Random) -> Examples:
    height, width = band.size
    chosen = np.sort(random.integers(height * width, size=int(height * width * share) + 1))
    positions = band.work.positions(*np.divmod(chosen, width))
    seen = observe(band, taps, positions)
    values = band.work.flat[band.work.offset(band.values) + positions]
    errors = (values << FINE_BITS) - seen.prediction
    half = 1 << FINE_BITS - 1
    low = np.where(values == seen.lowest, -1e6, (errors - half) / seen.scale)
    high = np.where(values == seen.lowest + band.link.maximum, 1e6, (errors + half) / seen.scale)
    return Examples(seen.inputs.astype(np.int16), np.stack([low, high], 1).astype(np.float32))


def gather(
    varied: Iterator[Array], design: Design, taps: Sequence[Array], share: float, random: Random
) -> list[Examples]:
    """For each kind of band, a shuffled `share` of its samples."""
    pools: list[list[Examples]] = [[] for _ in KINDS]
    for image in varied:
        for band in _bands(image, design, random):
            changes = fit_changes(band, taps[band.kind], QUICK)
            own = (
                taps[band.kind]
                if changes is None
                else changed(band.sites, taps[band.kind], changes)
            )
            _fill_errors(band, own)
            pools[band.kind].append(_examples(band, own, share, random))
    gathered = []
    while pools:
        inputs, targets = map(np.concatenate, zip(*pools.pop(0), strict=True))
        order = random.permutation(len(inputs))
        gathered.append(Examples(inputs[order], targets[order]))
    return gathered
