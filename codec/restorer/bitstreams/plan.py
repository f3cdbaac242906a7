"""The list of a stage's streams, and of how each was packed (bitstreams.md, Plan)."""

from typing import NamedTuple

from restorer.notation import NeedsNewer, Reader, inflate, require

DEFLATE_SCHEMES = ("deflate", "zlib", "gzip")
LZW_SCHEMES = ("lzw", "old-lzw")
CCITT_SCHEMES = ("ccitt-rle", "group3", "group3-2d", "group4")
OTHER_SCHEMES = ("packbits", "lossless-jpeg", "jpeg-ls", "words")
SCHEMES = (*DEFLATE_SCHEMES, *LZW_SCHEMES, *CCITT_SCHEMES, *OTHER_SCHEMES)

MAX_WIDTH = 2**27
MAX_CHANNELS = 2**16
MAX_RUNS = 7
MAX_SEGMENT = 2**26


class Run(NamedTuple):
    """Filtered rows of one size. A `rows` of 0 stands for as many as there are."""

    rows: int
    row_size: int


class Wrapping(NamedTuple):
    scheme: str
    width: int
    is_reversed: bool
    filter: int
    channels: int
    sample_size: int
    big_endian: bool
    runs: list[Run]
    setup: bytes


class Span(NamedTuple):
    offset: int
    length: int
    sealed: int


class Stream(NamedTuple):
    wrapping: Wrapping
    spans: list[Span]
    head: int
    tail: int
    check: bool
    size: int
    segment_sizes: list[int]


class Listing(NamedTuple):
    offset: int
    word_size: int
    big_endian: bool
    of_lengths: bool
    streams: list[Stream]


class Plan(NamedTuple):
    streams: list[Stream]
    listings: list[Listing]


def read_plan(piece: bytes, log: list[object] | None = None) -> Plan:
    fields = Reader(inflate(piece), log)
    wrappings = [read_wrapping(fields) for _ in range(fields.number("wrapping count", 1))]
    streams = read_streams(fields, wrappings)
    listings = read_listings(fields, streams)
    fields.finish("a plan")
    return Plan(streams, listings)


def read_wrapping(fields: Reader) -> Wrapping:
    scheme = fields.text("scheme")
    if scheme not in SCHEMES:
        raise NeedsNewer(f"the scheme {scheme} is unknown")
    width = fields.number("width", 1 if scheme in CCITT_SCHEMES else 0, MAX_WIDTH)
    is_reversed = fields.number("reversed", 0, 1) == 1
    row_filter = fields.number("filter", 0, 4)
    channels = fields.number("channels", 1, MAX_CHANNELS)
    sample_size = fields.number("sample size")
    require(sample_size in (1, 2, 4, 8), "a wrapping's sample size is not 1, 2, 4 or 8")
    big_endian = fields.number("big_endian", 0, 1) == 1
    runs = []
    for _ in range(fields.number("run count", 0, MAX_RUNS if row_filter else 0)):
        run = Run(fields.number("rows"), fields.number("row size", 2 if row_filter == 1 else 1))
        if row_filter >= 2:
            require(run.row_size % (channels * sample_size) == 0, "a row ends inside a pixel")
        runs.append(run)
    setup = fields.raw("setup", fields.number("setup length"))
    return Wrapping(
        scheme, width, is_reversed, row_filter, channels, sample_size, big_endian, runs, setup
    )


def read_streams(fields: Reader, wrappings: list[Wrapping]) -> list[Stream]:
    count = fields.number("stream count", 1)
    indices = fields.column("wrapping", count)
    span_counts = fields.column("span count", count)
    heads = fields.column("head", count)
    tails = fields.column("tail", count)
    checks = fields.column("check", count)
    sizes = fields.column("size", count)
    cut_counts = fields.column("cut count", count)
    require(max(indices) < len(wrappings), "a stream names a wrapping that the plan lacks")
    require(min(span_counts) >= 1, "a stream has no span")
    require(max(checks) <= 1, "a stream's check is not 0 or 1")
    all_spans = iter(read_spans(fields, sum(span_counts)))
    all_cuts = iter(fields.column("cut", sum(cut_counts)))

    streams = []
    for i in range(count):
        spans = [next(all_spans) for _ in range(span_counts[i])]
        cuts = [next(all_cuts) for _ in range(cut_counts[i])]
        require(sum(cuts) <= sizes[i], "a stream is cut past its end")
        segment_sizes = [*cuts, sizes[i] - sum(cuts)]
        require(max(segment_sizes) <= MAX_SEGMENT, "a segment is too long")
        wrapping = wrappings[indices[i]]
        streams.append(
            Stream(wrapping, spans, heads[i], tails[i], checks[i] == 1, sizes[i], segment_sizes)
        )
    return streams


def read_spans(fields: Reader, count: int) -> list[Span]:
    gaps = [fields.signed("span offset") for _ in range(count)]
    lengths = fields.column("span length", count)
    seals = fields.column("sealed", count)
    spans = []
    end = 0
    for gap, length, sealed in zip(gaps, lengths, seals, strict=True):
        spans.append(Span(end + gap, length, sealed))
        end += gap + length
    return spans


def read_listings(fields: Reader, streams: list[Stream]) -> list[Listing]:
    count = fields.number("listing count")
    names = ("listing offset", "word size", "big_endian", "of_lengths", "first", "streams")
    columns = [fields.column(name, count) for name in names]
    require(sum(columns[-1]) <= 2 * len(streams), "a plan's listings have too many words")
    listings = []
    for offset, word_size, big_endian, of_lengths, first, length in zip(*columns, strict=True):
        require(1 <= word_size <= 8, "a listing's word size is not 1 to 8")
        require(big_endian <= 1 and of_lengths <= 1, "a listing's flag is not 0 or 1")
        require(first + length <= len(streams), "a listing names streams that the plan lacks")
        listed = streams[first : first + length]
        listings.append(Listing(offset, word_size, big_endian == 1, of_lengths == 1, listed))
    return listings
