"""graphics.md, "Offers" and "Spelling"."""

from typing import NamedTuple

from restorer.images.graphics.canvas import Canvas, Voter, bucket, flags, join

OFFER_ORDER = (0, 5, 1, 6, 2, 3, 4)

# A guess's stance on an offer.
UNKNOWN, IS_COLOUR, IS_FORMER, WAS_REFUSED, DISAGREES = range(5)
# The outcome of the last pixel that went to the offers.
FIRST_OFFER, LATER_OFFER, SPELLED = range(3)


class Guess(NamedTuple):
    colour: int
    former: int
    sureness: int


class Around(NamedTuple):
    """A pixel's first four neighbours."""

    w: int
    n: int
    nw: int
    ne: int


class Offers:
    def __init__(self, canvas: Canvas, widths: list[int]) -> None:
        self.canvas = canvas
        self.widths = widths
        self.outcome = FIRST_OFFER

    def decode_pixel(
        self, guesses: list[Guess | None], around: Around, expected: int | None
    ) -> int:
        """An unknown guess is None. `expected` is None unless the pixel was calm."""
        w, n, nw, ne = around
        known = [guess for g in OFFER_ORDER if (guess := guesses[g])]
        offers = [*(g.colour for g in known), w, n, *(g.former for g in known), ne, nw]
        calm = expected is not None
        refused = set() if expected is None else {expected}
        shape = flags(w == n, n == ne, w == nw, n == nw)
        rank = 0
        for offer in offers:
            if offer in refused:
                continue
            turn = min(rank, 3) + 4 * calm
            tag = join(offer, turn > 0)
            tally = 0
            voters = []
            for g, guess in enumerate(guesses):
                stance = _stance(guess, offer, refused)
                sureness = guess.sureness if guess else 0
                voters.append((g, 8 * sureness + turn, stance))
                tally = 3 * tally + (stance == IS_COLOUR) + 2 * (stance == DISAGREES)
            matches = flags(offer == w, offer == n, offer == nw, offer == ne)
            voters += [
                (7, tally, turn),
                (8, 32 * shape + 8 * self.outcome + turn, matches),
                (9, join(tag, w), tag >> 28),
                (10, join(tag, n), tag >> 28),
                (11, join(join(w, n), ne), join(offer, 0) >> 28),
            ]
            if self.canvas.voted("offer", voters):
                self.outcome = FIRST_OFFER if rank == 0 else LATER_OFFER
                return offer
            refused.add(offer)
            rank += 1
        self.outcome = SPELLED
        return self._spell(around)

    def _spell(self, around: Around) -> int:
        pixel = 0
        drift = 0
        value = 0
        for i, width in enumerate(self.widths):
            shift = sum(self.widths[:i])
            w, n, nw, ne = ((neighbour >> shift) % (1 << width) for neighbour in around)
            median = sorted((w, n, w + n - nw))[1]
            rough = bucket(abs(w - nw) + abs(n - nw) + abs(n - ne))
            last = (w + n) >> 1 if i == 0 else value
            value = 0
            for bits_read, bit in enumerate(reversed(range(width))):
                if bits_read % 4 == 0:
                    prefix = join(16 * value + bit, i)
                    so_far = join(prefix, pixel)
                    node = 1
                middle = value + (1 << bit)
                place = 4 * bit + i
                voters: list[Voter] = [
                    (16, so_far, node),
                    (17, join(so_far, around.w), node),
                    (18, join(so_far, around.n), node),
                    (19, join(join(prefix, w >> 4), n >> 4), node),
                    (20, 64 * rough + place, _side(median + drift - middle)),
                    (21, 64 * bucket(abs(drift)) + place, _side(median + drift - middle)),
                    (22, place, _side(last - middle)),
                    (23, 64 * _side(n + drift - middle) + place, _side(w + drift - middle)),
                ]
                answer = self.canvas.voted("spelled bit", voters)
                value += answer << bit
                node = 2 * node + answer
            pixel += value << shift
            drift = value - median
        return pixel


def _stance(guess: Guess | None, offer: int, refused: set[int]) -> int:
    if guess is None:
        return UNKNOWN
    if guess.colour == offer:
        return IS_COLOUR
    if guess.former == offer:
        return IS_FORMER
    return WAS_REFUSED if guess.colour in refused else DISAGREES


def _side(d: int) -> int:
    return bucket(d) if d >= 0 else 8 + bucket(-d - 1)
