"""PackBits. Writers differ in where they end a packet, so that is learnt from what lies ahead."""

from iwt.bitstreams.base import Scheme
from iwt.bitstreams.bit_io import as_bytes, as_words
from iwt.bitstreams.decisions import EVEN, SURE, Decisions
from iwt.bitstreams.segments import Kernel, Outcome, Reading, Request, Segment, Settings, Status
from iwt.bitstreams.streams import Wrapping

_NO_OPERATION, _MOST_IDLE, _LONGEST = 128, 255, 128
_IDLES, _IS_RUN, _GOES_ON = range(56, 59)


def _size_of(header: int) -> int:
    return header + 1 if header < _NO_OPERATION else 257 - header


def _read(_: Settings, request: Request) -> Reading:
    """A token is a packet's header, above which is the count of empty packets before it."""
    packed, plain, tokens, end, idle = request.packed, bytearray(), [], 0, 0
    status = Status.ENDED
    while len(plain) < request.most and status == Status.ENDED:
        at = end + idle
        header = packed[at] if at < len(packed) else 0
        following = at + 1 + (_size_of(header) if header < _NO_OPERATION else 1)
        if len(plain) >= request.want:
            status = Status.CUT
        elif header == _NO_OPERATION:
            idle += 1
            if idle > _MOST_IDLE:
                status = Status.INVALID
        elif following > len(packed):
            status = Status.EXHAUSTED
        else:
            repeats = 1 if header < _NO_OPERATION else _size_of(header)
            plain += packed[at + 1 : following] * repeats
            tokens.append(idle << 8 | header)
            end, idle = following, 0
    return Reading(status, 8 * end, bytes(plain), as_bytes(tokens), b"")


def _run(ahead: bytes) -> int:
    return len(ahead[:3]) - len(ahead[:3].lstrip(ahead[:1]))


def _outlook(ahead: bytes) -> int:
    """Of the rest of a row."""
    run = _run(ahead)
    if run == 2:
        return 4 + _run(ahead[2:])
    return 7 + len(ahead) if run == 1 and len(ahead) <= 2 else run


def _code(settings: Settings, decisions: Decisions, segment: Segment) -> Outcome:
    width, column = settings
    plain, at, row, out = segment.plain, segment.start, max(width, 1), bytearray()
    tokens, left, before = iter(as_words(segment.tokens)), row - column % row, 0
    while at < len(plain):
        idle, header = divmod(next(tokens, 0), 256)
        is_busy = decisions.ask(_IDLES, SURE, not idle, 0)
        idle = 0 if is_busy else decisions.number(_IDLES, 1, idle) % (_MOST_IDLE + 1)
        most, before = min(_LONGEST, len(plain) - at), 0 if left == row else before
        outlook = _outlook(plain[at : at + min(left, 5)])
        is_run = _run(plain[at : at + 2]) == 2 and decisions.ask(
            _IS_RUN, EVEN, header > _NO_OPERATION, outlook, 8 * outlook + before
        )
        pairs = 0  # that a literal packet has taken in
        for size in range(1, most + 1):
            left = left - 1 or row
            if size == most or (is_run and plain[at + size] != plain[at]):
                break
            if is_run and size == 1:
                continue
            outlook = 10 if left == row else _outlook(plain[at + size : at + size + min(left, 5)])
            outlook, count = 2 * outlook + is_run, 1 if size == 1 else max(size - 122, 0)
            prior, goes_on = SURE if outlook == 2 else EVEN, size < _size_of(header)
            contexts = outlook, 8 * outlook + count, 4 * outlook + min(pairs, 3)
            if not decisions.ask(_GOES_ON, prior, goes_on, *contexts):
                break
            pairs += not is_run and plain[at + size] == plain[at + size - 1]
        out += bytes([_NO_OPERATION] * idle + [257 - size if is_run else size - 1])
        out += plain[at : at + (1 if is_run else size)]
        before, at = 1 + 2 * is_run + (size == _LONGEST), at + size
    return Outcome(bytes(out), 0, 0, at)


_KERNEL = Kernel("packbits", _read, _code)


class PackBits(Scheme):
    def read(self, wrapping: Wrapping, request: Request, before: Reading | None) -> Reading:
        return _KERNEL.read((), request)

    def code(
        self, wrapping: Wrapping, decisions: Decisions, segment: Segment, offset: int
    ) -> Outcome:
        return _KERNEL.code((wrapping.width, offset % max(wrapping.width, 1)), decisions, segment)
