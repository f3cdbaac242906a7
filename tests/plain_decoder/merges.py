"""Each way to turn a signal of interleaved bands into samples."""

from functools import cache
from itertools import product
from math import cos, floor, pi, sqrt

from plain_decoder.notation import table, wrap

MARGIN = 1 + 2**-14


def mirror(q, n):
    q %= 2 * n - 2
    return q if q < n else 2 * n - 2 - q


def nearest(v):
    return floor(v + 0.5)


def unlift(s, steps, bits=32):
    """Without rounding or wrapping if `bits` is None."""
    n = len(s)
    for odd, first, *weights, ahead, rounding, shift in reversed(steps):
        for p in reversed(range(odd, n, 2)):
            centre = p - 1 if odd else p + 1
            total = sum(w * s[mirror(centre + 2 * k, n)] for k, w in enumerate(weights, first))
            if p + 2 < n:
                total += ahead * s[p + 2]
            if bits:
                s[p] = wrap(s[p] - ((total + rounding) >> shift), bits)
            else:
                s[p] -= total / 2**shift
    return s


def rounded(v, bits):
    return (v + 2 ** (bits - 1)) >> bits


@cache
def spline_constants(order):
    gain, sections = next(row for name, *row in table("| Order | gain |") if name == order)
    return int(gain), [list(map(int, pair.split())) for pair in sections.split(";") if pair]


def spline_filter(s, order, target):
    n, (gain, sections) = len(s), spline_constants(order)
    centres = (2 * i + target for i in range(-24, (n + 1 - target) // 2 + 24))
    v = [256 * (s[mirror(p - 1, n)] + s[mirror(p + 1, n)]) for p in centres]
    for (pole, zero), _ in product(sections, range(2)):
        u = list(v)
        for i in range(1, len(v)):
            v[i] += rounded(zero * u[i - 1], 20) - rounded(pole * v[i - 1], 20)
        v.reverse()
    return [rounded(gain * value, 20) for value in v[24:-24]]


def spline(s, wavelet):
    _, predict, update = wavelet.split("-")
    for i, value in enumerate(spline_filter(s, update, 0)):
        s[2 * i] = wrap(s[2 * i] - rounded(value, 9))
    for i, value in enumerate(spline_filter(s, predict, 1)):
        s[2 * i + 1] = wrap(s[2 * i + 1] + rounded(value, 8))
    return s


def precoder(s):
    for p in range(0, len(s) - 1, 2):
        s[p : p + 2] = (s[p] - s[p + 1] + 1) >> 1, (s[p] + s[p + 1] + 1) >> 1
    if len(s) % 2:
        s[-1] = (s[-1] + 1) >> 1
    return s


@cache
def block_constants(wavelet, expansion):
    _, h, dual, delay, region = next(r for r in table("| Wavelet | `h` |") if r[0] == wavelet)
    factors = next(r[2] for r in table("| Wavelet | Expansion |") if r[:2] == [wavelet, expansion])
    cells = h, h if dual == "h" else dual, region, factors
    return int(delay), *(list(map(float, cell.split())) for cell in cells)


def block_expansion(s, wavelet, expansion):
    delay, h, dual, (a, b, c, d), (low, high) = block_constants(wavelet, expansion)
    m, merged = len(s) // 2, []
    for i in range(m):
        v = [0, 0]
        for k, j in product(range(len(h) // 2), (0, 1)):
            t, q = 2 * k + j, (i - k + delay) % m
            v[j] += dual[t] * s[2 * q] / (MARGIN * low)
            v[j] += (-1) ** j * h[-1 - t] * s[2 * q + 1] / (MARGIN * high)
        distances = {
            (x, y): max(abs(e * (v[0] - x) + f * (v[1] - y)) for e, f in ((a, b), (c, d)))
            for x, y in product(*((floor(value), floor(value) + 1) for value in v))
        }
        merged += min(distances, key=distances.get)
    return merged + [nearest(z / max(MARGIN * low * sum(h), 1)) for z in s[2 * m :]]


def dct(signal):
    samples = []
    for start in range(0, len(signal), 8):
        s = signal[start : start + 8]
        n = len(s)
        place = [p for p in (0, 4, 2, 6, 1, 3, 5, 7) if p < n]
        terms = [s[p] * sqrt((2 if f else 1) / n) for f, p in enumerate(place)]
        for j in range(n):
            samples.append(sum(t * cos(pi * f * (j + 0.5) / n) for f, t in enumerate(terms)))
    return samples
