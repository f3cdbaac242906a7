"""Reads the archives of fidelity `content` that 1.0.0 wrote: images, and a skeleton.

Only `iwt.restoring` calls it, and only these: `rebuild`, `as_file` and `has_content`.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from math import prod
from typing import Protocol

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples, hashed_bytes
from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import ImageRecord, OriginalRecord
from iwt.errors import DamagedError, UnsupportedError, VerificationError
from iwt.formats import registry
from iwt.formats.layout import Layout
from iwt.images.coding import decode_image
from iwt.images.image import Image
from iwt.legacy import png, tiff
from iwt.originals.contents import take_apart
from iwt.originals.remainders import read_remainder
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Sink, Source

_ROWS_AT_ONCE = 256


class _Rebuilder(Protocol):
    def rebuild(self, skeleton: bytes, images: list[Samples], limits: Limits, /) -> Iterator[bytes]:
        """The file in parts. Any error comes before the first of them."""

    def read(self, file: Source, limits: Limits, /) -> Layout:
        """With the images that 1.0.0 saw."""

    def as_file(self, skeleton: bytes, limits: Limits, /) -> Source:
        """For its format to describe."""

    def fits(self, skeleton: bytes, file: Source, limits: Limits, /) -> bool:
        """Whether a file holds the same, apart from its compressed data."""


_REBUILDERS: dict[str, _Rebuilder] = {"png": png, "tiff": tiff}


def rebuild(archive: Archive, record: OriginalRecord, out: Sink, pool: ThreadPool) -> None:
    """Other libraries compress it, so it is read back."""
    rebuilder, skeleton = _open(archive, record)
    records = archive.directory.images
    archive.limits.check_memory(sum(prod(image.shape) * image.itemsize for image in records))
    images = [decode_image(archive, image, pool) for image in records]
    for part in rebuilder.rebuild(skeleton, images, archive.limits):
        out.write(out.size, part)
    del images
    if not archive.damage and not has_content(archive, record, out):
        raise VerificationError("the rebuilt file does not have the original's pixels and metadata")


def as_file(archive: Archive, record: OriginalRecord) -> Source:
    rebuilder, skeleton = _open(archive, record)
    return rebuilder.as_file(skeleton, archive.limits)


def has_content(archive: Archive, record: OriginalRecord, file: Source) -> bool:
    rebuilder, skeleton = _open(archive, record)
    if registry.identify(file) != record.format:
        return False
    with suppress(DamagedError, UnsupportedError):
        if rebuilder.fits(skeleton, file, archive.limits):
            with take_apart(file, record.format, archive.limits, read=rebuilder.read) as contents:
                images, records = contents.images, archive.directory.images
                return len(images) == len(records) and all(map(_is_same, images, records))
    return False


def _is_same(image: Image, record: ImageRecord) -> bool:
    digest, rows = hashlib.sha256(), range(image.shape.height)
    for frame in range(image.shape.frames):
        for top in rows[::_ROWS_AT_ONCE]:
            part = image.read(range(frame, frame + 1), rows[top : top + _ROWS_AT_ONCE])
            digest.update(hashed_bytes(part))
    return image.shape == record.shape and digest.digest() == record.sha256


def _open(archive: Archive, record: OriginalRecord) -> tuple[_Rebuilder, bytes]:
    if record.format not in _REBUILDERS:
        raise UnsupportedError(f"it needs a newer iwt, which can rebuild {record.format} files")
    archive.limits.check_metadata(record.remainder_size)
    with Scratch() as skeleton:
        read_remainder(archive, record, skeleton)
        return _REBUILDERS[record.format], skeleton.read(0, skeleton.size)
