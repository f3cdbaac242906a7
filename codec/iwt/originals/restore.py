"""Gives back the original of an archive."""

import hashlib
from math import prod

from iwt.basics.limits import Limits
from iwt.basics.samples import hashed_bytes
from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import Keeping, OriginalRecord
from iwt.errors import DamagedError, UnsupportedError, VerificationError
from iwt.formats import registry
from iwt.images.coding import decode_image, decode_slabs
from iwt.originals.contents import take_apart
from iwt.originals.rasters import Remainder
from iwt.originals.remainders import read_remainder
from iwt.storage.scratch import Scratch, Store
from iwt.storage.sources import Source, sha256


def restore(archive: Archive, record: OriginalRecord, out: Store, pool: ThreadPool) -> None:
    """Write the file to `out`, checked against the stored hashes."""
    if record.keeping == Keeping.STORED:
        with archive.tolerating():
            read_remainder(archive, record, out)
    else:
        with Scratch() as remainder:
            if record.keeping == Keeping.UNPACKED:
                _rebuild(archive, record, remainder, out, pool)
                return
            read_remainder(archive, record, remainder)
            images = archive.directory.images
            kept = Remainder(remainder, images, record.size, archive.limits)
            kept.write_gaps(out)
            for number, image in enumerate(images):
                kept.write_image(number, decode_slabs(archive, image, pool), out)
    if archive.damage and not archive.lenient:
        return  # it is cut short, so the hash is not expected to hold
    if out.size != record.size or sha256(out) != record.sha256:
        archive.note(DamagedError("damaged: the restored file does not have the stored hash"))


def _rebuild(
    archive: Archive, record: OriginalRecord, skeleton: Store, out: Store, pool: ThreadPool
) -> None:
    module = registry.COMPRESSED.get(record.format)
    if module is None:
        raise UnsupportedError(f"it needs a newer iwt, which can rebuild {record.format} files")
    limits = archive.limits
    limits.check_metadata(record.remainder_size)
    limits.check_memory(sum(prod(i.shape) * i.itemsize for i in archive.directory.images))
    read_remainder(archive, record, skeleton)
    images = [decode_image(archive, image, pool) for image in archive.directory.images]
    for part in module.rebuild(skeleton.read(0, skeleton.size), images, limits):
        out.write(out.size, part)


def check_restores(written: Source, original: Source, limits: Limits, pool: ThreadPool) -> None:
    """Raise `VerificationError` unless the archive gives `original` back."""
    try:
        archive = Archive(written, limits)
        archive.check_frame()
        assert archive.directory.original
        with Scratch() as restored:
            restore(archive, archive.directory.original, restored, pool)
            check_against(restored, original, archive.directory.original, limits)
    except (DamagedError, UnsupportedError, VerificationError) as error:
        raise VerificationError(f"verification failed: {error.cause}") from None


def check_against(
    restored: Source, original: Source, record: OriginalRecord, limits: Limits
) -> None:
    """Hold a restored file against `original`, by what was promised of it."""
    if record.keeping != Keeping.UNPACKED:
        if sha256(original) != record.sha256:
            raise VerificationError("its bytes differ from the source's")
    elif _content_hash(restored, record, limits) != _content_hash(original, record, limits):
        raise VerificationError("its content differs from the source's")


def check_rebuilt(archive: Archive, record: OriginalRecord, rebuilt: Source) -> None:
    """Read a rebuilt file afresh, for when there is no original to hold it against."""
    images = take_apart(rebuilt, record.format, archive.limits).images
    wholes = (image.read(*map(range, image.shape[:2])) for image in images)
    found = [hashlib.sha256(hashed_bytes(samples)).digest() for samples in wholes]
    if found != [image.sha256 for image in archive.directory.images]:
        raise VerificationError("the rebuilt file does not hold the stored samples")


def _content_hash(source: Source, record: OriginalRecord, limits: Limits) -> bytes:
    """A hash, so that two large files need not be in memory together."""
    if registry.identify(source) != record.format:
        return b""
    contents = take_apart(source, record.format, limits)
    skeleton = b"".join(contents.remainder())
    if contents.keeping == Keeping.UNPACKED:
        skeleton = registry.COMPRESSED[record.format].canonical(skeleton, limits)
    digest = hashlib.sha256(skeleton)
    for image in contents.images:
        digest.update(f"{image.shape} {image.dtype}".encode())
        digest.update(hashed_bytes(image.read(*map(range, image.shape[:2]))))
    return digest.digest()
