"""TIFF's LZW. The usual encoder is greedy; where it clears its table is learnt."""

from iwt.basics.logistic import LOGIT_LIMIT
from iwt.bitstreams import segments
from iwt.bitstreams.base import Scheme
from iwt.bitstreams.bit_io import BitSink, BitSource, as_bytes, as_words
from iwt.bitstreams.decisions import EVEN, LIKELY, Decisions
from iwt.bitstreams.segments import Kernel, Outcome, Reading, Request, Segment, Settings, Status
from iwt.bitstreams.streams import Wrapping

CLEAR, END, FIRST, FULL = 256, 257, 258, 4096
_GREEDY, _CLEARS, _CODE, _ENDING = range(48, 52)
_MOST_CLEARS = 256


def _width(entries: int, is_old: int) -> int:
    """`entries` counts the one that the next code completes."""
    return min((entries - is_old).bit_length(), 12)


def _read(settings: Settings, request: Request) -> Reading:
    (is_old,) = settings
    source = BitSource(request.packed, request.bit, high_first=not is_old)
    plain, status = bytearray(), None
    codes: list[int] = []
    entries: list[tuple[int, int]] = [(0, 1)] * FIRST
    while status is None:
        at, width = len(plain), _width(len(entries), is_old)
        code = source.peek(width)
        if source.bit + width > 8 * len(request.packed):
            status = Status.EXHAUSTED
        elif code not in (CLEAR, END) and at >= request.most:
            status = Status.ENDED
        elif code >= len(entries):
            status = Status.INVALID
        elif max(at, len(codes)) >= segments.LONGEST_SEGMENT:
            status = Status.TOO_LONG
        else:
            codes.append(source.take(width))
            if code == END:
                status = Status.ENDED
            elif code == CLEAR:
                status = Status.CUT if request.want <= at < request.most else None
                del entries[FIRST:]
            else:
                start, size = entries[code]
                plain += plain[start : start + size - 1]
                plain.append(code if code < CLEAR else plain[start + size - 1])
                if len(entries) < FULL:
                    entries.append((at, size + 1))
    return Reading(status, source.bit, bytes(plain), as_bytes(codes), b"")


def _code(settings: Settings, decisions: Decisions, segment: Segment) -> Outcome:
    (is_old,) = settings
    plain, at, out = segment.plain, segment.start, BitSink(segment.bit, high_first=not is_old)
    codes, sizes, clears, is_first = iter(as_words(segment.tokens)), [1] * FIRST, 0, True
    table: dict[tuple[int, int], int] = {}
    while clears < _MOST_CLEARS:
        code = next(codes, FULL)
        if at < len(plain):
            greedy = plain[at]
            while at + sizes[greedy] < len(plain) and (greedy, plain[at + sizes[greedy]]) in table:
                greedy = table[greedy, plain[at + sizes[greedy]]]
            if is_first:  # most streams start with a clear code
                prior, context = -LIKELY, 1
            elif len(sizes) >= FULL - 8:  # writers differ in how full they let the table get
                prior, context = EVEN, len(sizes)
            else:
                prior, context = LOGIT_LIMIT, 0
            if decisions.ask(_GREEDY, prior, code == greedy, context):
                code = greedy
            elif decisions.ask(_CLEARS, LIKELY, code == CLEAR, 0):
                code = CLEAR
            elif (code := decisions.number(_CODE, 0, code) % len(sizes)) in (CLEAR, END):
                break
        else:
            ending = decisions.number(_ENDING, clears > 0, {END: 0, CLEAR: 2}.get(code, 1))
            if ending == 1:
                break
            code = CLEAR if ending else END
        out.put(code, _width(len(sizes), is_old))
        is_first = False
        if code == END:
            break
        if code == CLEAR:
            table, sizes, clears = {}, sizes[:FIRST], clears + 1
            continue
        at, clears = min(at + sizes[code], len(plain)), 0
        if len(sizes) < FULL:
            if at < len(plain):
                table.setdefault((code, plain[at]), len(sizes))
            sizes.append(sizes[code] + 1)
    return out.outcome(at if clears < _MOST_CLEARS else -1)


_KERNEL = Kernel("lzw", _read, _code)


class Lzw(Scheme):
    def __init__(self, is_old: bool) -> None:
        self.high_first = not is_old
        self._settings = (int(is_old),)

    def read(self, wrapping: Wrapping, request: Request, before: Reading | None) -> Reading:
        return _KERNEL.read(self._settings, request)

    def code(
        self, wrapping: Wrapping, decisions: Decisions, segment: Segment, offset: int
    ) -> Outcome:
        return _KERNEL.code(self._settings, decisions, segment)
