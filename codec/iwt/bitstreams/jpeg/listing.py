"""The bytes that describe some bands."""

from collections.abc import Iterator, Sequence

from iwt.basics import fields
from iwt.bitstreams.bit_io import as_bytes, as_words
from iwt.bitstreams.jpeg.bands import Band
from iwt.bitstreams.jpeg.headers import MAX_SCANS
from iwt.bitstreams.jpeg.scans import LONGEST_RUN, State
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
                end = span.offset + span.length
        out += fields.number(len(band.states))
        for state, quirks in zip(band.states, map(as_words, band.quirks), strict=True):
            if band.top:
                out += fields.numbers(*state[:2]) + b"".join(map(fields.signed, state.levels))
            out += fields.number(len(quirks) // 2) + fields.column(quirks[::2])
            out += fields.numbers(*quirks[1::2])
        setup = band.setup
    return bytes(out)


def read_bands(data: bytes, file_size: int) -> Iterator[Band]:
    reader, end, setup = fields.FieldReader(data), 0, tuple[Span, ...]()
    while reader.remaining:
        top, rows = reader.number("a band's top", 0, 8191), reader.number("a band's rows", 1, 8192)
        counts, spans = [reader.number("a span count", 0, reader.remaining) for _ in range(2)], []
        for number in range(sum(counts)):
            may_repeat = number < min(counts[0], len(setup))
            if length := reader.number("a span's length", not may_repeat, file_size):
                spans.append(Span(end + reader.signed("a span's distance"), length))
                end = spans[-1].offset + length
                if not length <= end <= file_size:
                    raise DamagedError("damaged: a band lies outside the file")
            else:
                spans.append(setup[number])
        scans = [
            _read_scan(reader, top) for _ in range(reader.number("a scan count", 1, MAX_SCANS))
        ]
        setup, (states, quirks) = tuple(spans[: counts[0]]), zip(*scans, strict=True)
        yield Band(setup, top, rows, states, quirks, tuple(spans[counts[0] :]))


def _read_scan(reader: fields.FieldReader, top: int) -> tuple[State, bytes]:
    state = State()
    if top:
        begun, run = reader.number("a begun byte", 1, 255), reader.number("a run", 0, LONGEST_RUN)
        state = State(begun, run, tuple(reader.signed("a DC value", 16383) for _ in range(4)))
    keys = fields.read_column(
        reader, "a quirk", reader.number("a quirk count", 0, reader.remaining)
    )
    values = [reader.number("a quirk's value", 0, LONGEST_RUN) for _ in keys]
    blocks = [key // 4 for key in keys]
    if blocks != sorted(blocks) or len(set(keys)) < len(keys) or max(keys, default=0) > _LAST_KEY:
        raise DamagedError("damaged: a scan's quirks are out of order")
    return state, as_bytes(word for pair in zip(keys, values, strict=True) for word in pair)
