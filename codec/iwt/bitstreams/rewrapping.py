"""Makes streams again from their plain bytes and corrections."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

from iwt.basics.thread_pool import ordered_map
from iwt.bitstreams.decisions import Decisions
from iwt.bitstreams.filters import read_filtered
from iwt.bitstreams.schemes import Check, code_first_bit, code_padding, in_order, scheme_of
from iwt.bitstreams.segments import Segment
from iwt.bitstreams.streams import Unwrapped
from iwt.bitstreams.unwrapping import Bundle
from iwt.errors import DamagedError
from iwt.storage.sources import Sink, Source, Window, crc32

_MISFIT = "damaged: the original's compressed data cannot be rebuilt"


class _Place(NamedTuple):
    stream: Unwrapped
    plain: Source
    start: int
    end: int
    is_first: bool
    is_last: bool


class _PackedSegment(NamedTuple):
    place: _Place
    packed: bytes
    shares_last_byte: bool
    plain: memoryview


def rewrap(
    outer: Sink,
    plain: Source,
    streams: Sequence[Unwrapped],
    bundles: Iterable[Bundle],
    threads: int,
    note: Callable[[DamagedError], None],
) -> None:
    """Fill the streams' holes in `outer`. Unless `note` raises, a stream that does not fit its
    corrections is left unfinished."""
    places = _places(plain, streams)
    jobs = ((list(islice(places, bundle.segments)), bundle) for bundle in bundles)
    writer = None
    for segments in ordered_map(_pack_bundle, jobs, threads):
        for each in segments:
            if each and each.place.is_first:
                writer = _StreamWriter(outer, each.place.stream)
            if not (each and writer and writer.add(each)):
                note(DamagedError(_MISFIT))
                writer = None
    if next(places, None):
        note(DamagedError(_MISFIT))
    for offset, length, sealed in (span for stream in streams for span in stream.spans):
        if sealed:
            crc = crc32(Window(outer, offset - sealed, sealed + length))
            outer.write(offset + length, crc.to_bytes(4))


def _places(plain: Source, streams: Sequence[Unwrapped]) -> Iterator[_Place]:
    offset = 0
    for stream in streams:
        own, edges = Window(plain, offset, stream.size), (0, *accumulate(stream.cuts), stream.size)
        for number, (start, end) in enumerate(pairwise(edges)):
            is_last = number == len(stream.cuts)
            yield _Place(stream, own, start, end, is_first=number == 0, is_last=is_last)
        offset += stream.size


def _pack_bundle(job: tuple[list[_Place], Bundle]) -> list[_PackedSegment | None]:
    """None stands for all segments from the first that does not fit."""
    segments: list[_PackedSegment | None] = []
    try:
        for each in _pack_segments(*job):
            segments.append(each)
    except DamagedError:
        segments.append(None)
    return segments


def _pack_segments(places: list[_Place], bundle: Bundle) -> Iterator[_PackedSegment]:
    schemes = {place.stream.wrapping.scheme for place in places}
    if bundle.data is None or len(places) != bundle.segments or len(schemes) != 1:
        raise DamagedError(_MISFIT)
    decisions, scheme = Decisions(bundle.data), scheme_of(schemes.pop())
    for place in places:
        wrapping = place.stream.wrapping
        history = min(scheme.history(wrapping), place.start)
        plain = read_filtered(wrapping.filter, place.plain, place.start - history, place.end)
        segment = Segment(plain, history, 0 if place.is_first else code_first_bit(decisions, 0))
        packed, end_bit, _, reached = scheme.code(wrapping, decisions, segment, place.start)
        if reached != len(plain):
            raise DamagedError(_MISFIT)
        if place.is_last and (padding := code_padding(decisions, scheme, end_bit, 0)):
            packed = packed[:-1] + bytes([packed[-1] | padding])
        shares = bool(end_bit) and not place.is_last
        yield _PackedSegment(place, packed, shares, memoryview(plain)[history:])


class _StreamWriter:
    """Joins one stream's segments, and spreads them over its holes."""

    def __init__(self, outer: Sink, stream: Unwrapped) -> None:
        self._outer, self._stream = outer, stream
        self._holes = stream.holes()[::-1]
        self._check, self._shared = Check(stream.wrapping.scheme), 0

    def add(self, segment: _PackedSegment) -> bool:
        """Returns whether it fits."""
        packed = bytearray(segment.packed)
        if packed:
            packed[0] |= self._shared
        self._shared = packed.pop() if segment.shares_last_byte else 0
        if self._stream.has_check:
            self._check.update(segment.plain)
            if segment.place.is_last:
                packed += self._check.packed()
        rest = memoryview(in_order(self._stream.wrapping, bytes(packed)))
        while rest and self._holes:
            offset, length = self._holes.pop()
            self._outer.write(offset, rest[:length])
            if length > len(rest):
                self._holes.append((offset + len(rest), length - len(rest)))
            rest = rest[length:]
        return not rest and not (segment.place.is_last and self._holes)
