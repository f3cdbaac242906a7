"""The images of an array, an image file or an .iwt file."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples
from iwt.basics.thread_pool import ThreadPool
from iwt.container.frame import SIGNATURE
from iwt.container.reader import Archive
from iwt.errors import ForeignFileError, UnsupportedError
from iwt.formats import registry
from iwt.images.coding import decode_image
from iwt.images.image import ArrayImage, Image
from iwt.originals.contents import take_apart
from iwt.originals.keep import format_of
from iwt.storage.opening import Readable, open_source
from iwt.storage.sources import Source
from iwt.viewing.pictures import open_pictures


@contextmanager
def open_images(source: Readable | NDArray[Any], limits: Limits) -> Iterator[list[Image]]:
    """At least one, and none of them empty."""
    if isinstance(source, np.ndarray):
        yield _with_samples([ArrayImage(source)])
        return
    with open_source(source) as opened:
        yield _with_samples(_read(opened.source, limits))
        opened.check_unchanged()


def first_page(source: Readable | NDArray[Any], limits: Limits, bytes_per_sample: int) -> Samples:
    """As it looks: a palette's colours stand for its indices. The caller's work must fit too."""
    if isinstance(source, np.ndarray):
        return _first_frame([ArrayImage(source)], limits, bytes_per_sample)
    with open_source(source) as opened:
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


def _first_frame(images: list[Image], limits: Limits, bytes_per_sample: int) -> Samples:
    image = _with_samples(images)[0]
    limits.check_memory(bytes_per_sample * prod(image.shape[1:]))
    return image.read(range(1), range(image.shape.height)).copy()


def _first_palette(source: Source, limits: Limits) -> NDArray[Any] | None:
    if _is_archive(source):
        with open_pictures(Archive(source, limits), ThreadPool(1)) as pictures:
            look = pictures[0].appearance
    else:
        module = registry.CODED.get(format_of(source, store_any=False))
        assert module
        look = module.describe(source, limits)[0]
    return look.palette if look.model == "palette" else None


def _is_archive(source: Source) -> bool:
    return source.read(0, min(source.size, len(SIGNATURE))) == SIGNATURE


def _read(source: Source, limits: Limits) -> list[Image]:
    if _is_archive(source):
        archive = Archive(source, limits)
        archive.check_frame()
        images = archive.directory.images
        limits.check_memory(sum(prod(image.shape) * image.itemsize for image in images))
        return [ArrayImage(decode_image(archive, i, ThreadPool(1)), i.dimensions) for i in images]
    name = format_of(source, store_any=False)
    if name not in registry.CODED:
        raise ForeignFileError(f"iwt stores {name} files, and does not read their samples")
    return take_apart(source, name, limits).images


def _with_samples(images: list[Image]) -> list[Image]:
    images = [image for image in images if all(image.shape)]
    if not images:
        raise UnsupportedError("it holds no coded samples to analyze")
    return images
