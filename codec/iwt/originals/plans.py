"""A stage's plan: its streams, and the tables that list them."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from iwt.basics import fields
from iwt.basics.limits import Limits
from iwt.bitstreams import streams
from iwt.bitstreams.jpeg.ls import LARGEST_SCAN
from iwt.bitstreams.streams import Filter, Span, Unwrapped, Wrapping
from iwt.errors import DamagedError
from iwt.formats.layout import Listing
from iwt.originals.placing import Hole

_WIDEST = 1 << 27
_SEAL_SIZE = 4
_STREAM_FIELDS = "wrapping", "span count", "head", "tail", "check", "size", "cut count"


class Plan(NamedTuple):
    streams: Sequence[Unwrapped]
    listings: Sequence[Listing]

    def holes(self) -> Iterator[Hole]:
        """All that is made again."""
        for stream in self.streams:
            yield from map(Hole._make, stream.holes())
            yield from (Hole(span.end, _SEAL_SIZE) for span in stream.spans if span.sealed)
        yield from (Hole(each.offset, each.word_size * each.streams) for each in self.listings)

    def table(self, listing: Listing) -> bytes:
        listed = self.streams[listing.first : listing.first + listing.streams]
        size, mask = listing.word_size, (1 << 8 * listing.word_size) - 1
        firsts = (stream.spans[0] for stream in listed)
        values = ((span.length if listing.of_lengths else span.offset) & mask for span in firsts)
        return b"".join(v.to_bytes(size, "big" if listing.big_endian else "little") for v in values)

    def pack(self) -> bytes:
        numbers = {w: n for n, w in enumerate(dict.fromkeys(s.wrapping for s in self.streams))}
        out = bytearray(fields.number(len(numbers)) + b"".join(map(_pack_wrapping, numbers)))
        out += fields.number(len(self.streams))
        rows = (
            (numbers[s.wrapping], len(s.spans), s.head, s.tail, s.has_check, s.size, len(s.cuts))
            for s in self.streams
        )
        out += b"".join(map(fields.column, zip(*rows, strict=True)))
        spans, end = [span for stream in self.streams for span in stream.spans], 0
        for offset, length, _ in spans:
            out += fields.signed(offset - end)
            end = offset + length
        out += fields.column(span.length for span in spans)
        out += fields.column(span.sealed for span in spans)
        out += fields.column(cut for stream in self.streams for cut in stream.cuts)
        out += fields.number(len(self.listings))
        return bytes(out) + b"".join(map(fields.column, zip(*self.listings, strict=True)))


def read_plan(data: bytes, outer_size: int, plain_size: int, limits: Limits) -> Plan:
    reader = fields.FieldReader(data)
    count = reader.number("the wrapping count", 1, reader.remaining)
    wrappings = [_read_wrapping(reader, limits) for _ in range(count)]
    count = reader.number("the stream count", 1, reader.remaining // len(_STREAM_FIELDS))
    columns = [fields.read_column(reader, f"a stream's {name}", count) for name in _STREAM_FIELDS]
    kinds, span_counts, _, _, _, sizes, cut_counts = columns
    _require(max(kinds) < len(wrappings) and min(span_counts) > 0 and sum(sizes) == plain_size)
    spans = iter(_read_spans(reader, sum(span_counts), outer_size))
    cuts = iter(fields.read_column(reader, "a cut", sum(cut_counts)))
    found = []
    for kind, span_count, head, tail, check, size, cut_count in zip(*columns, strict=True):
        own, sizes = tuple(islice(spans, span_count)), [*islice(cuts, cut_count)]
        _require(check < 2 and head + tail <= sum(span.length for span in own))
        _require(all(0 <= each <= LARGEST_SCAN for each in (*sizes, size - sum(sizes))))
        found.append(Unwrapped(own, wrappings[kind], head, tail, bool(check), size, tuple(sizes)))
    listings = _read_listings(reader, count, outer_size)
    reader.finish("the layout of the original's compressed data")
    return Plan(found, listings)


def _require(is_sound: bool) -> None:
    if not is_sound:
        raise DamagedError("damaged: the layout of its compressed data does not fit")


def _pack_wrapping(wrapping: Wrapping) -> bytes:
    *numbers, runs = wrapping.filter
    numbers += len(runs), *(number for run in runs for number in run)
    packed = fields.numbers(wrapping.width, wrapping.is_reversed, *numbers)
    return fields.text(wrapping.scheme) + packed + fields.blob(wrapping.setup)


def _read_wrapping(reader: fields.FieldReader, limits: Limits) -> Wrapping:
    scheme, width = reader.text("a scheme"), reader.number("a row's width", 0, _WIDEST)
    is_reversed = reader.flag("the order of bits")
    kind = reader.number("a filter", 0, streams.EXR_FILTER)
    channels = reader.number("a filter's channels", 1, 1 << 16)
    size, big_endian = reader.number("a sample's size", 1, 8), reader.flag("the byte order")
    runs = tuple(
        (reader.number("a row count"), reader.number("a row's size", 1))
        for _ in range(reader.number("the run count", 0, 7 if kind else 0))
    )
    _require(size in (1, 2, 4, 8) and (width > 0 or scheme not in streams.FAX_SCHEMES))
    for _, row_size in runs:
        limits.check_memory(row_size)
        _require(row_size > 1 if kind == streams.PNG_FILTER else row_size % (channels * size) == 0)
    filter = Filter(kind, channels, size, big_endian, runs)
    return Wrapping(scheme, width, is_reversed, filter, reader.blob("a setup"))


def _read_spans(reader: fields.FieldReader, count: int, outer_size: int) -> list[Span]:
    _require(3 * count <= reader.remaining)
    gaps = [reader.signed("a span's distance") for _ in range(count)]
    lengths, seals = (fields.read_column(reader, "a span's size", count) for _ in range(2))
    spans, end, sealed_bytes = [], 0, 0
    for gap, length, sealed in zip(gaps, lengths, seals, strict=True):
        span = Span(end + gap, length, sealed)
        spans.append(span)
        end = span.end
        _require(sealed <= span.offset and end + (_SEAL_SIZE if sealed else 0) <= outer_size)
        if sealed:
            sealed_bytes += sealed + length
    _require(sealed_bytes <= outer_size)
    return spans


def _read_listings(reader: fields.FieldReader, streams: int, outer_size: int) -> list[Listing]:
    count = reader.number("the listing count", 0, reader.remaining // len(Listing._fields))
    columns = [fields.read_column(reader, f"a listing's {n}", count) for n in Listing._fields]
    listings = []
    for offset, size, big_endian, of_lengths, first, listed in zip(*columns, strict=True):
        _require(0 < size <= 8 and max(big_endian, of_lengths) < 2 and first + listed <= streams)
        _require(offset + size * listed <= outer_size)
        listings.append(Listing(offset, size, bool(big_endian), bool(of_lengths), first, listed))
    _require(sum(each.streams for each in listings) <= 2 * streams)
    return listings
