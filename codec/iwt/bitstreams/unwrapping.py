"""Turns streams into plain bytes and corrections."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from iwt.basics.limits import MAX_BUNDLE_SEGMENTS
from iwt.basics.thread_pool import ordered_map
from iwt.bitstreams import streams
from iwt.bitstreams.decisions import Decisions
from iwt.bitstreams.filters import Unfilter
from iwt.bitstreams.joined import Joined
from iwt.bitstreams.schemes import Check, code_first_bit, code_padding, in_order, scheme_of
from iwt.bitstreams.segments import Reading, Request, Segment, Status
from iwt.bitstreams.streams import Span, Stream, Unwrapped, Wrapping
from iwt.errors import DamagedError, TruncatedError, UnsupportedError
from iwt.storage.sources import Sink, Source

_BUNDLE_PACKED, _BUNDLE_PLAIN = 1 << 18, 1 << 23
_SHORTEST_SEGMENT = 1 << 20
_FIRST_WINDOW, _WIDEST_WINDOW = 1 << 17, 1 << 26
_OFTEN_UNUSUAL = {
    **dict.fromkeys(streams.FAX_SCHEMES, "CCITT"),
    streams.LOSSLESS_JPEG: "lossless JPEG",
    streams.JPEG_LS: "JPEG-LS",
}
"""Other readers may make sense of such a stream where iwt cannot."""
WRONG_CHECKSUM = "the checksum of its compressed data is wrong"


class Bundle(NamedTuple):
    """The corrections of some segments that follow each other."""

    segments: int
    data: bytes | None
    """None if it is lost."""


class _Task(NamedTuple):
    wrapping: Wrapping
    segment: Segment
    offset: int
    is_first: bool
    end_bit: int | None
    """Of a stream's last segment."""


class _Declined(Exception):
    """A stream cannot be modelled, and nothing of it has been written."""


class Unwrapper:
    """Adds the plain bytes of streams that lie in `outer` to the end of `plain`.

    Without an `effort`, it makes no corrections: that serves for looking. `watch` is called
    whenever there are more plain bytes, and may raise.
    """

    def __init__(
        self, outer: Source, plain: Sink, effort: str | None, watch: Callable[[], None]
    ) -> None:
        self.done: list[Unwrapped | None] = []
        """None for a stream that cannot be modelled."""
        self.reason = ""
        """Why not, for the first of those."""
        self.has_wrong_checksum = False
        self._outer, self._plain, self._effort, self._watch = outer, plain, effort, watch

    def unwrap(self, found: Iterable[Stream], threads: int) -> Iterator[Bundle]:
        """The next of `found` is asked for only once the last is in `done`."""
        tasks = (task for stream in found for task in self._tried(stream))
        if self._effort is None:
            for _ in tasks:
                pass
        else:
            yield from ordered_map(self._corrections, _bundled(tasks), threads)

    def _tried(self, stream: Stream) -> Iterator[_Task]:
        try:
            if stream.wrapping.scheme != streams.ZSTD:
                yield from self._segments(stream)
            elif self._effort:
                raise _Declined("its Zstandard compression cannot be reproduced byte for byte")
            else:
                self._inflate_zstd(stream)
        except _Declined as refusal:
            self.done.append(None)
            self.reason = self.reason or str(refusal)

    def _segments(self, stream: Stream) -> Iterator[_Task]:
        wrapping, packed = stream.wrapping, Joined(self._outer, stream.spans)
        scheme, check = scheme_of(wrapping.scheme), Check(wrapping.scheme)
        is_zlib = wrapping.scheme == streams.ZLIB
        head = _zlib_head(in_order(wrapping, packed.read(0, 2))) if is_zlib else 0
        unfilter, want = Unfilter(wrapping.filter), _segment_size(stream, packed)
        position, size = 8 * head, 0
        window = _WIDEST_WINDOW if wrapping.scheme == streams.JPEG_LS else _FIRST_WINDOW
        sizes: list[int] = []
        reading: Reading | None = None
        while not reading or reading.status == Status.CUT:
            before, kept = reading, scheme.history(wrapping)
            history = before.plain[-kept:] if before and kept else b""
            most = max(stream.most - size, 0)
            while True:
                data = in_order(wrapping, packed.read(position // 8, window))
                request = Request(data, position % 8, history, b"", want, most)
                reading = scheme.read(wrapping, request, before)
                can_widen = len(data) == window and window < _WIDEST_WINDOW
                if reading.status != Status.EXHAUSTED or not can_widen:
                    break
                window *= 4
            plain = memoryview(reading.plain)[len(history) :]
            _check_status(stream, reading.status, size + len(plain), is_begun=bool(sizes))
            check.update(plain)
            for rows in unfilter.undo(plain):
                self._append(rows)
            used = -(-reading.end_bit // 8)
            parsed = data[:used], reading.tokens, reading.blocks
            segment = Segment(reading.plain, len(history), position % 8, *parsed)
            end_bit = None if reading.status == Status.CUT else reading.end_bit % 8
            yield _Task(wrapping, segment, size, not sizes, end_bit)
            sizes.append(len(plain))
            position, size = position - position % 8 + reading.end_bit, size + len(plain)
            window = max(2 * used, _FIRST_WINDOW)
        self._append(unfilter.rest())
        self._close(stream, packed, check, head, -(-position // 8), sizes)

    def _close(
        self, stream: Stream, packed: Joined, check: Check, head: int, end: int, sizes: list[int]
    ) -> None:
        expected = check.packed()
        found = in_order(stream.wrapping, packed.read(end, len(expected)))
        if len(found) < len(expected) and stream.size is None:
            raise TruncatedError("truncated: it ends inside a checksum")
        if found != expected and len(found) == len(expected):
            if not stream.is_vouched_for:
                raise DamagedError(f"damaged: {WRONG_CHECKSUM}")
            self.has_wrong_checksum = True
        has_check = bool(expected) and found == expected
        spans, size = stream.spans, packed.size
        if stream.size is None:
            size = end + len(expected)
            spans = (Span(spans[0].offset, size),)
        tail = size - end - (len(expected) if has_check else 0)
        cuts = tuple(sizes[:-1])
        self.done.append(Unwrapped(spans, stream.wrapping, head, tail, has_check, sum(sizes), cuts))

    def _append(self, plain: bytes | memoryview) -> None:
        if len(plain):
            self._plain.write(self._plain.size, plain)
            self._watch()

    def _inflate_zstd(self, stream: Stream) -> None:
        import imagecodecs

        packed, unfilter = Joined(self._outer, stream.spans), Unfilter(stream.wrapping.filter)
        try:
            data = in_order(stream.wrapping, packed.read(0, packed.size))
            plain = bytes(imagecodecs.zstd_decode(data, out=stream.most))
        except (RuntimeError, ValueError):
            raise DamagedError("damaged: its compressed data does not decompress") from None
        _check_status(stream, Status.ENDED, len(plain), is_begun=False)
        for rows in unfilter.undo(plain):
            self._append(rows)
        self._append(unfilter.rest())
        self.done.append(Unwrapped(stream.spans, stream.wrapping, 0, 0, False, len(plain), ()))

    def _corrections(self, tasks: list[_Task]) -> Bundle:
        assert self._effort
        decisions, scheme = Decisions(), scheme_of(tasks[0].wrapping.scheme, self._effort)
        for wrapping, segment, offset, is_first, end_bit in tasks:
            if not is_first:
                code_first_bit(decisions, segment.bit)
            if scheme.code(wrapping, decisions, segment, offset).reached != len(segment.plain):
                raise UnsupportedError(f"its {wrapping.scheme} data is written in an unusual way")
            if end_bit is not None:
                code_padding(decisions, scheme, end_bit, segment.packed[-1] if end_bit else 0)
        return Bundle(len(tasks), decisions.finish())


def _bundled(tasks: Iterable[_Task]) -> Iterator[list[_Task]]:
    bundle: list[_Task] = []
    packed = plain = 0
    for task in tasks:
        if bundle and bundle[0].wrapping.scheme != task.wrapping.scheme:
            yield bundle
            bundle, packed, plain = [], 0, 0
        bundle.append(task)
        packed, plain = packed + len(task.segment.packed), plain + len(task.segment.plain)
        if packed >= _BUNDLE_PACKED or plain >= _BUNDLE_PLAIN or len(bundle) == MAX_BUNDLE_SEGMENTS:
            yield bundle
            bundle, packed, plain = [], 0, 0
    if bundle:
        yield bundle


def _zlib_head(header: bytes) -> int:
    """Its size. RFC 1950 asks for deflate, a multiple of 31, and here no preset dictionary."""
    if len(header) < 2 or header[0] & 0x8F != 8 or int.from_bytes(header) % 31 or header[1] & 32:
        raise DamagedError("damaged: its compressed data has no zlib header")
    return len(header)


def _segment_size(stream: Stream, packed: Joined) -> int:
    """Long enough that what each segment costs is slight beside its packed bytes."""
    # At its fastest levels zlib hashes only some places, and a segment cannot know which.
    is_fast_zlib = stream.wrapping.scheme == streams.ZLIB and packed.read(1, 1) < b"\x80"
    if is_fast_zlib or stream.size is None:
        return _BUNDLE_PLAIN
    ratio = stream.size // max(packed.size, 1)
    return min(max(_BUNDLE_PACKED * ratio, _SHORTEST_SEGMENT), _BUNDLE_PLAIN)


def _check_status(stream: Stream, status: int, size: int, is_begun: bool) -> None:
    """Only deflate must reach an end of its own. The others are done once they have their size."""
    name = stream.wrapping.scheme
    has_ended = status == Status.ENDED or name not in streams.DEFLATE_SCHEMES
    is_complete = has_ended and status != Status.TOO_LONG and size >= (stream.size or 0)
    if status == Status.CUT or is_complete:
        return
    if status == Status.TOO_LONG or name in _OFTEN_UNUSUAL:
        reason = "it decompresses to far more than its header claims"
        if name in _OFTEN_UNUSUAL:
            reason = f"its {_OFTEN_UNUSUAL[name]} data is damaged or written in an unusual way"
        raise UnsupportedError(reason) if is_begun or stream.size is None else _Declined(reason)
    if status == Status.INVALID:
        raise DamagedError("damaged: its compressed data does not decompress")
    if status == Status.EXHAUSTED and stream.size is None:
        raise TruncatedError("truncated: its compressed data ends too early")
    raise DamagedError("damaged: its compressed data holds too few samples, or ends too early")
