"""Gives back the original of an archive."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from iwt.basics.limits import Limits
from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import Keeping, OriginalRecord
from iwt.errors import DamagedError, UnsupportedError, VerificationError
from iwt.images.coding import decode_slabs
from iwt.originals import skeletons
from iwt.originals.jpeg_pieces import restore_jpegs
from iwt.originals.rasters import Remainder
from iwt.originals.remainders import read_remainder
from iwt.originals.space import Space
from iwt.originals.stages import rewrap_stage
from iwt.storage.scratch import Scratch, Store
from iwt.storage.sources import Source, sha256


def restore(archive: Archive, record: OriginalRecord, out: Store, pool: ThreadPool) -> None:
    """Write the file to `out`, checked against the stored hashes."""
    if record.keeping == Keeping.UNPACKED:
        skeletons.rebuild(archive, record, out, pool)
        return
    if record.keeping == Keeping.STORED:
        with archive.tolerating():
            read_remainder(archive, record, out)
    else:
        _put_together(archive, record, out, pool)
    if archive.damage and not archive.lenient:
        return  # it is cut short, so the hash is not expected to hold
    if out.size != record.size or sha256(out) != record.sha256:
        archive.note(DamagedError("damaged: the restored file does not have the stored hash"))


def _put_together(archive: Archive, record: OriginalRecord, out: Store, pool: ThreadPool) -> None:
    wrap = archive.directory.wrap
    with _gaps_in_place(archive, record, out) as (kept, space):
        for number, image in enumerate(archive.directory.images):
            kept.write_image(number, decode_slabs(archive, image, pool), space)
        if wrap and wrap.jpeg:
            restore_jpegs(archive, wrap.jpeg, space.regions[wrap.envelopes], pool)
        for number, stage in reversed(list(enumerate(wrap.stages if wrap else ()))):
            with archive.tolerating():
                outer, plain = space.regions[number : number + 2]
                rewrap_stage(archive, stage, outer, plain, pool)


@contextmanager
def without_samples(archive: Archive, record: OriginalRecord) -> Iterator[Source]:
    """What the format describes, as far as the remainder holds it."""
    if record.keeping == Keeping.UNPACKED:
        yield skeletons.as_file(archive, record)
        return
    wrap = archive.directory.wrap
    with Scratch() as file, _gaps_in_place(archive, record, file) as (_, space):
        yield space.regions[wrap.envelopes if wrap else 0]


@contextmanager
def _gaps_in_place(
    archive: Archive, record: OriginalRecord, out: Store
) -> Iterator[tuple[Remainder, Space[Store]]]:
    wrap = archive.directory.wrap
    sizes = [record.size, *(stage.size for stage in (wrap.stages if wrap else ()))]
    with ExitStack() as stack:
        remainder, *plain = (stack.enter_context(Scratch()) for _ in sizes)
        read_remainder(archive, record, remainder)
        space: Space[Store] = Space([out, *plain], sizes)
        kept = Remainder(remainder, archive.directory, space.size, archive.limits)
        for region, size in zip(space.regions, sizes, strict=True):
            region.write(max(size - 1, 0), b"\0"[:size])
        kept.write_gaps(space)
        yield kept, space


def check_restores(written: Source, original: Source, limits: Limits, pool: ThreadPool) -> None:
    """Raise `VerificationError` unless the archive gives `original` back."""
    try:
        archive = Archive(written, limits)
        archive.check_frame(in_full=True)
        assert archive.directory.original
        with Scratch() as restored:
            restore(archive, archive.directory.original, restored, pool)
        check_against(archive, archive.directory.original, original)
    except (DamagedError, UnsupportedError, VerificationError) as error:
        raise VerificationError(f"verification failed: {error.cause}") from None


def check_against(archive: Archive, record: OriginalRecord, original: Source) -> None:
    """Hold `original` against what a sound archive promises."""
    if sha256(original) == record.sha256:
        return
    if record.keeping != Keeping.UNPACKED:
        raise VerificationError("its bytes differ from the source's")
    if not skeletons.has_content(archive, record, original):
        raise VerificationError("its content differs from the source's")
