"""Rewrapping one stage: its listings, streams and seals (bitstreams.md, opening and Plan)."""

import zlib
from collections.abc import Iterator

from restorer.bitstreams.filters import filter_stream
from restorer.bitstreams.plan import Listing, Span, Stream, read_plan
from restorer.bitstreams.segments import Bundle, bundle_of_each_segment, pack_segments
from restorer.notation import require

REVERSED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def rewrap(
    plan: bytes,
    bundles: list[tuple[int, bytes]],
    plain: bytes | memoryview,
    outer: bytearray | memoryview,
    log: list[object] | None = None,
) -> None:
    """Write a stage into its outer bytes. A bundle is a count of segments and their corrections."""
    streams, listings = read_plan(plan, log)
    require(
        sum(stream.size for stream in streams) == len(plain),
        "a stage's streams do not add up to its size",
    )
    require(
        sum(len(stream.segment_sizes) for stream in streams) == sum(count for count, _ in bundles),
        "a stage's bundles do not match its segments",
    )
    sealed_spans = [span for stream in streams for span in stream.spans if span.sealed]
    require(
        sum(span.sealed + span.length for span in sealed_spans) <= len(outer),
        "a stage's seals cover more than its outer bytes",
    )
    plain, outer = memoryview(plain), memoryview(outer)
    for listing in listings:
        write_listing(listing, outer)
    segment_bundles = bundle_of_each_segment(bundles, log)
    start = 0
    for stream in streams:
        write_stream(stream, plain[start : start + stream.size], segment_bundles, outer)
        start += stream.size
    for span in sealed_spans:
        write_seal(span, outer)


def region(outer: memoryview, offset: int, length: int) -> memoryview:
    require(0 <= offset <= len(outer) - length, "a plan reaches outside its stage's outer bytes")
    return outer[offset : offset + length]


def write_listing(listing: Listing, outer: memoryview) -> None:
    size = listing.word_size
    table = region(outer, listing.offset, size * len(listing.streams))
    for i, stream in enumerate(listing.streams):
        span = stream.spans[0]
        value = span.length if listing.of_lengths else span.offset
        word = (value % 256**size).to_bytes(size, "big" if listing.big_endian else "little")
        table[i * size : (i + 1) * size] = word


def write_stream(
    stream: Stream, plain: memoryview, bundles: Iterator[Bundle], outer: memoryview
) -> None:
    """Pack a stream's plain bytes, and put them in its spans between the head and the tail."""
    regions = [region(outer, span.offset, span.length) for span in stream.spans]
    total = sum(span.length for span in stream.spans)
    require(total <= len(outer), "a stream's spans overlap")
    room = total - stream.head - stream.tail

    filtered = filter_stream(stream.wrapping, plain)
    packed = pack_segments(stream, filtered, bundles, room)
    if stream.check:
        packed += check_of(stream.wrapping.scheme, filtered)
    if stream.wrapping.is_reversed:
        packed = packed.translate(REVERSED_BYTES)
    require(len(packed) == room, "a stream does not fit its spans")

    joined = bytearray().join(regions)
    joined[stream.head : stream.head + room] = packed
    start = 0
    for target in regions:
        target[:] = joined[start : start + len(target)]
        start += len(target)


def check_of(scheme: str, filtered: memoryview) -> bytes:
    """Give the bytes with which RFC 1950 or RFC 1952 ends a stream. Other schemes have none."""
    if scheme == "zlib":
        return zlib.adler32(filtered).to_bytes(4, "big")
    if scheme == "gzip":
        size = len(filtered) % 2**32
        return zlib.crc32(filtered).to_bytes(4, "little") + size.to_bytes(4, "little")
    return b""


def write_seal(span: Span, outer: memoryview) -> None:
    covered = region(outer, span.offset - span.sealed, span.sealed + span.length)
    region(outer, span.offset + span.length, 4)[:] = zlib.crc32(covered).to_bytes(4, "big")
