"""PNG and APNG. Samples are as the file has them: indices stay indices, and nothing is scaled."""

from iwt.basics.limits import Limits
from iwt.bitstreams.streams import ZLIB, Span, Stream, Wrapping
from iwt.errors import DamagedError
from iwt.formats.layout import Layout
from iwt.formats.png import chunks
from iwt.formats.png.chunks import Chunk
from iwt.formats.png.description import describe as describe
from iwt.formats.png.outline import DataChunks, Outline
from iwt.storage.sources import Source

_SURPLUS = 1 << 16
"""An image's data may inflate to twice its size, and this much more."""


def matches(head: bytes) -> bool:
    # The rest of the signature shows a transfer in text mode, which `read` reports as damage.
    return head.startswith(chunks.SIGNATURE[:4])


def read(source: Source, limits: Limits) -> Layout:
    outline = Outline(source, limits)
    broken = [chunk for chunk in outline.chunks if not chunks.has_right_crc(source, chunk)]
    for chunk in broken:
        if chunk.kind in (b"PLTE", b"fcTL"):  # nothing else would show a wrong picture
            raise DamagedError(_crc_flaw(chunk))
    rasters, streams, offset, unsealed = [], [], source.size, set(broken)
    for run in outline.runs:
        rasters.append(run.header.raster(offset))
        streams.append(_stream_of(run, unsealed))
        offset += run.header.filtered_size
    in_data = (DamagedError(_crc_flaw(c)) for c in broken if c.kind in (b"IDAT", b"fdAT"))
    flaws = (*map(_crc_flaw, broken[:1]), *outline.flaws)
    return Layout(rasters, streams, (), flaws, next(in_data, outline.break_off))


def check_whole(source: Source, limits: Limits) -> None:
    for _ in chunks.walk(source):
        pass


def _crc_flaw(chunk: Chunk) -> str:
    return f"the PNG {chunk.name} chunk at byte {chunk.start} has a wrong checksum"


def _stream_of(run: DataChunks, unsealed: set[Chunk]) -> Stream:
    spans, size = [], run.header.filtered_size
    for chunk in run.chunks:
        skipped = chunks.NUMBER.size if chunk.kind == b"fdAT" else 0
        sealed = 0 if chunk in unsealed else len(chunk.kind) + skipped
        spans.append(Span(chunk.data_offset + skipped, chunk.length - skipped, sealed))
    wrapping, is_sealed = Wrapping(ZLIB, filter=run.header.filter), all(s.sealed for s in spans)
    return Stream(tuple(spans), wrapping, size, 2 * size + _SURPLUS, is_sealed)
