"""Decodes part of an image, or a small version of it, from only the pieces that hold it."""

from collections.abc import Sequence
from math import prod

import numpy as np

from iwt.basics.grid import Tile
from iwt.basics.planes import reduced
from iwt.basics.samples import Samples
from iwt.basics.thread_pool import ThreadPool, ordered_map
from iwt.container.reader import Archive
from iwt.container.records import ImageRecord
from iwt.images.coding import check_method, fill_tile
from iwt.viewing.shrinking import shrink
from iwt.viewing.views import Cut


def decode_cut(
    archive: Archive, image: ImageRecord, cut: Cut, indexed: bool, pool: ThreadPool
) -> Samples:
    """`indexed` samples are labels, such as a palette's, and are never mixed."""
    method = image.method
    check_method(method)
    smooth = method.transform is not None and not indexed
    # Tiles start on multiples of 2**levels, so they can be reduced apart only that far.
    level = min(cut.reduce, method.levels)
    has_level = method.transform is None or (
        smooth and method.coder == "sp25" and method.transform.variant != "modular"
    )
    decoded_level = level if has_level else 0
    rows, columns = cut.finer(level, image.shape)
    wanted = cut.frames, rows, columns
    shape = len(cut.frames), len(rows), len(columns), image.shape.channels
    archive.limits.check_memory(prod(shape) * image.itemsize)
    out = np.empty(shape, np.dtype(image.dtype).newbyteorder("="))
    share = None if cut.bpp is None else _share(archive, image, cut.bpp)

    def spans(tile: Tile) -> tuple[range, ...]:
        small = (range(s.start >> level, reduced(s.stop, level)) for s in (tile.rows, tile.columns))
        return tile.frames, *small

    def overlaps(tile: Tile) -> list[range]:
        return list(map(overlap, spans(tile), wanted))

    def decode(tile: Tile) -> tuple[Tile, int]:
        size = (reduced(len(span), decoded_level) for span in (tile.rows, tile.columns))
        samples = np.empty((len(tile.frames), *size, shape[3]), out.dtype)
        lost = fill_tile(archive, image, tile, samples, decoded_level, share)
        samples = shrink(samples, level - decoded_level, smooth)
        out[within(overlaps(tile), wanted)] = samples[within(overlaps(tile), spans(tile))]
        return tile, lost

    touched = [tile for tile in image.grid.tiles() if all(overlaps(tile))]
    for tile, lost in ordered_map(decode, touched, min(pool.threads_for(image.grid), len(touched))):
        if lost:
            archive.note_loss(image, tile, lost)
        pool.advance(prod(image.shape) // len(touched))
    return shrink(out, cut.reduce - level, smooth)


def overlap(first: range, second: range) -> range:
    return range(max(first.start, second.start), min(first.stop, second.stop))


def within(spans: Sequence[range], outer: Sequence[range]) -> tuple[slice, ...]:
    """The slices that take `spans` from an array that holds `outer`."""
    pairs = zip(spans, outer, strict=True)
    return tuple(slice(span.start - held.start, span.stop - held.start) for span, held in pairs)


def _share(archive: Archive, image: ImageRecord, bpp: float) -> float:
    """How much of each tile's bytes the rate allows, once the file's head is paid for."""
    pixels = image.shape.frames * image.shape.height * image.shape.width
    budget = bpp * pixels / 8 - archive.head_size / len(archive.directory.images)
    return max(budget, 0) / max(sum(piece.length for layers in image.pieces for piece in layers), 1)
