"""From the matcher's predictions to the tokens that were written (deflate.md, Matcher)."""

from restorer.bitstreams.decisions import EVEN, LIKELY, SURE, Decisions
from restorer.bitstreams.deflate.matcher import Matcher
from restorer.bitstreams.deflate.model import CHEAPER, CHEAPER_TWICE, Model
from restorer.bitstreams.deflate.places import NOWHERE, Places
from restorer.bitstreams.deflate.symbols import (
    LITERAL,
    MAX_DISTANCE,
    MAX_LENGTH,
    MIN_LENGTH,
    NO_MATCH,
    Token,
)
from restorer.notation import clamp

# The kinds of prediction.
NOTHING_FOUND, MATCH_DECLINED, MATCH_PREDICTED = 0, 1, 2

MAX_RANKED_PLACES = 1024


class CorrectedMatcher:
    """Gives a segment's tokens under rules 0 to 3. `history` has a one for each recent miss."""

    def __init__(self, model: Model, places: Places, decisions: Decisions, is_exact: bool) -> None:
        self.matcher = Matcher(model, places)
        self.places = places
        self.decisions = decisions
        self.is_exact = is_exact
        self.history = 0

    def start_block(self) -> None:
        matcher = self.matcher
        if matcher.model.rule in (CHEAPER, CHEAPER_TWICE):
            matcher.shortest = 3 + self.decisions.number(25, matcher.shortest) % 8

    def next_token(self, at: int) -> Token:
        token = self.matcher.predict(at)
        if not self.is_exact:
            token = self.correct(at, token)
        if token != LITERAL:
            self.matcher.chains.pass_over(at, token.length)
        return token

    def correct(self, at: int, prediction: Token) -> Token:
        decisions, history = self.decisions, self.history
        first, second = self.matcher.first, self.matcher.second
        if prediction != LITERAL:
            kind = MATCH_PREDICTED
        else:
            kind = NOTHING_FOUND if first == NO_MATCH else MATCH_DECLINED
        size = min(first.length, 10 + first.length.bit_length())
        shape = 3 * size + kind
        place = 16 * (3 * min(size, 6) + kind) + first.distance.bit_length()
        rival = 0
        if second != NO_MATCH:
            longer = clamp(second.length - first.length, 0, 3)
            nearer = clamp(first.distance.bit_length() - second.distance.bit_length(), 7)
            rival = 9 + 16 * longer + nearer

        recent, misses = 3 * (history & 7) + kind, 3 * history.bit_count() + kind
        hit = decisions.ask(34, SURE, recent, shape, place, 3 * rival + kind, misses)
        self.history = (history << 1 | (not hit)) % 2**32
        if hit:
            return prediction

        self.matcher.forget_pending()
        if kind == MATCH_PREDICTED and decisions.ask(35, EVEN, shape, place, rival):
            return LITERAL
        base = max(first.length, 2)
        if first.length and decisions.ask(36, EVEN, kind, shape):
            length = base
        elif base > 3 and decisions.ask(37, EVEN, kind, shape):
            length = base - 1 - decisions.number(38, 2 * size)
        else:
            length = base + 1 + decisions.number(38, 2 * size + 1) % 258
        offered = first.distance if length <= base else 0
        return read_match(self.places, at, length, offered, 2 * kind + (length < base), decisions)


def read_match(
    places: Places, at: int, length: int, offered: int, context: int, decisions: Decisions
) -> Token:
    """Decide the distance of a match, which may be `offered`. An impossible one is a literal."""
    if not MIN_LENGTH <= length <= min(MAX_LENGTH, places.end - at):
        return LITERAL
    if offered and decisions.ask(39, EVEN, context, length.bit_length(), offered.bit_length()):
        distance = offered
    elif rank := decisions.number(40, 2 * length.bit_length() + (not offered)):
        distance = ranked_distance(places, at, length, rank)
        if distance == 0:
            return LITERAL
    else:
        distance = decisions.number(41, 0) % MAX_DISTANCE + 1
    uses_284 = length == MAX_LENGTH and decisions.ask(42, -LIKELY, 0)
    return Token(length, distance, uses_284)


def ranked_distance(places: Places, at: int, length: int, rank: int) -> int:
    """Give the distance to the `rank`-th nearest copy of the bytes at `at`, or else 0."""
    wanted = places.plain[at : at + length]
    q = at
    for _ in range(MAX_RANKED_PLACES):
        q = places.earlier_triple[q]
        if q == NOWHERE or at - q > MAX_DISTANCE:
            break
        if places.plain.startswith(wanted, q):
            rank -= 1
            if rank == 0:
                return at - q
    return 0
