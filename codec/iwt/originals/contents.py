"""An original, taken apart by its format."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.samples import fewest_dimensions
from iwt.basics.shapes import Shape
from iwt.container.records import Keeping
from iwt.errors import IwtError, UnsupportedError
from iwt.formats import registry
from iwt.formats.base import Unpacked
from iwt.images.image import ArrayImage, Image
from iwt.images.palettes import shades_of
from iwt.originals.placing import Placing, with_strips_joined
from iwt.originals.rasters import RasterImage, remainder_of
from iwt.storage.sources import Source


class Contents(NamedTuple):
    keeping: Keeping
    images: list[Image]
    remainder: Callable[[], Iterable[bytes]]


def take_apart(source: Source, format_name: str, limits: Limits) -> Contents:
    """Raises `UnsupportedError` for a file that can only be stored."""
    module = registry.CODED.get(format_name)
    if module is None:
        raise UnsupportedError(f"iwt does not recode {format_name} files")
    found = module.read(source, limits)
    images: list[Image]
    if isinstance(found, Unpacked):
        images = [ArrayImage(a, fewest_dimensions(Shape(*a.shape))) for a in found.images]
        contents = Contents(Keeping.UNPACKED, images, lambda: [found.skeleton])
    else:
        rasters = [with_strips_joined(raster) for raster in found]
        placing = Placing(rasters, source.size)
        images = [RasterImage(source, raster, limits) for raster in rasters]
        contents = Contents(Keeping.RASTERS, images, lambda: remainder_of(source, rasters, placing))
    if not images:
        raise UnsupportedError("it holds no image")
    limits.check_frames(len(images))
    for image in images:
        limits.check_shape(*image.shape)
    return contents


def note_palettes(source: Source, format_name: str, images: list[Image], limits: Limits) -> None:
    """Only the coding depends on it, so metadata that cannot be read is no obstacle."""
    module = registry.CODED.get(format_name)
    indexable = [p.shape.channels == 1 and p.dtype == np.uint8 for p in images]
    if module is None or not any(indexable):
        return
    with suppress(IwtError):
        for image, able, look in zip(
            images, indexable, module.describe(source, limits), strict=False
        ):
            if able and look.model == "palette" and look.palette is not None:
                image.shades = shades_of(look.palette)
