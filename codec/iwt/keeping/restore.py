"""Gives back the source file of an archive."""

import hashlib
from math import prod

from iwt import formats
from iwt.container.reader import Archive
from iwt.container.records import Keeping, SourceRecord
from iwt.crew import Crew
from iwt.errors import DamagedError, UnsupportedError, VerificationError
from iwt.images import decode_image, decode_slabs
from iwt.keeping.rasters import Remainder
from iwt.keeping.reading import take_apart
from iwt.keeping.remainders import read_remainder
from iwt.limits import Limits
from iwt.pictures import hashed_bytes
from iwt.scratch import Scratch, Store
from iwt.sources import Source, sha256


def restore(archive: Archive, record: SourceRecord, out: Store, crew: Crew) -> None:
    """Write the file to `out`, checked against the stored hashes."""
    if record.keeping == Keeping.STORED:
        with archive.tolerating():
            read_remainder(archive, record, out)
    else:
        with Scratch() as remainder:
            if record.keeping == Keeping.UNPACKED:
                _rebuild(archive, record, remainder, out, crew)
                return
            read_remainder(archive, record, remainder)
            images = archive.directory.images
            kept = Remainder(remainder, images, record.size, archive.limits)
            kept.write_gaps(out)
            for number, image in enumerate(images):
                kept.write_image(number, decode_slabs(archive, image, crew), out)
    if archive.damage and not archive.lenient:
        return  # it is cut short, so the hash is not expected to hold
    if out.size != record.size or sha256(out) != record.sha256:
        archive.note(DamagedError("damaged: the restored file does not have the stored hash"))


def _rebuild(
    archive: Archive, record: SourceRecord, skeleton: Store, out: Store, crew: Crew
) -> None:
    module = formats.by_name(record.format)
    if module is None or not hasattr(module, "rebuild"):
        raise UnsupportedError(f"it needs a newer iwt, which can rebuild {record.format} files")
    limits = archive.limits
    limits.check_metadata(record.remainder_size)
    limits.check_memory(sum(prod(i.shape) * i.itemsize for i in archive.directory.images))
    read_remainder(archive, record, skeleton)
    images = [decode_image(archive, image, crew) for image in archive.directory.images]
    for part in module.rebuild(skeleton.read(0, skeleton.size), images, limits):
        out.write(out.size, part)


def check_against(restored: Source, original: Source, record: SourceRecord, limits: Limits) -> None:
    """Hold a restored file against `original`, by what was promised of it."""
    if record.keeping != Keeping.UNPACKED:
        if sha256(original) != record.sha256:
            raise VerificationError("its bytes differ from the source's")
    elif _content_hash(restored, record, limits) != _content_hash(original, record, limits):
        raise VerificationError("its content differs from the source's")


def check_rebuilt(archive: Archive, record: SourceRecord, rebuilt: Source) -> None:
    """Read a rebuilt file afresh, for when there is no original to hold it against."""
    pictures = take_apart(rebuilt, record.format, archive.limits).pictures
    wholes = (picture.read(*map(range, picture.shape[:2])) for picture in pictures)
    found = [hashlib.sha256(hashed_bytes(samples)).digest() for samples in wholes]
    if found != [image.sha256 for image in archive.directory.images]:
        raise VerificationError("the rebuilt file does not hold the stored samples")


def _content_hash(source: Source, record: SourceRecord, limits: Limits) -> bytes:
    """A hash, so that two large files need not be in memory together."""
    if formats.identify(source) != record.format:
        return b""
    contents = take_apart(source, record.format, limits)
    skeleton = b"".join(contents.remainder())
    canonical = getattr(formats.by_name(record.format), "canonical", None)
    digest = hashlib.sha256(canonical(skeleton, limits) if canonical else skeleton)
    for picture in contents.pictures:
        digest.update(f"{picture.shape} {picture.dtype}".encode())
        digest.update(hashed_bytes(picture.read(*map(range, picture.shape[:2]))))
    return digest.digest()
