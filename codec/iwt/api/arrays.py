"""Arrays to .iwt bytes, and back."""

import warnings
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iwt.api.damage import REPAIRED, with_repair
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.planes import as_array
from iwt.basics.samples import fewest_dimensions, hashed_bytes, in_byte_order
from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import Directory
from iwt.container.writer import Writer
from iwt.errors import DamagedError, UnsupportedError, VerificationError
from iwt.images.coding import decode_slabs, encode_image
from iwt.images.image import ArrayImage
from iwt.images.options import Options
from iwt.storage.opening import Readable, open_source
from iwt.storage.scratch import Scratch
from iwt.storage.sources import MemorySource
from iwt.transforms.steps import Wavelet
from iwt.viewing.conversions.adapting import Adapter
from iwt.viewing.meaning import as_meant
from iwt.viewing.opening import open_pictures
from iwt.viewing.pictures import HeldPicture, Picture, select_page, stacked_shape, viewed
from iwt.viewing.views import Region, View


def encode(
    array: ArrayLike,
    *,
    effort: str = "normal",
    wavelet: str | Wavelet | None = None,
    variant: str | None = None,
    expansion: str | None = None,
    levels: int | None = None,
    coder: str | None = None,
    colour: str | None = None,
    threads: int | None = None,
    verify: bool = True,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """Compress an array of shape (H, W), (H, W, C) or (N, H, W, C).

    With `verify`, the result is decoded and compared before it is returned.

    >>> ramp = np.arange(12, dtype=np.uint8).reshape(3, 4)
    >>> np.array_equal(decode(encode(ramp)), ramp)
    True
    """
    options = Options(
        effort=effort,
        wavelet=wavelet,
        variant=variant,
        expansion=expansion,
        levels=levels,
        coder=coder,
        colour=colour,
    )
    pool = ThreadPool(threads)
    if isinstance(array, np.ma.MaskedArray):
        raise UnsupportedError("a masked array would lose its mask; encode its data and mask apart")
    image = ArrayImage(as_array(array))
    limits.check_shape(*image.shape)
    with Scratch(in_memory=True) as scratch:
        writer = Writer(scratch)
        data = b"".join(writer.assemble(Directory([encode_image(image, options, writer, pool)])))
    if verify:
        _compare(Archive(MemorySource(data), limits), image, pool)
    return data


def _compare(archive: Archive, image: ArrayImage, pool: ThreadPool) -> None:
    try:
        archive.check_frame()
        for frames, rows, samples in decode_slabs(archive, archive.directory.images[0], pool):
            if not np.array_equal(hashed_bytes(samples), hashed_bytes(image.read(frames, rows))):
                raise VerificationError("verification failed: the samples decode differently")
    except DamagedError as error:
        raise VerificationError(f"verification failed: {error}") from None


def decode(
    data: Readable,
    *,
    reduce: int = 0,
    region: Region | None = None,
    partial: bool = False,
    bpp: float | None = None,
    page: int | None = None,
    threads: int | None = None,
    verify: bool = True,
    limits: Limits = DEFAULT_LIMITS,
    meaning: bool = False,
) -> NDArray[Any]:
    """The array that `data` (bytes, a path or a stream) holds, checked against the stored hash.

    A file's samples come as it has them: palette indices stay indices. With `meaning`, they are
    what the field's own readers give: only the stored bits, signed and scaled, in RGB, and with a
    palette applied. Rows stay in the file's order.

    `page` counts every frame of every image from 0. Without it, images of one shape and type are
    stacked as (N, H, W, C).

    `reduce` halves the size that many times, rounding up. `region` is (x, y, width, height) in the
    full picture. `bpp` stops at that many bits a pixel. These read only what they need, so they are
    checked against checksums but not the hash. `partial` accepts the start of a file, and gives
    the best picture that it holds at the size asked for. Without `verify`, only the checksums of
    the coded bytes are checked.
    """
    view = View(reduce, region, bpp)

    def read(archive: Archive) -> NDArray[Any]:
        archive.check_hashes = verify
        archive.check_readable(view.is_whole)
        return _decode(archive, view, page, meaning, ThreadPool(threads))

    with open_source(data) as opened:
        array, took_parity = with_repair(opened.source, limits, read, partial=partial)
    if took_parity:
        warnings.warn(REPAIRED, RuntimeWarning, stacklevel=2)
    return array


def _decode(
    archive: Archive, view: View, page: int | None, meaning: bool, pool: ThreadPool
) -> NDArray[Any]:
    with open_pictures(archive, pool) as every:
        pictures = select_page(every, page)
        if meaning:
            pictures = viewed([as_meant(each, upright=False) for each in pictures], view)
            pictures = [_in_colours(each, archive.limits) for each in pictures]
        else:
            pictures = viewed(pictures, view)
        shape, dtype = stacked_shape(pictures), pictures[0].dtype
        archive.limits.check_memory(prod(shape) * dtype.itemsize)
        parts = [picture.samples() for picture in pictures]
    samples = np.concatenate(parts) if len(parts) > 1 else parts[0]
    return in_byte_order(samples, dtype.byteorder).reshape(shape)


def _in_colours(picture: Picture, limits: Limits) -> Picture:
    if picture.appearance.model != "palette" and not picture.appearance.unused_channels:
        return picture
    image = Adapter(picture, "an array")
    image.expand_palette()
    limits.check_memory(prod(image.shape) * image.dtype.itemsize)
    return HeldPicture(
        ArrayImage(image.samples(), fewest_dimensions(image.shape)), lambda: image.look
    )
