"""From an archive's images and remainder to the user's file (originals.md)."""

import hashlib
import io
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, pairwise

import numpy as np

from restorer.bitstreams.stages import rewrap
from restorer.container import CHUNK, Archive
from restorer.directory import Keeping, Original, Wrap
from restorer.images.decoding import decode_image
from restorer.jpeg.pieces import fill_scans
from restorer.notation import Reader, Refusal, inflate, require, unlzma
from restorer.rasters import Bytes, Samples, place_samples, read_layout, spread_kept_bytes

OnProgress = Callable[[float], None]


class NeedsIwt(Refusal):
    """The archive is sound, but it does not hold its original's bytes."""


class Steps:
    """Tells which fraction of the work is done. A step is a tile, a JPEG piece or a stage."""

    def __init__(self, count: int, on_progress: OnProgress | None) -> None:
        self.count = count
        self.done = 0
        self.on_progress = on_progress

    def advance(self) -> None:
        self.done += 1
        if self.on_progress:
            self.on_progress(min(self.done / max(self.count, 1), 1))


def restore(archive: Archive, on_progress: OnProgress | None = None) -> Iterator[bytes]:
    """The original in chunks, or a `.npy` file if the archive holds a bare array.

    The size and the hash are checked after the last chunk: trust none before that.
    """
    original = archive.directory.original
    if original and original.keeping == Keeping.UNPACKED:
        raise NeedsIwt(
            "iwt 1.0.0 kept its content but not its bytes, so iwt itself is needed to restore it; "
            "the kit's `source` folder can build iwt"
        )
    archive.check_pieces()
    if original is None:
        return iter([make_npy(archive, Steps(count_steps(archive), on_progress))])
    if original.keeping == Keeping.STORED:
        steps = Steps(-(-original.size // CHUNK), on_progress)
        return checked(read_remainder(archive, original), original, steps.advance)
    file = rebuild(archive, original, Steps(count_steps(archive), on_progress))
    chunks = (file[start : start + CHUNK].tobytes() for start in range(0, len(file), CHUNK))
    return checked(chunks, original)


def checked(
    chunks: Iterable[bytes], original: Original, on_chunk: Callable[[], None] | None = None
) -> Iterator[bytes]:
    digest = hashlib.sha256()
    size = 0
    for chunk in chunks:
        size += len(chunk)
        require(size <= original.size, "the result is longer than the original was")
        digest.update(chunk)
        yield chunk
        if on_chunk:
            on_chunk()
    require(size == original.size, "the result is shorter than the original was")
    require(digest.digest() == original.hash, "the result does not have the original's hash")


def count_steps(archive: Archive) -> int:
    count = sum(len(image.tiles) for image in archive.directory.images)
    wrap = archive.directory.wrap
    if wrap:
        count += len(wrap.jpeg_pieces) + len(wrap.stages)
    return count


def read_remainder(archive: Archive, original: Original) -> Iterator[bytes]:
    """The remainder in chunks, since a stored file may be larger than the memory."""
    piece = original.remainder
    if original.block_numbers:
        chunks = read_blocks(archive, original)
    elif original.is_deflated:
        chunks = inflate_chunks(archive.read_chunks(piece.offset, piece.length))
    else:
        chunks = archive.read_chunks(piece.offset, piece.length)
    size = 0
    for chunk in chunks:
        size += len(chunk)
        require(size <= original.remainder_size, "the remainder has the wrong size")
        yield chunk
    require(size == original.remainder_size, "the remainder has the wrong size")


def read_blocks(archive: Archive, original: Original) -> Iterator[bytes]:
    """The blocks of the remainder of a `FILX` or `FILZ` record."""
    saved = sum(n // 2 for n in original.block_numbers)
    fits = original.remainder.length == original.remainder_size - saved
    require(fits, "the remainder's blocks do not add up to its piece")
    offset = original.remainder.offset
    for index, n in enumerate(original.block_numbers):
        size = min(original.block_size, original.remainder_size - index * original.block_size)
        length = size - n // 2
        require(length > 0, "a block of the remainder is empty")
        data = archive.read_at(offset, length)
        offset += length
        if length == size:
            yield data
        elif n % 2:
            yield unlzma(data, size)
        else:
            yield inflate(data, size)


def inflate_chunks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Inflates deflate data without holding all of it."""
    inflater = zlib.decompressobj(wbits=-15)
    try:
        for chunk in chunks:
            yield inflater.decompress(chunk, CHUNK)
            while inflater.unconsumed_tail and not inflater.eof:
                yield inflater.decompress(inflater.unconsumed_tail, CHUNK)
            require(not inflater.unused_data, "bytes follow the end of deflate data")
        yield inflater.flush()
    except zlib.error:
        raise Refusal("deflate data is damaged") from None
    require(inflater.eof, "deflate data is cut short")


def rebuild(archive: Archive, original: Original, steps: Steps) -> Bytes:
    """The original of an archive whose keeping is `RASTERS`."""
    wrap = archive.directory.wrap
    remainder = Reader(b"".join(read_remainder(archive, original)), archive.log)
    blob = remainder.blob("description")
    descriptions, regions = read_layout(blob, archive.directory.images, wrap is not None)
    # The space is the original, and then the plain bytes of each stage.
    sizes = [original.size]
    if wrap:
        sizes += [stage.size for stage in wrap.stages]
    require(sum(sizes) <= sys.maxsize, "it claims a size that no memory can hold")
    space = spread_kept_bytes(remainder.rest(), regions, sum(sizes))
    for number, description in enumerate(descriptions):
        place_samples(description, read_samples(archive, number, steps), space)
    if wrap:
        fill_holes(archive, wrap, space.data, sizes, steps)
    return space[: original.size]


def read_samples(archive: Archive, number: int, steps: Steps) -> Samples:
    def layers(tile: int) -> list[bytes]:
        return [archive.read(piece) for piece in archive.head.layers[number][tile]]

    return decode_image(archive.directory.images[number], layers, archive.log, steps.advance)


def fill_holes(
    archive: Archive, wrap: Wrap, space: memoryview, sizes: list[int], steps: Steps
) -> None:
    """Writes JPEG scans and bit streams. `sizes` are those of the original and of each stage."""
    files = [space[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]
    jpeg_file = space if archive.directory.nest else files[wrap.envelopes]
    for piece in wrap.jpeg_pieces:
        fill_scans(archive.read(piece), wrap.jpeg_weights, jpeg_file, archive.log)
        steps.advance()
    for number, stage in reversed(list(enumerate(wrap.stages))):
        bundles = [(segments, archive.read(piece)) for segments, piece in stage.bundles]
        rewrap(archive.read(stage.plan), bundles, files[number + 1], files[number], archive.log)
        steps.advance()


def make_npy(archive: Archive, steps: Steps) -> bytes:
    """NumPy's file of the array that an archive without a `FILE` record holds."""
    require(len(archive.directory.images) == 1, "it has several images, but no file")
    image = archive.directory.images[0]
    words = read_samples(archive, 0, steps).astype(f"{image.type[0]}u{image.size}", copy=False)
    file = io.BytesIO()
    np.save(file, words.view(image.type).reshape(image.shape), allow_pickle=False)
    return file.getvalue()
