"""One sample's mixture of logistic distributions, and its gradients."""

import re

from plain_decoder.notation import PAGES, clamp

_PAGE = (PAGES / "mixture.md").read_text("utf-8")
TAIL = [int(n) for n in re.search(r"TAIL = ([\d\s]+)", _PAGE)[1].split()]


def bulge(f):
    return (f * (256 - f) * 87) >> 16


def exp2(a):
    return ((256 + a % 256 - bulge(a % 256)) << 21) >> (29 - (a >> 8))


class Scale:
    def __init__(self, scale):
        self.shift = scale.bit_length() - 10
        self.mantissa = scale >> self.shift
        fraction = (self.mantissa >> 1) - 256
        self.log = 256 * (self.shift + 9) + fraction + bulge(fraction)

    def relative(self, d):
        ratio = (clamp(d >> self.shift, -32768, 32767) * (2**23 // self.mantissa)) >> 16
        return (ratio + 3 * clamp(ratio, -256, 256)) >> 2


class Mixture:
    def __init__(self, out, n, prediction, scale, lowest, maximum):
        self.lowest, self.maximum = lowest, maximum
        self.means = [
            (prediction >> 5)
            + ((clamp(o, -8191, 8191) * scale.mantissa * 128) >> (20 - scale.shift))
            for o in out[:n]
        ]
        self.widths = [clamp(o, -2047, 2047) for o in out[n : 2 * n]]
        self.sharpness = [6400 - clamp(scale.log + w - 1792, 0, 4864) for w in self.widths]
        logits = [clamp(o, -4095, 4095) for o in out[2 * n : 3 * n]]
        shares = [exp2(a) if a >= 0 else 0 for a in (v - max(logits) + 2816 for v in logits)]
        budget = 4096 - ((maximum + 4098) >> 12)
        others = [share * budget // sum(shares) for share in shares[1:]]
        self.portions = [budget - sum(others), *others]

    def edge(self, k, code):
        distance = 64 * (self.lowest + code) - 32 - self.means[k]
        reach = 2 ** (30 - (self.sharpness[k] >> 8))
        place = min((min(abs(distance), reach) * exp2(self.sharpness[k])) >> 10, 2**20 - 1)
        i, f = divmod(place, 32768)
        tail = (32768 * TAIL[i] - (TAIL[i] - TAIL[i + 1]) * f) >> 11
        return (-place, tail) if distance < 0 else (place, 2**20 - tail)

    def start(self, code):
        if not 0 < code <= self.maximum:
            return 2**24 if code else 0
        return (sum(p * self.edge(k, code)[1] for k, p in enumerate(self.portions)) >> 8) + code + 1

    def gradients(self, code):
        masses, pulls, spreads = [], [], []
        for k, portion in enumerate(self.portions):
            (p, low), (q, high) = self.edge(k, code), self.edge(k, code + 1)
            low, high = low if code else 0, high if code < self.maximum else 2**20
            p, q, below, above = p >> 9, q >> 9, low >> 11, (2**20 - high) >> 11
            t = max(512 - (((q - p) * 85) >> 8), 0) if 0 < code < self.maximum else 0
            masses.append(((portion * (high - low)) >> 9) + 1)
            pulls.append(above - below)
            spreads.append((((q * above - p * below) * 85) >> 14) + ((t * t >> 9) ** 2 >> 9))
        s = max(sum(masses).bit_length() - 13, 0)
        n = len(masses)
        out = [0] * 3 * n
        for k, mass in enumerate(masses):
            part = 512 * (mass >> s) // (sum(masses) >> s)
            out[k] = ((part * pulls[k] >> 9) * exp2(1536 + clamp(-self.widths[k], -768, 512))) >> 5
            out[n + k] = part * spreads[k] >> 9
            out[2 * n + k] = (self.portions[k] >> 3) - part
        return out
