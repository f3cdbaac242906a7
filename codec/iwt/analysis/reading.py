"""The images of an array, an image file or an .iwt file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples
from iwt.basics.thread_pool import ThreadPool
from iwt.bitstreams.streams import Span
from iwt.container.frame import SIGNATURE
from iwt.container.reader import Archive
from iwt.errors import ForeignFileError, UnsupportedError
from iwt.formats import jpeg, registry
from iwt.formats.appearance import Appearance
from iwt.images.image import ArrayImage, Image
from iwt.originals.contents import take_apart
from iwt.originals.keep import format_of
from iwt.storage.opening import Readable, open_source
from iwt.storage.sources import Source
from iwt.viewing.opening import open_pictures

_NO_SAMPLES = "it holds no coded samples to analyze"


@contextmanager
def open_images(source: Readable | NDArray[Any], limits: Limits) -> Iterator[list[Image]]:
    """At least one, and none of them empty."""
    if isinstance(source, np.ndarray):
        yield _with_samples([ArrayImage(source)])
        return
    with open_source(source) as opened, _read(opened.source, limits) as (images, _):
        yield _with_samples(images)
        opened.check_unchanged()


def first_page(source: Readable | NDArray[Any], limits: Limits, bytes_per_sample: int) -> Samples:
    """As it looks: a palette's colours stand for its indices. The caller's work must fit too."""
    if isinstance(source, np.ndarray):
        return _first_frame([ArrayImage(source)], limits, bytes_per_sample)
    with open_source(source) as opened, _read(opened.source, limits) as (images, describe):
        page, look = _first_frame(images, limits, bytes_per_sample), describe()
        opened.check_unchanged()
    palette = look.palette if look.model == "palette" else None
    if palette is None:
        return page
    limits.check_memory(bytes_per_sample * page.size * palette.shape[1])
    colours = palette.take(page[..., 0].astype(np.intp), axis=0, mode="clip")
    if (colours[..., :3] == colours[..., :1]).all():
        colours = np.delete(colours, [1, 2], axis=3)
    return np.concatenate([colours, page[..., 1:]], axis=3)


def _first_frame(images: list[Image], limits: Limits, bytes_per_sample: int) -> Samples:
    image = _with_samples(images)[0]
    limits.check_memory(bytes_per_sample * prod(image.shape[1:]))
    return image.read(range(1), range(image.shape.height)).copy()


@contextmanager
def _read(source: Source, limits: Limits) -> Iterator[tuple[list[Image], Callable[[], Appearance]]]:
    """With the first image's appearance."""
    if source.read(0, min(source.size, len(SIGNATURE))) == SIGNATURE:
        archive = Archive(source, limits)
        archive.check_frame()
        limits.check_memory(sum(prod(i.shape) * i.itemsize for i in archive.directory.images))
        if not archive.directory.images:
            raise UnsupportedError(_NO_SAMPLES)
        with open_pictures(archive, ThreadPool(1)) as pictures:
            images: list[Image] = [ArrayImage(p.samples(), p.dimensions) for p in pictures]
            yield images, lambda: pictures[0].appearance
        return
    name = format_of(source, store_any=False)
    inner = registry.inner_name(name)
    if inner not in registry.CODED:
        raise ForeignFileError(f"iwt stores {name} files, and does not read their samples")
    if inner == "jpeg" and not jpeg.is_lossless(source, (Span(0, source.size),)):
        raise ForeignFileError("iwt cannot analyze a JPEG file; convert it to PNG first")
    with take_apart(source, name, limits) as contents:
        yield contents.images, lambda: contents.appearances()[0]


def _with_samples(images: list[Image]) -> list[Image]:
    images = [image for image in images if all(image.shape)]
    if not images:
        raise UnsupportedError(_NO_SAMPLES)
    return images
