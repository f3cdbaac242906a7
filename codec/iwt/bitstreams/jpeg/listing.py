"""The bytes that describe some bands."""

from collections.abc import Iterator, Sequence

from iwt.basics import fields
from iwt.bitstreams.bit_io import as_bytes, as_words
from iwt.bitstreams.jpeg.bands import Band
from iwt.bitstreams.jpeg.headers import MAX_SCANS
from iwt.bitstreams.jpeg.scans import GREATEST_DC, LONGEST_RUN, State
from iwt.bitstreams.streams import Span
from iwt.errors import DamagedError

_LAST_KEY = (1 << 31) - 1


def pack_bands(bands: Sequence[Band]) -> bytes:
    out, end, setup = bytearray(), 0, tuple[Span, ...]()
    for band in bands:
        out += fields.numbers(band.top, band.rows, len(band.setup), len(band.spans))
        for number, span in enumerate(band.setup + band.spans):
            if number < len(band.setup) and setup[number : number + 1] == (span,):
                out.append(0)
            else:
                out += fields.number(span.length) + fields.signed(span.offset - end)
                end = span.end
        out += fields.number(len(band.states))
        for state, quirks in zip(band.states, map(as_words, band.quirks), strict=True):
            if band.top:
                out += fields.numbers(state.begun, state.run)
                out += b"".join(map(fields.signed, state.levels))
            out += fields.number(len(quirks) // 2) + fields.column(quirks[::2])
            out += fields.numbers(*quirks[1::2])
        setup = band.setup
    return bytes(out)


def read_bands(data: bytes, file_size: int) -> Iterator[Band]:
    reader, end, setup = fields.FieldReader(data), 0, tuple[Span, ...]()
    while reader.remaining:
        top, rows = reader.number("a band's top", 0, 8191), reader.number("a band's rows", 1, 8192)
        setup_count = reader.number("a span count", 0, reader.remaining)
        spans = []
        for number in range(setup_count + reader.number("a span count", 0, reader.remaining)):
            may_repeat = number < min(setup_count, len(setup))
            if length := reader.number("a span's length", 0 if may_repeat else 1, file_size):
                spans.append(Span(end + reader.signed("a span's distance"), length))
                end = spans[-1].end
                if not length <= end <= file_size:
                    raise DamagedError("damaged: some JPEG rows lie outside the file")
            else:
                spans.append(setup[number])
        scan_count = reader.number("a scan count", 1, MAX_SCANS)
        states, quirks = zip(*(_read_scan(reader, top) for _ in range(scan_count)), strict=True)
        setup = tuple(spans[:setup_count])
        yield Band(setup, top, rows, states, quirks, tuple(spans[setup_count:]))


def _read_scan(reader: fields.FieldReader, top: int) -> tuple[State, bytes]:
    state = State()
    if top:
        begun, run = reader.number("a begun byte", 1, 255), reader.number("a run", 0, LONGEST_RUN)
        state = State(begun, run, tuple(reader.signed("a DC value", GREATEST_DC) for _ in range(4)))
    count = reader.number("a quirk count", 0, reader.remaining)
    keys = fields.read_column(reader, "a quirk", count)
    values = [reader.number("a quirk's value", 0, LONGEST_RUN) for _ in keys]
    blocks = [key // 4 for key in keys]
    if blocks != sorted(blocks) or len(set(keys)) < len(keys) or max(keys, default=0) > _LAST_KEY:
        raise DamagedError("damaged: the details of a JPEG scan are out of order")
    return state, as_bytes(word for pair in zip(keys, values, strict=True) for word in pair)
