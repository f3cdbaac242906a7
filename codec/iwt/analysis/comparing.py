"""Tables 1 and 2 of Calderbank et al., a row for each image."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import prod
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.analysis.candidates import parse, transform_names
from iwt.analysis.entropy import frame_bits
from iwt.analysis.reading import open_images
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.planes import Plane
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.records import Directory
from iwt.container.writer import Writer
from iwt.errors import OptionError
from iwt.images.channels import split_channels
from iwt.images.choosing import USUAL_LEVELS
from iwt.images.coding import encode_image
from iwt.images.image import Image
from iwt.images.options import Options
from iwt.storage.opening import Readable
from iwt.storage.scratch import Scratch

_EXCERPT_SIDE = 512
_WORKING_BYTES = 16
"""For each sample of a frame: itself, its planes and their coefficients."""


class Score(NamedTuple):
    """In bits per sample."""

    entropy: float
    """The mean of the bands' first-order entropies, weighted by their sizes."""
    bit_rate: float
    """Of the whole stream with sp25, apart from an original's own metadata."""


@dataclass(frozen=True)
class Analysis:
    scores: dict[str, Score]
    """By the name of the transform."""
    levels: int
    excerpt: Plane | None = field(default=None, compare=False, repr=False)
    """The middle of the first plane, for plots."""

    def best(self, measure: str) -> list[str]:
        """The transforms with the least "entropy" or "bit_rate". There are several in a tie."""
        if measure not in Score._fields:
            raise OptionError(f"unknown measure {measure!r}; choose {', '.join(Score._fields)}")
        values = {name: getattr(score, measure) for name, score in self.scores.items()}
        return [name for name, value in values.items() if value == min(values.values())]


def analyze(
    source: Readable | NDArray[Any],
    transforms: Iterable[str] = (),
    *,
    levels: int = USUAL_LEVELS,
    colour: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Analysis:
    """Score transforms, named as for `transform_names`, on an array or on all images of a file.

    >>> bowl = np.add.outer(np.arange(64) ** 2, np.arange(64) ** 2).astype(np.uint16)
    >>> analyze(bowl, ["haar", "5-3"]).best("entropy")
    ['2-2']
    """
    candidates = {name: _options(name, levels, colour) for name in transform_names(transforms)}
    pool = ThreadPool(threads, progress)
    with open_images(source, limits) as images:
        limits.check_memory(_WORKING_BYTES * max(prod(each.shape[1:]) for each in images))
        pool.expect(len(candidates) * sum(prod(each.shape) for each in images))
        scores = {name: _score(images, options, pool) for name, options in candidates.items()}
        return Analysis(scores, levels, _excerpt(images[0]))


def mean_analysis(analyses: Sequence[Analysis]) -> Analysis:
    """Each counts alike, whatever its size. The excerpt is the first one's."""
    if len({(frozenset(each.scores), each.levels) for each in analyses}) != 1:
        raise OptionError("a mean needs analyses, all of the same transforms and levels")
    first = analyses[0]
    scores = {
        name: Score(*map(fmean, zip(*(each.scores[name] for each in analyses), strict=True)))
        for name in first.scores
    }
    return Analysis(scores, first.levels, first.excerpt)


def _options(name: str, levels: int, colour: str | None) -> Options:
    choice = parse(name)
    return Options(
        wavelet=choice.wavelet,
        variant=choice.variant,
        expansion=choice.expansion or None,
        levels=levels,
        colour=colour,
    )


def _score(images: Sequence[Image], options: Options, pool: ThreadPool) -> Score:
    with Scratch() as scratch:
        writer = Writer(scratch)
        records = [encode_image(image, options, writer, pool) for image in images]
        size = writer.size(Directory(records))
    bits = sum(
        frame_bits(image.read(range(n, n + 1), range(image.shape.height)), record.method)
        for image, record in zip(images, records, strict=True)
        for n in range(image.shape.frames)
    )
    samples = sum(prod(image.shape) for image in images)
    return Score(bits / samples, 8 * size / samples)


def _excerpt(image: Image) -> Plane:
    rows, columns = (
        range(max(length - _EXCERPT_SIDE, 0) // 2, length)[:_EXCERPT_SIDE]
        for length in image.shape[1:3]
    )
    samples = image.read(range(1), rows)[:, :, columns.start : columns.stop]
    varying = (planes[0] for _, planes in split_channels(samples) if planes)
    return next(varying, np.zeros(samples.shape[1:3], np.uint8))
