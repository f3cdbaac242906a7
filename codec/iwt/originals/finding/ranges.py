"""Where in a region the streams, codestreams and rasters of a member lie."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from iwt.bitstreams.joined import Joined
from iwt.bitstreams.jpeg import markers
from iwt.bitstreams.streams import Codestream, Span, Stream, Unwrapped
from iwt.formats.layout import Layout, Raster
from iwt.originals.finding.claims import Range
from iwt.storage.sources import Source


def stream_of(done: Unwrapped, offset: int, like: Stream | None = None) -> Stream:
    """The stream again, now that its end and its size are known."""
    spans = tuple(span._replace(offset=span.offset + offset) for span in done.spans)
    most, is_vouched_for = (like.most, like.is_vouched_for) if like else (done.size, False)
    return Stream(spans, done.wrapping, done.size, most, is_vouched_for)


def ranges_of(taken: Iterable[Stream]) -> Iterator[Range]:
    """With each seal, and the bytes before the span that it covers."""
    for stream in taken:
        for span in stream.spans:
            yield span.offset - span.sealed, span.end + (4 if span.sealed else 0)


def claims_of(file: Source, layout: Layout) -> Iterator[Range]:
    """The bytes of a file that its own format accounts for."""
    for raster in layout.rasters:
        ends = ((block.offset, block.offset + block.rows * block.stride) for block in raster.blocks)
        yield from ((start, min(end, file.size)) for start, end in ends if start < file.size)
    yield from ranges_of(layout.streams)
    yield from (
        (each.offset, each.offset + each.word_size * each.streams) for each in layout.listings
    )
    yield from scans_of(file, layout.codestreams)


def scans_of(source: Source, codestreams: Iterable[Codestream]) -> Iterator[Range]:
    """Their scans, and the segments that those depend on. Other segments may hold other things."""
    shared: set[Range] = set()
    for codestream in codestreams:
        shared.update((span.offset, span.end) for span in codestream.tables)
        data = Joined(source, codestream.spans)
        for marker in markers.walk(data):
            if marker.kind in markers.SETUP:
                end = marker.data_end if marker.kind == markers.SCAN else marker.end
                shared.update(
                    (s.offset, s.end) for s in data.spans_of(marker.start, end - marker.start)
                )
    return iter(shared)


def moved(raster: Raster, offset: int) -> Raster:
    blocks = tuple(block._replace(offset=block.offset + offset) for block in raster.blocks)
    return replace(raster, blocks=blocks)


def moved_codestream(codestream: Codestream, offset: int) -> Codestream:
    def moved(spans: Sequence[Span]) -> tuple[Span, ...]:
        return tuple(span._replace(offset=span.offset + offset) for span in spans)

    return codestream._replace(spans=moved(codestream.spans), tables=moved(codestream.tables))
