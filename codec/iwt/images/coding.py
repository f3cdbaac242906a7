"""One image: its tiles to pieces of a container, and back."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from math import prod

import numpy as np

from iwt.basics.grid import Tile
from iwt.basics.samples import Samples, Slab, hashed_bytes
from iwt.basics.shapes import Shape
from iwt.basics.thread_pool import ThreadPool, ordered_map
from iwt.container.method import Method
from iwt.container.reader import Archive
from iwt.container.records import ImageRecord
from iwt.container.writer import Writer
from iwt.errors import DamagedError, UnsupportedError
from iwt.images.choosing import choose
from iwt.images.forms.selection import decode_formed, encode_formed, level_needed
from iwt.images.image import Image
from iwt.images.options import COLOURS, MIXTURE_COLOURS, Options
from iwt.images.parts.selection import IMAGE_CODERS
from iwt.transforms.catalogue import is_known


def encode_image(image: Image, options: Options, writer: Writer, pool: ThreadPool) -> ImageRecord:
    method, grid = choose(image, options)
    digest = hashlib.sha256()

    def tile_samples() -> Iterator[Samples]:
        for tile in grid.tiles():
            if tile.columns.start == 0:
                slab = image.read(tile.frames, tile.rows)
                digest.update(hashed_bytes(slab))
            yield slab[:, :, tile.columns.start : tile.columns.stop]

    coded = ordered_map(
        lambda t: encode_formed(t, method, image.hints), tile_samples(), pool.threads_for(grid)
    )
    pieces, is_extended = [], False
    for tile, (layers, extends) in zip(grid.tiles(), coded, strict=True):
        is_extended |= extends
        pieces.append([writer.add([layer]) for layer in layers])
        pool.advance(tile.pixels * image.shape.channels)
    used = replace(method, is_extended=is_extended)
    return ImageRecord(grid, image.dimensions, image.dtype.str, used, digest.digest(), pieces)


def decode_slabs(
    archive: Archive, image: ImageRecord, pool: ThreadPool, into: Samples | None = None
) -> Iterator[Slab]:
    """The slabs, top to bottom. They are right only once the last has been taken without an error.

    They are views of `into`, if that is given. A lenient archive notes damage instead of raising.
    """
    check_method(image.method)
    _, _, width, channels = image.shape
    dtype = np.dtype(image.dtype).newbyteorder("=")

    def jobs() -> Iterator[tuple[Tile, Slab]]:
        for tile in image.grid.tiles():
            if tile.columns.start == 0:
                frames, rows = tile.frames, tile.rows
                if into is None:
                    shape = len(frames), len(rows), width, channels
                    archive.limits.check_memory(prod(shape) * dtype.itemsize)
                    samples = np.empty(shape, dtype)
                else:
                    samples = into[frames.start : frames.stop, rows.start : rows.stop]
                slab = Slab(frames, rows, samples)
            yield tile, slab

    def decode(job: tuple[Tile, Slab]) -> tuple[Tile, Slab, int]:
        tile, slab = job
        out = slab.samples[:, :, tile.columns.start : tile.columns.stop]
        return tile, slab, fill_tile(archive, image, tile, out)

    digest, whole = hashlib.sha256(), archive.check_hashes
    for tile, slab, lost in ordered_map(decode, jobs(), pool.threads_for(image.grid)):
        if lost:
            archive.note_loss(image, tile, lost)
            whole = False
        pool.advance(tile.pixels * channels)
        if tile.columns.stop == width:
            if whole:
                digest.update(hashed_bytes(slab.samples))
            yield slab
    if whole and digest.digest() != image.sha256:
        archive.note(DamagedError("damaged: the decoded image's hash differs from the original's"))


def fill_tile(
    archive: Archive,
    image: ImageRecord,
    tile: Tile,
    out: Samples,
    level: int = 0,
    share: float | None = None,
) -> int:
    """Fill `out` with the tile halved `level` times, from at most a `share` of its bytes.

    Returns how many layers it lacks, if damage that the archive tolerates cost any.
    """
    lengths = [piece.length for piece in image.pieces[tile.number]]
    budget = sum(lengths) if share is None else int(min(share, 1) * sum(lengths))
    affordable = 1 + sum(end < budget for end in accumulate(lengths))
    wanted = min(len(lengths) - level, affordable)
    layers, cut = archive.read_layers(image, tile, wanted)
    finer = level_needed(layers[0], image.method, level) if layers else level
    if finer < level:
        wanted = min(len(lengths) - finer, affordable)
        layers, cut = archive.read_layers(image, tile, wanted)
    lost = len(layers) < wanted
    excess = sum(map(len, layers)) - budget
    embedded = image.method.coder == "spiht"
    if excess > 0 and (embedded or len(layers) > 1):
        cut = layers.pop()[:-excess]
    cut = cut if embedded else b""
    shape = Shape(len(tile.frames), len(tile.rows), len(tile.columns), image.shape.channels)
    while layers or cut:
        try:
            decode_formed(layers, cut, shape, image.method, level, out)
            break
        except DamagedError as error:
            if cut:
                cut = b""
            elif archive.lenient:
                layers, lost = layers[:-1], True
            else:
                raise DamagedError(f"{error.cause}, in {archive.name(image, tile)}") from None
    else:
        out[...] = 0
    return len(lengths) - len(layers) if lost else 0


def decode_image(archive: Archive, image: ImageRecord, pool: ThreadPool) -> Samples:
    archive.limits.check_memory(prod(image.shape) * image.itemsize)
    samples = np.empty(image.shape, np.dtype(image.dtype).newbyteorder("="))
    for _ in decode_slabs(archive, image, pool, samples):
        pass
    return samples


def check_method(method: Method) -> None:
    colours = COLOURS if method.transform else MIXTURE_COLOURS
    for name, known in (
        (method.coder, method.coder in IMAGE_CODERS),
        (method.colour, method.colour in colours),
        (method.transform, method.transform is None or is_known(method.transform)),
    ):
        if not known:
            raise UnsupportedError(f"it needs a newer iwt, which knows {name}")
    if method.coder == "spiht" and method.transform and method.transform.variant != "lifting":
        raise DamagedError("damaged: SPIHT goes only with lifting")
