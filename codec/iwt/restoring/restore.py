"""Gives back the original of an archive.

What only some archives need is imported late, since commands often run on one small file.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import Keeping, OriginalRecord
from iwt.errors import DamagedError, UnsupportedError
from iwt.images.coding import decode_slabs
from iwt.originals.rasters import Remainder
from iwt.originals.remainders import read_remainder
from iwt.originals.space import Space
from iwt.storage.hashing import HashingSink
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Sink, Source

_UNPACKED_FINDS = "guessed-array", "jpeg"
"""Those that lie in no compressed stream."""


def restore(
    archive: Archive, record: OriginalRecord, out: Sink, pool: ThreadPool, in_full: bool = False
) -> None:
    """Write the file to `out`, checked against its hash. That vouches for the samples too, so their
    own hashes are checked only `in_full`."""
    if not record.is_exact:
        import iwt.legacy as legacy

        try:
            legacy.rebuild(archive, record, out, pool)
        except ModuleNotFoundError as error:  # iwt was built from a kit, without its dependencies
            cause = f"iwt 1.0.0 wrote it, and restoring it needs the library {error.name}"
            raise UnsupportedError(f"{cause}, which is not installed") from error
        return
    write_unhashed(archive, record, hashing := HashingSink(out), pool, in_full)
    if archive.damage and not archive.lenient:
        return  # it is cut short, so the hash is not expected to hold
    if out.size != record.size or hashing.sha256() != record.sha256:
        archive.note(DamagedError("damaged: the restored file's hash differs from the original's"))


def write_unhashed(
    archive: Archive, record: OriginalRecord, out: Sink, pool: ThreadPool, with_hashes: bool
) -> None:
    """An exact original, whose own hash the caller must check."""
    if record.keeping == Keeping.STORED:
        with archive.tolerating():
            read_remainder(archive, record, out)
        return
    before, archive.check_hashes = archive.check_hashes, with_hashes or archive.lenient
    try:
        _put_together(archive, record, out, pool)
    finally:
        archive.check_hashes = before


def _put_together(archive: Archive, record: OriginalRecord, out: Sink, pool: ThreadPool) -> None:
    with _gaps_in_place(archive, record, out) as (kept, space):
        _fill_in(archive, kept, space, pool)


def _fill_in(archive: Archive, kept: Remainder, space: Space[Sink], pool: ThreadPool) -> None:
    wrap = archive.directory.wrap
    _write_images(archive, 0, kept, space, pool)
    if wrap and wrap.jpeg:
        from iwt.originals.jpeg_pieces import restore_jpegs

        file = space if archive.directory.nest else space.regions[wrap.envelopes]
        restore_jpegs(archive, wrap.jpeg, file, pool)
    for number, stage in reversed(list(enumerate(wrap.stages if wrap else ()))):
        from iwt.originals.stages import rewrap_stage

        with archive.tolerating():
            outer, plain = space.regions[number : number + 2]
            rewrap_stage(archive, stage, outer, plain, pool)


def _write_images(
    archive: Archive, first: int, kept: Remainder, space: Space[Sink], pool: ThreadPool
) -> None:
    for number, image in enumerate(archive.directory.all_images[first:], first):
        kept.write_image(number, decode_slabs(archive, image, pool), space)


@contextmanager
def without_samples(archive: Archive, record: OriginalRecord) -> Iterator[Source]:
    """What the format describes, though its own samples may be left out."""
    if not record.is_exact:
        import iwt.legacy as legacy

        yield legacy.as_file(archive, record)
        return
    wrap = archive.directory.wrap
    with Scratch() as file, _gaps_in_place(archive, record, file) as (kept, space):
        # What was found inside it may be a part of its metadata, such as a colour profile.
        if nest := archive.directory.nest:
            is_packed = any(kind not in _UNPACKED_FINDS for kind, _ in nest.kinds)
            if is_packed:
                _fill_in(archive, kept, space, ThreadPool(None))
            else:
                _write_images(archive, len(archive.directory.images), kept, space, ThreadPool(None))
        yield space.regions[wrap.envelopes if wrap else 0]


@contextmanager
def _gaps_in_place(
    archive: Archive, record: OriginalRecord, out: Sink
) -> Iterator[tuple[Remainder, Space[Sink]]]:
    wrap = archive.directory.wrap
    sizes = [record.size, *(stage.size for stage in (wrap.stages if wrap else ()))]
    with ExitStack() as stack:
        remainder, *plain = (stack.enter_context(Scratch()) for _ in sizes)
        read_remainder(archive, record, remainder)
        space: Space[Sink] = Space([out, *plain], sizes)
        kept = Remainder(remainder, archive.directory, space.size, archive.limits)
        for region, size in zip(space.regions, sizes, strict=True):
            if region.size < size:
                region.write(size - 1, b"\0")
        kept.write_gaps(space)
        yield kept, space
