"""Mixture parts: planes, sites, wavefronts and features, in the grid's own coordinates."""

from functools import cache
from itertools import product

from plain_decoder.distribution import Mixture, Scale
from plain_decoder.network import Network, read_weights
from plain_decoder.notation import HL_LH_HH, clamp, interleave, places, require, zeros
from plain_decoder.sp25 import Blob, first_layer


class Grid:
    """One plane, at the layer that is being decoded."""

    def __init__(self, source, subtracted, earlier):
        self.source, self.subtracted = source, subtracted
        recent = earlier[-6:]
        same_frame = [grid for grid in recent if grid.source.frame == source.frame]
        same_channel = [grid for grid in recent if grid.source.channel == source.channel]
        self.references = (same_frame[-2:] + same_channel[::-1])[:2]

    def refine(self, height, width):
        self.coarse, self.height, self.width = self.values, height, width
        self.values, self.errors = zeros(height, width), {}
        interleave(self.values, self.coarse, 0, 0)

    def lowest(self, y, x):
        return -self.references[0].values[y][x] if self.subtracted else 0

    def value(self, y, x):
        if 0 <= y < self.height and 0 <= x < self.width:
            return self.values[y][x]
        row = self.coarse[clamp(y >> 1, 0, len(self.coarse) - 1)]
        return row[clamp(x >> 1, 0, len(row) - 1)]

    def values_near(self, y, x, own, count):
        return [self.value(y + v, x + u) for v, u in sites(y % 2, x % 2, own, False)[:count]]

    def errors_near(self, y, x, own, count):
        nearest = sites(y % 2, x % 2, own, True)[:count]
        return [self.errors.get((y + v, x + u), 0) for v, u in nearest]


def mixture_part(blobs, part, triples, size, weights):
    design, kinds = read_weights(weights)
    networks = [Network(matrices, design.rate) for _, matrices in kinds]
    order = list(range(len(part)))
    for i in triples:
        order[i : i + 2] = i + 1, i
    sizes, coarse = first_layer(blobs, len(part), size)
    grids = []
    for index, values in zip(order, coarse, strict=True):
        grid = Grid(part[index], index in triples or index - 2 in triples, grids)
        grid.values = values
        for y, x in places(values):
            lowest = grid.lowest(y, x)
            values[y][x] = clamp(values[y][x], lowest, lowest + grid.source.maximum)
        grids.append(grid)
    for layer, blob in enumerate(blobs[1:], 1):
        written, coded = blob.blob("taps"), Blob(blob, 0)
        streams = coded.streams
        require(not coded.raw, "raw bits")
        for grid in grids:
            grid.refine(*sizes[layer])
            for band, (i, j) in enumerate(HL_LH_HH):
                fronts = wavefronts(range(i, grid.height, 2), range(j, grid.width, 2))
                if fronts:
                    kind = 3 * len(grid.references) + band
                    taps = read_taps(written, kinds[kind][0], design)
                    level = len(blobs) - 1 - layer
                    decode_band(grid, fronts, streams, taps, networks[kind], design, level)
        require(not written.data, "taps too long")
    return [
        [[v - grid.lowest(y, x) for x, v in enumerate(row)] for y, row in enumerate(grid.values)]
        for grid in (grids[order.index(index)] for index in range(len(part)))
    ]


def read_taps(written, usual, design):
    taps = list(usual)
    if written.number("has taps"):
        first = 0
        for k in range(1, len(taps)):
            if k in range(design.own_taps, len(taps), design.reference_taps):
                first = k
            else:
                change = written.signed("tap change")
                taps[k] += change
                taps[first] -= change
    require(sum(map(abs, taps)) <= 32767, "taps too large")
    return taps


@cache
def sites(i, j, own, errors):
    ranks = [(0, 0), *HL_LH_HH]
    band, found = ranks.index((i, j)), []
    for (other, (a, b)), dy, dx in product(enumerate(ranks), range(-3, 4), range(-3, 4)):
        known = other < band or (other == band and dy <= 0 and 2 * dy + dx < 0)
        if (known or not own) and (other or not errors):
            found.append((2 * dy + a - i, 2 * dx + b - j))
    return sorted(found, key=lambda site: (site[0] ** 2 + site[1] ** 2, site))


def wavefronts(rows, columns):
    fronts = {}
    for (r, y), (c, x) in product(enumerate(rows), enumerate(columns)):
        fronts.setdefault((r // 32, c + 2 * (r % 32)), []).append((y, x))
    return [fronts[key] for key in sorted(fronts)]


def decode_band(grid, fronts, streams, taps, network, design, level):
    lessons, maximum = [], grid.source.maximum
    for number, front in enumerate(fronts):
        seen = [features(grid, y, x, taps, design, level) for y, x in front]
        _, outputs = network.run([inputs for _, _, inputs in seen])
        for i, (y, x) in enumerate(front):
            (prediction, scale, inputs), lowest = seen[i], grid.lowest(y, x)
            mixture = Mixture(outputs[i], design.components, prediction, scale, lowest, maximum)
            code, _ = streams[i % len(streams)].symbol(mixture.start, maximum + 1)
            grid.values[y][x] = lowest + code
            grid.errors[y, x] = 2048 * (lowest + code) - prediction
            if number % design.stride == 0:
                lessons.append((inputs, mixture.gradients(code)))
        if len(lessons) >= design.batch:
            network.learn(lessons)
            lessons = []


def features(grid, y, x, taps, design, level):
    lowest, maximum = grid.lowest(y, x), grid.source.maximum
    tapped = grid.values_near(y, x, True, design.own_taps)
    for reference in grid.references:
        tapped += reference.values_near(y, x, False, design.reference_taps)
    total = sum(tap * value for tap, value in zip(taps, tapped, strict=True))
    prediction = 8 * clamp(total, 256 * lowest, 256 * (lowest + maximum))
    e = grid.errors_near(y, x, True, max(design.own_errors, 18))
    d = [2048 * v - prediction for v in grid.values_near(y, x, True, design.own_values)]
    near, far = sum(map(abs, e[:6])), sum(map(abs, e[6:18]))
    size = 3 * (near >> 5) + (far >> 5) + (sum(map(abs, d[:4])) >> 6) + 512
    room = prediction - 2048 * lowest
    relative = [min(room - 4 * size, 0), min(2048 * maximum - room - 4 * size, 0)]
    relative += [near >> 3, far >> 4, *e[: design.own_errors], *d]
    for reference in grid.references:
        e = reference.errors_near(y, x, False, design.reference_errors)
        centre, *others = reference.values_near(y, x, False, design.reference_values + 1)
        relative += [abs(e[0]), sum(map(abs, e)) >> 3, *e, *(2048 * (v - centre) for v in others)]
    scale = Scale(size)
    inputs = [128, 32 * min(level, 3), (scale.log - 2816) >> 3, 128 * (room >> 11) // maximum - 64]
    return prediction, scale, inputs + list(map(scale.relative, relative))
