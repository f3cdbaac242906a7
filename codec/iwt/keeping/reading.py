"""A source file, taken apart by its format."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from iwt import formats
from iwt.container.records import Keeping
from iwt.errors import UnsupportedError
from iwt.formats.base import Unpacked
from iwt.keeping.placing import Placing, with_strips_joined
from iwt.keeping.rasters import RasterPicture, remainder_of
from iwt.layout import Shape
from iwt.limits import Limits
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
