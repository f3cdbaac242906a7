"""The colour model of graphics parts: stretches, calm pixels, offers and spelling."""

from collections import namedtuple
from itertools import product

from plain_decoder.decisions import bucket, flags, join

Copy = namedtuple("Copy", "distance streak")
Memory = namedtuple("Memory", "check colour former place streak changes")
Guess = namedtuple("Guess", "colour former sureness")
NEIGHBOURS = sorted(
    ((v, u) for v, u in product(range(-8, 1), range(-8, 9)) if v < 0 or u < 0),
    key=lambda site: (site[0] ** 2 + site[1] ** 2, -site[0], site[1]),
)
FACTORS = [0x9E3779B97F4A7C15 ** (k + 1) % 2**64 for k in range(30)]


class Colours:
    def __init__(self, canvas, widths):
        self.canvas, self.widths, self.p, self.pitch = canvas, widths, canvas.pixels, canvas.pitch
        self.above = [Copy(self.pitch, 0)] * canvas.width
        self.memories, self.outcome = {}, 0

    def row(self, start):
        canvas, p, pitch, above = self.canvas, self.p, self.pitch, self.above
        x, run, left = 0, 0, Copy(above[0].distance, 0)
        while x < canvas.width:
            at = start + x
            if run and run % 32 == 0 and x + 32 <= canvas.width and self.is_open(at, x, left):
                if canvas.plain("stretch", 258 + bucket(run // 32)):
                    p[at : at + 32] = [p[at - 1]] * 32
                    run, x = run + 32, x + 32
                    continue
                run = 0
            up, copies = at - pitch, (left, above[x])
            down = all(p[q] == p[q - pitch] for q in (at - 2, at - 1, up - 1, up, up + 1, up + 2))
            across = all(p[q] == p[q - 1] for q in (at - 2, at - 1, up, up + 1, up + 2))
            expected = p[up] if down else p[at - 1] if across else p[at - left.distance]
            doubted = any(c.streak >= 2 and p[at - c.distance] != expected for c in copies)
            calm = not doubted and (down or across or left.streak >= 64)
            context = 2 + 128 * down + 64 * across + 8 * bucket(run >> 1)
            context += bucket(max(c.streak for c in copies))
            if calm and canvas.plain("calm" if down or across else "trusted copy", context):
                p[at], run = expected, run + 1
                if not down and not across:
                    above[x] = left
            else:
                run = 0
                above[x] = left = self.busy(at, copies, [expected] if calm else [])
            x += 1

    def is_open(self, at, x, left):
        for i in range(32):
            far = [d for d, streak in (left, self.above[x + i]) if streak >= 2 and d >= 32]
            if any(
                self.p[at + i - d] != self.p[at - 1] for d in (self.pitch, 2 * self.pitch, *far)
            ):
                return False
        return True

    def busy(self, at, copies, refused):
        p = self.p
        near = [p[at + v * self.pitch + u] for v, u in NEIGHBOURS[:30]]
        keys, found = [], []
        for t, order in enumerate((30, 12, 6, 3, 2)):
            total = sum(near[k] * FACTORS[k] for k in range(order)) % 2**64
            slot, check = (t, total >> (64 - self.canvas.bits)), (total >> 24) % 65536 | 1
            memory = self.memories.get(slot)
            keys.append((slot, check))
            found.append(memory if memory and memory.check == check else None)
        guesses = [m and Guess(m.colour, m.former, 4 * bucket(m.streak) + m.changes) for m in found]
        guesses += [Guess(p[at - d], p[at - d], bucket(streak)) for d, streak in copies]
        colour = p[at] = self.offer(guesses, near[:4], refused)
        for (slot, check), m in zip(keys, found, strict=True):
            if not m:
                new = Memory(check, colour, colour, at, 0, 0)
            elif m.colour == colour:
                new = m._replace(place=at, streak=min(m.streak + 1, 255))
            else:
                new = Memory(check, colour, m.colour, at, 0, min(m.changes + 1, 3))
            self.memories[slot] = new
        good = [c for c in copies if p[at - c.distance] == colour]
        best = max(good, key=lambda c: c.streak, default=None)
        right = next((t for t in range(3) if found[t] and found[t].colour == colour), None)
        if best and (best.streak >= 8 or right != 0):
            return Copy(best.distance, min(best.streak + 1, 255))
        if right is None:
            return Copy(copies[0].distance, 0)
        distance = at - found[right].place
        return Copy(distance, best.streak + 1 if best and best.distance == distance else 0)

    def offer(self, guesses, around, refused):
        w, n, nw, ne = around
        known = [guesses[g] for g in (0, 5, 1, 6, 2, 3, 4) if guesses[g]]
        calm, shape = len(refused), flags(w == n, n == ne, w == nw, n == nw)
        for offer in *(g.colour for g in known), w, n, *(g.former for g in known), ne, nw:
            if offer in refused:
                continue
            rank = len(refused) - calm
            turn, tally, voters = min(rank, 3) + 4 * calm, 0, []
            for kind, g in enumerate(guesses):
                tests = (g.colour == offer, g.former == offer, g.colour in refused) if g else ()
                stance = 1 + (*tests, True).index(True) if g else 0
                voters.append((kind, 8 * (g.sureness if g else 0) + turn, stance))
                tally = 3 * tally + (stance == 1) + 2 * (stance == 4)
            tag = join(offer, turn > 0)
            voters += [
                (7, tally, turn),
                (8, 32 * shape + 8 * self.outcome + turn, flags(*(offer == a for a in around))),
                (9, join(tag, w), tag >> 28),
                (10, join(tag, n), tag >> 28),
                (11, join(join(w, n), ne), join(offer, 0) >> 28),
            ]
            if self.canvas.voted("offer", voters):
                self.outcome = min(rank, 1)
                return offer
            refused.append(offer)
        self.outcome = 2
        return self.spell(around)

    def spell(self, around):
        pixel = shift = drift = value = 0
        for i, width in enumerate(self.widths):
            w, n, nw, ne = ((a >> shift) % 2**width for a in around)
            median = sorted((w, n, w + n - nw))[1]
            rough = bucket(abs(w - nw) + abs(n - nw) + abs(n - ne))
            last, value = value if i else (w + n) >> 1, 0
            for bit in reversed(range(width)):
                if (width - 1 - bit) % 4 == 0:
                    prefix, node = join(16 * value + bit, i), 1
                    so_far = join(prefix, pixel)
                middle, place = value + 2**bit, 4 * bit + i
                voters = [
                    (16, so_far, node),
                    (17, join(so_far, around[0]), node),
                    (18, join(so_far, around[1]), node),
                    (19, join(join(prefix, w >> 4), n >> 4), node),
                    (20, 64 * rough + place, side(median + drift - middle)),
                    (21, 64 * bucket(abs(drift)) + place, side(median + drift - middle)),
                    (22, place, side(last - middle)),
                    (23, 64 * side(n + drift - middle) + place, side(w + drift - middle)),
                ]
                answer = self.canvas.voted("spelled bit", voters)
                value, node = value + (answer << bit), 2 * node + answer
            pixel, shift, drift = pixel + (value << shift), shift + width, value - median
        return pixel


def side(d):
    return bucket(d) if d >= 0 else 8 + bucket(-d - 1)
