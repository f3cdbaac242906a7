"""A stage: some bit streams to plain bytes and pieces of an archive, and back."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.basics.thread_pool import ThreadPool
from iwt.bitstreams.rewrapping import rewrap
from iwt.bitstreams.streams import Stream
from iwt.bitstreams.unwrapping import Bundle, Unwrapper
from iwt.container.reader import CORRECTIONS, Archive
from iwt.container.records import Piece, StageRecord
from iwt.container.writer import Writer
from iwt.formats import gzip
from iwt.formats.layout import Listing
from iwt.originals.placing import Hole, merged
from iwt.originals.plans import Plan, read_plan
from iwt.originals.remainders import inflated_whole
from iwt.storage.sources import Sink, Source

GREATEST_RATIO = 100
"""A file that swells more than this on disk must also fit the limit on memory."""
MOST_THREADS = 4
"""Each holds some segments with their tokens."""


class CorrectionWriter(NamedTuple):
    """Where corrections go, when a file is kept and not only looked at."""

    writer: Writer
    effort: str
    pool: ThreadPool


class Stage:
    def __init__(
        self,
        outer: Source,
        plain: Sink,
        corrections_writer: CorrectionWriter | None,
        watch: Callable[[], None],
    ) -> None:
        effort = corrections_writer.effort if corrections_writer else None
        self.unwrapper = Unwrapper(outer, plain, effort, watch)
        self._outer, self._plain, self._corrections_writer = outer, plain, corrections_writer
        self._bundles: list[tuple[int, Piece]] = []

    def unwrap(self, streams: Iterable[Stream]) -> None:
        output = self._corrections_writer
        threads = min(output.pool.threads, MOST_THREADS) if output else 1
        for segments, data in self.unwrapper.unwrap(streams, threads):
            assert output and data is not None
            self._bundles.append((segments, output.writer.add([data])))
            output.pool.advance(0)

    def finish(self, listings: Sequence[Listing] = ()) -> tuple[StageRecord, list[Hole]] | None:
        """With its holes in the outer bytes. None if nothing is kept."""
        done = [stream for stream in self.unwrapper.done if stream]
        if not self._corrections_writer or not done:
            return None
        plan = Plan(done, [])
        is_all = len(done) == len(self.unwrapper.done)
        plan = Plan(done, [each for each in listings if is_all and self._holds(plan, each)])
        deflated = zlib.compress(plan.pack(), wbits=-zlib.MAX_WBITS)
        piece = self._corrections_writer.writer.add([deflated])
        return StageRecord(self._plain.size, piece, self._bundles), merged(plan.holes())

    def _holds(self, plan: Plan, listing: Listing) -> bool:
        table = plan.table(listing)
        return self._outer.read(listing.offset, len(table)) == table


def rewrap_stage(
    archive: Archive, stage: StageRecord, outer: Sink, plain: Source, pool: ThreadPool
) -> None:
    """`outer` has its whole size, and all but its holes."""
    packed = inflated_whole(archive.stream(stage.plan, CORRECTIONS), CORRECTIONS, archive.limits)
    plan = read_plan(packed, outer.size, stage.size, archive.limits)
    for listing in plan.listings:
        outer.write(listing.offset, plan.table(listing))

    def bundles() -> Iterator[Bundle]:
        for segments, piece in stage.bundles:
            archive.limits.check_metadata(piece.length)
            data = None
            with archive.tolerating():
                data = b"".join(archive.stream(piece, CORRECTIONS))
            yield Bundle(segments, data)
            pool.advance(0)

    threads = min(pool.threads, MOST_THREADS, len(stage.bundles))
    rewrap(outer, plain, plan.streams, bundles(), threads, archive.note)


def unzip(zipped: Source, out: Sink, limits: Limits) -> None:
    def watch() -> None:
        if out.size > GREATEST_RATIO * zipped.size:
            limits.check_memory(out.size)

    stage = Stage(zipped, out, None, watch)
    stage.unwrap(gzip.members(zipped, stage.unwrapper.done))
