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
from iwt.images import decode_image
from iwt.inputs import Readable, open_input
from iwt.keeping.keep import format_of
from iwt.keeping.reading import take_apart
from iwt.limits import Limits
from iwt.pictures import ArrayPicture, Picture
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


def _read(source: Source, limits: Limits) -> list[Picture]:
    if source.read(0, min(source.size, len(SIGNATURE))) == SIGNATURE:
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
