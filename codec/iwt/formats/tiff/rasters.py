"""Where the samples of uncompressed pages lie."""

from iwt.basics.limits import Limits
from iwt.errors import UnsupportedError
from iwt.formats.layout import Block, Raster
from iwt.formats.tiff.directories import Structure
from iwt.formats.tiff.pages import Page, Stack, imagej_frames
from iwt.storage.sources import check_range


def strip_offsets(tiff: Structure, page: Page) -> tuple[int, ...]:
    offsets = tiff.numbers(page.directory, page.offsets_tag)
    if 0 in offsets:
        raise UnsupportedError("some of its strips or tiles are left out")
    return offsets


def raster_of(tiff: Structure, stack: Stack, limits: Limits) -> Raster:
    blocks = []
    for frame, page in enumerate(stack.pages):
        for block, offset in zip(page.blocks(frame), strip_offsets(tiff, page), strict=True):
            check_range(tiff.source, offset, block.rows * block.stride)
            blocks.append(block._replace(offset=offset))
    shape = stack.shape
    frames = imagej_frames(tiff)
    if frames > 1 and _has_room(tiff, stack.pages[0], blocks, frames):
        limits.check_frames(frames)
        whole = blocks[0]._replace(rows=shape.height)
        size = whole.rows * whole.stride
        blocks = [whole._replace(offset=whole.offset + n * size, frame=n) for n in range(frames)]
        shape = shape._replace(frames=frames)
    return Raster(shape, stack.form.dtype, stack.form.packing, tuple(blocks))


def _has_room(tiff: Structure, page: Page, blocks: list[Block], frames: int) -> bool:
    """Whether the page is one run of rows, and the file can hold `frames` such runs."""
    start = blocks[0].offset
    end = start + frames * page.form.height * page.stride
    return (
        end <= tiff.source.size
        and not start <= page.directory.span.start < end
        and all(b.offset == start + b.y * b.stride and not b.x + b.channel for b in blocks)
    )
