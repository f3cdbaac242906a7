"""The prediction of a coefficient, and its contexts (coefficients.md, "Contexts")."""

from collections.abc import Iterator

from restorer.jpeg.blocks import MAX_SQUARE, Block, Grid, Neighbour
from restorer.jpeg.tables import PLACES
from restorer.notation import clamp

GROUP_SIZE = 40
# Each context's count of groups, for contexts 0 to 15 and 16 to 31.
GROUPS = (
    *(5, 4, 4, 4, 5, 1, 5, 5, 3, 1, 3, 2, 5, 5, 4, 4),
    *(1, 1, 4, 4, 5, 2, 4, 4, 4, 4, 4, 4, 3, 8, 8, 1),
)


def level(x: int) -> int:
    """A logarithm with four steps to the octave."""
    b = (x + 4).bit_length()
    return min(4 * b + ((x + 4) >> (b - 3) & 3) - 12, GROUP_SIZE - 1)


def ratio(p: int, d: int) -> int:
    magnitude = min(abs(p) // d, 2**20)
    return -magnitude if p < 0 else magnitude


def cross(square: Grid, v: int, u: int) -> int:
    """The magnitudes at a place, three times, and at its four neighbours, but never the DC's."""
    places = (v, u), (v, u), (v, u), (v - 1, u), (v + 1, u), (v, u - 1), (v, u + 1)
    return sum(abs(square[row][column]) for row, column in places if row or column)


class Outlook:
    """What a block expects of its coefficient `k`: `base`, `flip` and the contexts."""

    def __init__(self, block: Block, kind: int, k: int, step: int) -> None:
        self.block = block
        self.kind = kind
        self.k = k
        self.step = step
        self.reciprocal = 65536 // step

        v, u = PLACES[k]
        T = [block.tops[e][u] for e in (0, 1)]
        S = [block.lefts[e][v] for e in (0, 1)]
        self.base = 0
        if k == 0:
            self.base = clamp((sum(T) + sum(S) + 90 * step) // (180 * step), MAX_SQUARE)
            T = [T[e] - 45 * step * self.base for e in (0, 1)]
            S = [S[e] - 45 * step * self.base for e in (0, 1)]
        elif u == 0:
            T = [(T[e] - block.lefts[e][0]) >> 1 for e in (0, 1)]
        elif v == 0:
            S = [(S[e] - block.tops[e][0]) >> 1 for e in (0, 1)]
        self.T = T
        self.S = S
        self.lead = T[0] * (1 if v else 3) + S[0] * (1 if u else 3)
        self.flip = -1 if self.lead < 0 else 1

    def size(self, x: int) -> int:
        return level(abs(x) * self.reciprocal >> 16)

    def signed(self, x: int) -> int:
        return self.size(x) // 2 + (20 if self.flip * x < 0 else 0)

    def borrowed(self, n: int) -> int:
        """What reference `n` predicts, by how well it has matched this block so far."""
        block = self.block
        v, u = PLACES[self.k]
        return ratio(4 * block.R[n][v][u] * block.products[n], block.squares[n] + self.step**2)

    def end(self, neighbour: Neighbour) -> int:
        return clamp((neighbour.end - self.k) >> 1, -4, 7) + 4

    def contexts(self) -> Iterator[tuple[int, int]]:
        """Each context's group and value in turn. Smaller networks take only the first ones."""
        block, kind, k, step = self.block, self.kind, self.k, self.step
        size, signed, T, S = self.size, self.signed, self.T, self.S
        C, A, L, R0 = block.C, block.A, block.L, block.R[0]
        v, u = PLACES[k]
        side = (0 if v else 2) + (0 if u else 1)
        if k:
            down, across = min(v, 3), min(u, 3)
            first, second = abs(C[v][u - 1]), abs(C[v - 1][u])
            far = abs(C[v][u - 2]) + abs(C[v - 2][u]) + abs(C[v - 1][u - 1])
            far += abs(C[v - 1][u + 1]) + abs(C[v + 1][u - 1])
        else:
            down = across = 4
            first, second = abs(C[0][1]), abs(C[1][0])
            far = abs(C[0][2]) + abs(C[2][0]) + abs(C[1][1])

        # Contexts 0 to 7
        yield 0, k + 64 * kind
        yield side, size(4 * (first + second) + 2 * far)
        if k:
            yield side, size(cross(block.near, v, u))
        else:
            yield side, size(4 * (block.above.error + block.left.error))
        yield side, size(self.lead >> 3)
        if k:
            yield min(block.zeros, 3), level(block.above.ahead[k] + block.left.ahead[k])
        else:
            yield 4, level(block.count)
        yield 0, level(block.recent >> 2)
        yield down, signed(T[0] >> 3)
        yield across, signed(S[0] >> 3)

        # Contexts 8 to 17
        yield kind, signed(self.borrowed(0)) if kind else level(block.total)
        yield 0, level(block.recent_near >> 2)
        yield kind, level(4 * step)
        if kind:
            yield 1, size(cross(R0, v, u))
        else:
            yield 0, size(4 * block.corners[v][u]) if k else 0
        yield down, signed(T[1] >> 3)
        yield across, signed(S[1] >> 3)
        yield side, signed(4 * (A[v][u] - step * self.base))
        yield side, signed(4 * (L[v][u] - step * self.base))
        yield 0, size(block.spread[v][u] >> 1)
        yield 0, size(block.trend[v][u] >> 1)

        # Contexts 18 to 31
        yield side, size(4 * first)
        yield side, size(4 * second)
        yield min(block.zeros, 4), level(block.count)
        if kind == 2:
            yield 1, signed(self.borrowed(1))
        else:
            yield 0, size(4 * block.distant[v][u]) if k else 0
        yield min(v, 3), signed(4 * C[v][u - 2])
        yield min(u, 3), signed(4 * C[v - 2][u])
        yield min(v, 3), signed(4 * C[v][u - 1])
        yield min(u, 3), signed(4 * C[v - 1][u])
        yield min(block.zeros, 3), (block.agreement + 32) >> 1
        yield 0, 12 * self.end(block.above) + self.end(block.left)
        if kind:
            yield kind, signed(4 * R0[v][u])
        else:
            yield kind, clamp(((A[0][0] + L[0][0]) >> 7) + 20, 0, GROUP_SIZE - 1)
        yield u, size(4 * sum(map(abs, C[v])))
        yield v, size(4 * sum(abs(row[u]) for row in C))
        d = C[v - 1][u - 1]
        divisor = d * d + step * step + ((first * first + second * second) >> 2)
        yield 0, signed(ratio(4 * C[v][u - 1] * C[v - 1][u] * d, divisor))
