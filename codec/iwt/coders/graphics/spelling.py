"""A colour that nothing offered, bit by bit: by how often each value has come up, as suits a
palette or the edges of text, and by where it lies against a prediction, as suits a gradient."""

from collections.abc import Sequence

from iwt.coders.graphics.mixing import Mixer, joined

FIRST_KIND = 16
"""The first kind of context that spelling uses."""


def bucket(count: int) -> int:
    return min(count.bit_length(), 7)


def _side(distance: int) -> int:
    """On which side of a split a prediction lies, and roughly how far."""
    return 8 | bucket(~distance) if distance < 0 else bucket(distance)


def spell(mixer: Mixer, colour: int, around: Sequence[int], widths: Sequence[int]) -> int:
    """`around` is W, N, NW and NE."""
    spelled = shift = drift = value = 0
    for channel, width in enumerate(widths):
        west, north, north_west, north_east = ((p >> shift) & ((1 << width) - 1) for p in around)
        median = sorted((west, north, west + north - north_west))[1]
        rough = bucket(abs(west - north_west) + abs(north - north_west) + abs(north - north_east))
        last = value if channel else (west + north) >> 1
        value, node = 0, 16
        for bit in reversed(range(width)):
            if node >= 16:  # four bits of a context share a line
                prefix = joined((value << 4) | bit, channel)
                so_far = joined(prefix, spelled)
                contexts = [so_far, joined(so_far, around[0]), joined(so_far, around[1])]
                contexts.append(joined(joined(prefix, west >> 4), north >> 4))
                lines = [mixer.line_of(*pair) for pair in enumerate(contexts, FIRST_KIND)]
                node = 1
            middle, place = value | (1 << bit), (bit << 2) | channel
            sides = [
                (rough, median + drift),
                (bucket(abs(drift)), median + drift),
                (0, last),
                (_side(north + drift - middle), west + drift),
            ]
            places = [line | node for line in lines]
            for kind, (context, predicted) in enumerate(sides, FIRST_KIND + 4):
                line = mixer.line_of(kind, (context << 6) | place)
                places.append(line | _side(predicted - middle))
            one = mixer.voted(places, bool((colour >> (shift + bit)) & 1))
            value |= one << bit
            node = 2 * node + one
        spelled |= value << shift
        drift = value - median
        shift += width
    return spelled
