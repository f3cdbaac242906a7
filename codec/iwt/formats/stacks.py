"""The plainest layout: frames that follow each other, with no padding."""

from math import prod

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.formats.layout import Block, Packing, Raster
from iwt.storage.sources import Source, check_range


def stack(
    source: Source,
    offset: int,
    shape: Shape,
    dtype: str,
    packing: Packing,
    limits: Limits,
    *,
    planar: bool = False,
) -> Raster:
    """With `planar`, each frame holds one channel after another. Rows must end on a byte."""
    limits.check_shape(*shape)
    check_range(source, offset, prod(shape) * packing.bits // 8)
    planes, channels = (shape.channels, 1) if planar else (1, shape.channels)
    height, width = shape.height, shape.width
    stride = width * channels * packing.bits // 8
    starts = range(offset, offset + shape.frames * planes * height * stride, height * stride)
    blocks = tuple(
        Block(start, stride, index // planes, 0, 0, index % planes, height, width, channels)
        for index, start in enumerate(starts)
    )
    return Raster(shape, dtype, packing, blocks)
