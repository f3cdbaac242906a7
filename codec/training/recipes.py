"""The shipped models: each one's design, and how long it is trained."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iwt.coders.mixture.model import KINDS, Design, Model
from training import examples, fitting
from training.variations import Array


class Recipe(NamedTuple):
    design: Design
    variations: int
    """Of each photograph, beside the photograph itself."""
    share: float
    """Of the samples, which become examples."""
    steps: int


class Lessons(NamedTuple):
    taps: tuple[Array, ...]
    examples: list[examples.Examples]


RECIPES = {
    "normal-1": Recipe(
        Design(
            own_taps=20,
            reference_taps=9,
            own_errors=8,
            own_values=10,
            reference_errors=4,
            reference_values=4,
            components=2,
            stride=16,
            batch=64,
            rate=500,
            hidden=(32, 16),
        ),
        variations=3,
        share=0.06,
        steps=10000,
    ),
    "max-1": Recipe(
        Design(
            own_taps=24,
            reference_taps=13,
            own_errors=20,
            own_values=28,
            reference_errors=10,
            reference_values=12,
            components=3,
            stride=1,
            batch=128,
            rate=200,
            hidden=(96, 64, 32),
        ),
        variations=3,
        share=0.12,
        steps=20000,
    ),
}


def prepare(recipe: Recipe, photographs: Sequence[Array], seed: int) -> Lessons:
    random = np.random.default_rng(seed)
    taps = examples.usual_taps(photographs, recipe.design, random)
    varied = examples.images(photographs, recipe.variations, random)
    return Lessons(taps, examples.gather(varied, recipe.design, taps, recipe.share, random))


def make_model(recipe: Recipe, lessons: Lessons, seed: int) -> Model:
    design, weights = recipe.design, []
    for kind, (references, band) in enumerate(KINDS):
        widths, own = design.widths(references), lessons.examples[kind]
        trained, bits = fitting.train(own, widths, design.components, recipe.steps, seed + kind)
        fitting.log.info("%d references, band %d: %.4f bits a sample", references, band, bits)
        weights.append(trained)
    return Model(design, lessons.taps, tuple(weights))
