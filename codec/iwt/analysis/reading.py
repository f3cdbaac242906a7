"""The images of an array, an image file or an .iwt file."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt import formats
from iwt.container.frame import SIGNATURE
from iwt.container.reader import Archive
from iwt.crew import Crew
from iwt.errors import ForeignFileError, UnsupportedError
from iwt.figures import open_figures
from iwt.images import decode_image
from iwt.inputs import Readable, open_input
from iwt.keeping.keep import format_of
from iwt.keeping.reading import take_apart
from iwt.limits import Limits
from iwt.pictures import ArrayPicture, Picture, Samples
from iwt.sources import Source


@contextmanager
def open_pictures(source: Readable | NDArray[Any], limits: Limits) -> Iterator[list[Picture]]:
    """At least one, and none of them empty."""
    if isinstance(source, np.ndarray):
        yield _with_samples([ArrayPicture(source)])
        return
    with open_input(source) as opened:
        yield _with_samples(_read(opened.source, limits))
        opened.check_unchanged()


def first_page(source: Readable | NDArray[Any], limits: Limits, bytes_per_sample: int) -> Samples:
    """As it looks: a palette's colours stand for its indices. The caller's work must fit too."""
    if isinstance(source, np.ndarray):
        return _first_frame([ArrayPicture(source)], limits, bytes_per_sample)
    with open_input(source) as opened:
        page = _first_frame(_read(opened.source, limits), limits, bytes_per_sample)
        palette = _first_palette(opened.source, limits)
        opened.check_unchanged()
    if palette is None:
        return page
    limits.check_memory(bytes_per_sample * page.size * palette.shape[1])
    colours = palette.take(page[..., 0].astype(np.intp), axis=0, mode="clip")
    if (colours[..., :3] == colours[..., :1]).all():
        colours = np.delete(colours, [1, 2], axis=3)
    return np.concatenate([colours, page[..., 1:]], axis=3)


def _first_frame(pictures: list[Picture], limits: Limits, bytes_per_sample: int) -> Samples:
    picture = _with_samples(pictures)[0]
    limits.check_memory(bytes_per_sample * prod(picture.shape[1:]))
    return picture.read(range(1), range(picture.shape.height)).copy()


def _first_palette(source: Source, limits: Limits) -> NDArray[Any] | None:
    if _is_archive(source):
        with open_figures(Archive(source, limits), Crew(1)) as figures:
            look = figures[0].appearance
    else:
        module = formats.by_name(format_of(source, store_any=False))
        assert module
        look = module.describe(source, limits)[0]
    return look.palette if look.model == "palette" else None


def _is_archive(source: Source) -> bool:
    return source.read(0, min(source.size, len(SIGNATURE))) == SIGNATURE


def _read(source: Source, limits: Limits) -> list[Picture]:
    if _is_archive(source):
        archive = Archive(source, limits)
        archive.check_frame()
        images = archive.directory.images
        limits.check_memory(sum(prod(image.shape) * image.itemsize for image in images))
        return [ArrayPicture(decode_image(archive, i, Crew(1)), i.dimensions) for i in images]
    name = format_of(source, store_any=False)
    if name not in formats.MODULES:
        raise ForeignFileError(f"iwt stores {name} files, and does not read their samples")
    return take_apart(source, name, limits).pictures


def _with_samples(pictures: list[Picture]) -> list[Picture]:
    pictures = [picture for picture in pictures if all(picture.shape)]
    if not pictures:
        raise UnsupportedError("it holds no coded samples to analyze")
    return pictures
