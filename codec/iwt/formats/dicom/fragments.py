"""Encapsulated pixel data: frames of JPEG, JPEG-LS or RLE, in fragments."""

import struct
from collections.abc import Iterator
from itertools import pairwise

from iwt.basics.limits import Limits
from iwt.bitstreams.streams import PACKBITS, Codestream, Span, Stream, Wrapping
from iwt.errors import TruncatedError, UnsupportedError
from iwt.formats import jpeg
from iwt.formats.dicom.header import Header
from iwt.formats.layout import Block, Layout, Packing, Raster
from iwt.storage.sources import Source

RLE = "1.2.840.10008.1.2.5"
_ITEM = b"\xfe\xff\x00\xe0"
_STARTS = b"\xff\xd8\xff", b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP", b"\xff\x0a", b"\0\0\0\x0cJXL"
_RLE_HEADER = struct.Struct("<16I")

Frames = list[tuple[Span, ...]]


def items_of(source: Source, header: Header) -> Iterator[Span]:
    """Where the file is cut short, what there is of the last, and then `TruncatedError`."""
    offset = header.pixels.offset
    while (head := source.read(offset, 8))[:4] == _ITEM:
        offset, length = offset + 8, int.from_bytes(head[4:], "little")
        yield Span(offset, min(length, source.size - offset))
        offset += length


def frames_of(source: Source, header: Header, flaws: list[str]) -> Frames:
    items: list[Span] = []
    try:
        items += items_of(source, header)
    except TruncatedError:
        flaws.append("its encapsulated DICOM pixel data is cut short")
    fragments = items[1:]  # after the table of offsets
    if header.shape.frames in (1, len(fragments)):
        return [tuple(fragments)] if header.shape.frames == 1 else [(each,) for each in fragments]
    frames: list[list[Span]] = []
    for each in fragments:
        if not frames or source.read(each.offset, min(each.length, 8)).startswith(_STARTS):
            frames.append([])
        frames[-1].append(each)
    return list(map(tuple, frames))


def layout_of(source: Source, header: Header, limits: Limits) -> Layout:
    flaws: list[str] = []
    frames = frames_of(source, header, flaws)
    first = frames[0][0] if frames and frames[0] else Span(0, 0)
    is_jpeg = jpeg.matches(source.read(first.offset, min(first.length, 3)))
    if is_jpeg and not jpeg.is_lossless(source, frames[0]):
        return Layout([], flaws=tuple(flaws), codestreams=[Codestream(each) for each in frames])
    if flaws:
        raise UnsupportedError(flaws[0])
    if not is_jpeg and header.syntax != RLE:
        raise UnsupportedError("its DICOM pixel data is encapsulated in a way that iwt only stores")
    if len(frames) != header.shape.frames or header.bits not in (8, 16, 32):
        raise UnsupportedError("its encapsulated DICOM frames are not those of its header")
    limits.check_shape(*header.shape)
    return (_lossless if is_jpeg else _run_lengths)(source, header, frames)


def _lossless(source: Source, header: Header, frames: Frames) -> Layout:
    streams: list[Stream] = []
    blocks: list[Block] = []
    offset = source.size
    for number, spans in enumerate(frames):
        frame = jpeg.Lossless(source, spans, header.bits // 8)
        if frame.shape[1:] != header.shape[1:]:
            raise UnsupportedError("its JPEG frames are not the size that its header gives")
        blocks += frame.blocks(offset, number)
        streams += frame.streams
        offset += sum(each.size or 0 for each in frame.streams)
    return Layout([Raster(header.shape, header.dtype, frame.packing, tuple(blocks))], streams)


def _run_lengths(source: Source, header: Header, frames: Frames) -> Layout:
    """Each segment is PackBits, and holds one byte of one channel, the highest first."""
    (_, height, width, channels), word = header.shape, header.bits // 8
    streams: list[Stream] = []
    blocks, size = [], height * width
    for frame, spans in enumerate(frames):
        if len(spans) != 1 or spans[0].length < _RLE_HEADER.size:
            raise UnsupportedError("its RLE frames are not one fragment each")
        offset, length, _ = spans[0]
        count, *starts = _RLE_HEADER.unpack(source.read(offset, _RLE_HEADER.size))
        edges = [*starts[:count], length]
        if count != channels * word or len(edges) <= count or edges != sorted(edges):
            raise UnsupportedError("its RLE segments are not those of its header")
        for number, (start, end) in enumerate(pairwise(edges)):
            channel, place = divmod(number, word)
            plain = source.size + size * len(streams)
            byte = word - place if word > 1 else 0
            blocks.append(Block(plain, width, frame, 0, 0, channel, height, width, 1, byte=byte))
            span = Span(offset + start, end - start)
            streams.append(Stream((span,), Wrapping(PACKBITS, width), size, size))
    return Layout([Raster(header.shape, header.dtype, Packing(8), tuple(blocks))], streams)
