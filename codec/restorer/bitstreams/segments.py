"""From a stream's filtered bytes to its packed bytes (bitstreams.md, Segments and bundles)."""

from collections.abc import Iterator
from typing import NamedTuple

from restorer.bitstreams.bits import BitWriter
from restorer.bitstreams.ccitt import row_size, write_ccitt
from restorer.bitstreams.decisions import LIKELY, Decisions
from restorer.bitstreams.deflate.blocks import write_deflate
from restorer.bitstreams.deflate.model import Model, read_model
from restorer.bitstreams.deflate.symbols import MAX_DISTANCE
from restorer.bitstreams.lzw import write_lzw
from restorer.bitstreams.packbits import write_packbits
from restorer.bitstreams.plan import CCITT_SCHEMES, DEFLATE_SCHEMES, LZW_SCHEMES, Stream, Wrapping
from restorer.bitstreams.words import write_words
from restorer.jpeg.lossless import write_lossless
from restorer.jpeg.ls import write_ls
from restorer.notation import require

LOWEST_BIT_FIRST = (*DEFLATE_SCHEMES, "old-lzw")
# No row of lossless JPEG is longer: 65535 pixels of four components, each of two bytes.
MAX_LOSSLESS_ROW = 65535 * 4 * 2


class Segment(NamedTuple):
    """Where a segment lies in its stream's filtered bytes. It is logged before its decisions."""

    start: int
    end: int


class Bundle:
    """What the segments of a bundle share: a decision decoder, a scheme and deflate's model."""

    def __init__(self, corrections: bytes, log: list[object] | None) -> None:
        self.decisions = Decisions(corrections, log)
        self.scheme: str | None = None
        self.model: Model | None = None


def bundle_of_each_segment(
    bundles: list[tuple[int, bytes]], log: list[object] | None
) -> Iterator[Bundle]:
    for segment_count, corrections in bundles:
        bundle = Bundle(corrections, log)
        for _ in range(segment_count):
            yield bundle


def pack_segments(
    stream: Stream, filtered: memoryview, bundles: Iterator[Bundle], room: int
) -> bytearray:
    """Write a stream's segments, each with the next of `bundles`, and join them."""
    scheme = stream.wrapping.scheme
    packed = bytearray()
    ends_inside_byte = False
    start = 0
    for index, size in enumerate(stream.segment_sizes):
        bundle = next(bundles)
        require(bundle.scheme in (None, scheme), "a bundle has segments of two schemes")
        bundle.scheme = scheme
        decisions = bundle.decisions
        segment = Segment(start, start + size)
        if decisions.log is not None:
            decisions.log.append(segment)

        place = 0 if index == 0 else decisions.number(0, 0) % 8
        shared = packed.pop() if ends_inside_byte else 0
        bits = BitWriter(scheme in LOWEST_BIT_FIRST, place, room - len(packed))
        write_segment(stream.wrapping, filtered, segment, bundle, bits)
        filler = 0
        if index == len(stream.segment_sizes) - 1 and decisions.ask(1, -LIKELY, 0):
            filler = decisions.number(2, bits.used)
        ends_inside_byte = bits.used > 0
        data = bits.finish(filler)
        if shared:
            require(data, "an empty segment starts inside a byte")
            data[0] |= shared
        packed += data
        start = segment.end
    return packed


def write_segment(
    wrapping: Wrapping, filtered: memoryview, segment: Segment, bundle: Bundle, bits: BitWriter
) -> None:
    """Hand a segment to its scheme, with as much history as that scheme sees."""
    scheme, width, setup = wrapping.scheme, wrapping.width, wrapping.setup
    decisions = bundle.decisions
    before = filtered[: segment.start]
    data = bytes(filtered[segment.start : segment.end])
    if scheme in DEFLATE_SCHEMES:
        bundle.model = read_model(decisions, bundle.model)
        write_deflate(bundle.model, bytes(before[-MAX_DISTANCE:]), data, decisions, bits)
    elif scheme in LZW_SCHEMES:
        write_lzw(scheme == "old-lzw", data, decisions, bits)
    elif scheme == "packbits":
        write_packbits(width, data, segment.start, decisions, bits)
    elif scheme in CCITT_SCHEMES:
        write_ccitt(scheme, width, bytes(before[-row_size(width) :]), data, decisions, bits)
    elif scheme == "lossless-jpeg":
        history = bytes(before[-MAX_LOSSLESS_ROW:])
        bits.write_bytes(write_lossless(setup, width, history, data, segment.start, decisions))
    elif scheme == "jpeg-ls":
        require(len(data) == len(filtered), "a JPEG-LS stream has more than one segment")
        bits.write_bytes(write_ls(setup, width, data))
    else:
        bits.write_bytes(write_words(setup, width, data))
