"""Codes a token, given what a model expects. Each function takes it when encoding, and gives it."""

from iwt.bitstreams.decisions import EVEN, LIKELY, SURE, Decisions
from iwt.bitstreams.deflate import questions as q
from iwt.bitstreams.deflate.blocks import LONGEST, WINDOW, token_size, triple_hash
from iwt.bitstreams.deflate.matching import Matcher
from iwt.bitstreams.deflate.paths import Paths

_RANKED = 1024
"""A distance may be named by its rank among so many earlier places with the same triple."""


class Tokens:
    def __init__(self, decisions: Decisions, plain: bytes) -> None:
        self.misses = 0
        self._decisions, self._plain = decisions, plain
        self._history = 0
        """A bit for each of the last 32 tokens: 1 if it was not the first guess."""
        self._places: dict[int, list[int]] = {}
        self._listed = 0

    def _note(self, is_surprise: bool) -> None:
        self._history = (self._history << 1 | is_surprise) % (1 << 32)

    def guessed(self, matcher: Matcher, at: int, token: int) -> int:
        ask, number, guess = self._decisions.ask, self._decisions.number, matcher.predict(at)
        first, second, far = matcher.first, matcher.second, matcher.first.distance.bit_length()
        kind = 2 if guess else int(first.length > 0)
        size = min(first.length, 10 + first.length.bit_length())
        shape, place, rival = 3 * size + kind, 16 * (3 * min(size, 6) + kind) + far, 0
        if second.length:
            nearer = min(max(far - second.distance.bit_length(), -7), 7)
            rival = 9 + 16 * min(max(second.length - first.length, 0), 3) + nearer
        recent, count = 3 * (self._history & 7) + kind, 3 * self._history.bit_count() + kind
        is_hit = ask(q.HIT, SURE, token == guess, recent, shape, place, 3 * rival + kind, count)
        self._note(not is_hit)
        if is_hit:
            return guess
        self.misses += 1
        matcher.forget_pending()
        if guess and ask(q.LITERAL, EVEN, not token, shape, place, rival):
            return 0
        length, base = token_size(token), max(first.length, 2)
        if first.length and ask(q.SAME_SIZE, EVEN, length == base, kind, shape):
            length = base
        elif base > 3 and ask(q.SHORTER, EVEN, length < base, kind, shape):
            length = base - 1 - number(q.SIZE, 2 * size, base - 1 - length)
        else:
            length = base + 1 + number(q.SIZE, 2 * size + 1, length - base - 1) % LONGEST
        offered = first.distance if length <= base else 0
        return self._match(at, length, offered, 2 * kind + (length < base), token)

    def on_path(self, paths: Paths, longest_first: int, at: int, token: int) -> int:
        ask, options, size = self._decisions.ask, paths.options(at), token_size(token)
        greatest = max(*options, 2)
        if not ask(q.OFFERED, SURE, size <= greatest, greatest.bit_length(), self._history & 1):
            self._note(True)
            size = greatest + 1 + self._decisions.number(q.SIZE, 64, size - greatest - 1) % LONGEST
            return self._match(at, size, 0, 6, token)
        tie_break = -1 if longest_first else 1
        order = sorted(options, key=lambda each: (options[each][0], tie_break * each))
        for rank, option in enumerate(order):
            if rank + 1 == len(order):
                break
            (cost, distance), rival = options[option], order[rank + 1]
            lead, turn = min(options[rival][0] - cost, 7), min(rank, 3)
            is_last_of_step = distance != options.get(option + 1, (0, 0))[1]
            kind = 0 if option == 1 else 1 if option == greatest else 2 + is_last_of_step
            other = 0 if rival == 1 else 1 if rival == greatest else 2 + (rival > option)
            contexts = (
                4 * (8 * lead + min(cost, 7)) + turn,
                4 * (4 * lead + kind) + other,
                2 * (4 * min(option, 24 + option.bit_length()) + kind) + (not lead),
                4 * (4 * greatest.bit_length() + kind) + turn,
                4 * (self._history & 7) + min(lead, 3),
            )
            if ask(q.OPTION, EVEN, size == option, *contexts):
                break
        self._note(rank > 0)
        return 0 if option == 1 else self._match(at, option, options[option][1], 7, token)

    def _match(self, at: int, size: int, offered: int, context: int, token: int) -> int:
        """`offered` is a distance that is likely, or 0. Returns 0 for what cannot be."""
        ask, number, distance = self._decisions.ask, self._decisions.number, token & 0xFFFF
        if not 3 <= size <= min(LONGEST, len(self._plain) - at):
            return 0
        contexts = context, size.bit_length(), offered.bit_length()
        if offered and ask(q.SAME_DISTANCE, EVEN, distance == offered, *contexts):
            distance = offered
        else:
            ranked = self._distances(at, size)
            rank = ranked.index(distance) + 1 if distance in ranked else 0
            rank = number(q.RANK, 2 * size.bit_length() + (not offered), rank)
            if rank > len(ranked):
                return 0
            if rank:
                distance = ranked[rank - 1]
            else:
                distance = number(q.DISTANCE, 0, distance - 1) % WINDOW + 1
        if size == LONGEST:
            size += ask(q.SPELLED_OUT, -LIKELY, token >> 16 > LONGEST, 0)
        return size << 16 | distance

    def _distances(self, at: int, size: int) -> list[int]:
        """From which `size` bytes repeat, nearest first."""
        plain = self._plain
        for place in range(max(self._listed, at - WINDOW), at):
            self._places.setdefault(triple_hash(plain, place), []).append(place)
        self._listed, wanted = at, plain[at : at + size]
        places = self._places.get(triple_hash(plain, at), [])[: -_RANKED - 1 : -1]
        return [at - p for p in places if at - p <= WINDOW and plain.startswith(wanted, p)]
