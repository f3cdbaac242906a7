"""Measures what each choice in `normal` is worth: python -m training.ablate FOLDER

Each variant is trained briefly, then really codes the held-out photographs.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import click
import torch

from iwt.coders.mixture import sites, taps
from iwt.coders.mixture.model import Model
from iwt.images.parts.mixture import encode_with
from training import examples
from training.recipes import RECIPES, Lessons, Recipe, make_model, prepare
from training.variations import Array

BRIEF = RECIPES["normal-1"]._replace(variations=0, share=0.08, steps=700)
NETWORKS: dict[str, dict[str, Any]] = {
    "Hidden layers 16-16": {"hidden": (16, 16)},
    "Hidden layers 64-32": {"hidden": (64, 32)},
    "One logistic": {"components": 1},
    "Three logistics": {"components": 3},
}
FEATURES: dict[str, dict[str, Any]] = {
    "Taps 12 + 5, errors 4 + 2, values 6 + 0": {
        "own_taps": 12,
        "reference_taps": 5,
        "own_errors": 4,
        "own_values": 6,
        "reference_errors": 2,
        "reference_values": 0,
    },
    "Taps 24 + 13, errors 12 + 6, values 16 + 8": {
        "own_taps": 24,
        "reference_taps": 13,
        "own_errors": 12,
        "own_values": 16,
        "reference_errors": 6,
        "reference_values": 8,
    },
}
LEARNING: dict[str, dict[str, Any]] = {
    "No learning": {"rate": 0, "stride": 1 << 20},
    "Learning from 1 wavefront in 8": {"stride": 8},
    "Learning from 1 wavefront in 2": {"stride": 2},
}


def measure(model: Model, photographs: Sequence[Array], side: int = 1024) -> tuple[float, float]:
    """Bits and nanoseconds a sample."""
    tiles = [
        examples.planes_of(pixels[None, y : y + side, x : x + side])
        for pixels in photographs
        for y in range(0, pixels.shape[0], side)
        for x in range(0, pixels.shape[1], side)
    ]
    start = time.process_time()
    size = sum(sum(map(len, encode_with(model, *tile))) for tile in tiles if tile[0])
    samples = sum(pixels.size for pixels in photographs)
    return 8 * size / samples, 1e9 * (time.process_time() - start) / samples


def _varied(**changes: Any) -> Recipe:
    return BRIEF._replace(design=BRIEF.design._replace(**changes))


def _rows(
    train: Sequence[Array], test: Sequence[Array]
) -> Iterator[tuple[str, tuple[float, float]]]:
    def trained(recipe: Recipe, lessons: Lessons | None = None) -> Model:
        return make_model(recipe, lessons or prepare(recipe, train, 0), 0)

    lessons = prepare(BRIEF, train, 0)
    base = trained(BRIEF, lessons)
    yield "As shipped", measure(base, test)
    for name, changes in LEARNING.items():
        yield name, measure(replace(base, design=_varied(**changes).design), test)
    for side in (256, 128):
        yield f"Tiles of {side}", measure(base, test, side)
    with mock.patch.object(taps, "_SMALLEST_FITTED", 1 << 30):
        yield "No fitted taps", measure(base, test)
    for name, changes in NETWORKS.items():
        yield name, measure(trained(_varied(**changes), lessons), test)
    for name, changes in FEATURES.items():
        yield name, measure(trained(_varied(**changes)), test)
    sites.sites_of.cache_clear()
    with mock.patch.object(sites, "is_earlier", lambda dy, dx: dy < 0 and sites.LAG * dy + dx < 0):
        yield "No neighbours from the sample's own row", measure(trained(BRIEF), test)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    torch.set_num_threads(1)
    train, test = examples.photographs(folder, False)[::3], examples.photographs(folder, True)
    click.echo("| Variant | Bits a sample | Encoding, ns a sample |\n|---|--:|--:|")
    for name, (bits, nanoseconds) in _rows(train, test):
        click.echo(f"| {name} | {bits:.3f} | {nanoseconds:.0f} |")


if __name__ == "__main__":
    main()
