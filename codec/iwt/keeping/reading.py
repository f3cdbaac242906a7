"""A source file, taken apart by its format."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from iwt import formats
from iwt.container.records import Keeping
from iwt.errors import IwtError, UnsupportedError
from iwt.formats.base import Unpacked
from iwt.keeping.placing import Placing, with_strips_joined
from iwt.keeping.rasters import RasterPicture, remainder_of
from iwt.layout import Shape
from iwt.limits import Limits
from iwt.palettes import shades_of
from iwt.pictures import ArrayPicture, Picture, fewest_dimensions
from iwt.sources import Source


class Contents(NamedTuple):
    keeping: Keeping
    pictures: list[Picture]
    remainder: Callable[[], Iterable[bytes]]


def take_apart(source: Source, format_name: str, limits: Limits) -> Contents:
    """Raises `UnsupportedError` for a file that can only be stored."""
    module = formats.by_name(format_name)
    if module is None:
        raise UnsupportedError(f"iwt does not recode {format_name} files")
    found = module.read(source, limits)
    pictures: list[Picture]
    if isinstance(found, Unpacked):
        pictures = [ArrayPicture(a, fewest_dimensions(Shape(*a.shape))) for a in found.images]
        contents = Contents(Keeping.UNPACKED, pictures, lambda: [found.skeleton])
    else:
        rasters = [with_strips_joined(raster) for raster in found]
        placing = Placing(rasters, source.size)
        pictures = [RasterPicture(source, raster, limits) for raster in rasters]
        contents = Contents(
            Keeping.RASTERS, pictures, lambda: remainder_of(source, rasters, placing)
        )
    if not pictures:
        raise UnsupportedError("it holds no image")
    limits.check_frames(len(pictures))
    for picture in pictures:
        limits.check_shape(*picture.shape)
    return contents


def note_palettes(
    source: Source, format_name: str, pictures: list[Picture], limits: Limits
) -> None:
    """Only the coding depends on it, so metadata that cannot be read is no obstacle."""
    module = formats.by_name(format_name)
    indexable = [p.shape.channels == 1 and p.dtype == np.uint8 for p in pictures]
    if module is None or not any(indexable):
        return
    with suppress(IwtError):
        for picture, able, look in zip(
            pictures, indexable, module.describe(source, limits), strict=False
        ):
            if able and look.model == "palette" and look.palette is not None:
                picture.shades = shades_of(look.palette)
