"""A colour transform, a lifting wavelet and SPIHT. Its layers are only cuts in one stream."""

from collections.abc import Sequence

import numpy as np

from iwt.basics import fields
from iwt.basics.planes import Plane
from iwt.coders import spiht
from iwt.coders.forests import Trees, from_nodes, to_nodes, trees_of
from iwt.errors import DamagedError
from iwt.images.parts import wavelet
from iwt.images.parts.base import Part
from iwt.transforms.colour import COLOUR_TRANSFORMS
from iwt.transforms.gains import synthesis_gains

_WEIGHT_OCTAVES = 23


def _forest(trees: Trees, weights: Sequence[int]) -> spiht.Forest:
    """A band's weight is in sixteenths of an octave, on a scale that is linear within each."""
    steps = [((32 - weight % 16) << (spiht.STEP_BITS - 5)) >> (weight // 16) for weight in weights]
    return spiht.Forest(trees.first_child, trees.bands, trees.roots, np.array(steps))


def _weights(part: Part) -> list[int]:
    assert part.method.transform
    of_bands = synthesis_gains(part.method.transform, part.size, part.method.levels)
    of_colours = COLOUR_TRANSFORMS[part.colour].gains
    of_planes = [of_colours[plane] if plane < 3 else 1.0 for plane in range(len(part.maxima))]
    gains = np.outer(of_planes, of_bands).ravel()
    fractions, octaves = np.frexp(gains.min() / gains)
    weights = np.rint(32 * (1 - fractions)).astype(int) - 16 * octaves
    return list(weights.clip(0, 16 * _WEIGHT_OCTAVES).tolist())


def encode(planes: Sequence[Plane], part: Part) -> list[bytes]:
    return encode_values(to_nodes(wavelet.forward(planes, part), _trees(part)), part)


def encode_values(values: Plane, part: Part) -> list[bytes]:
    weights = _weights(part)
    forest = _forest(_trees(part), weights)
    passes = spiht.pass_count(values, forest)
    stream = spiht.encode(values, forest, passes)
    head = fields.numbers(len(stream) // 4, passes, *weights)
    # Each layer doubles the rate, so that a cut file has about the same rate in every tile.
    ends = [len(stream) >> level for level in reversed(range(part.method.levels + 1))]
    return [head + stream[: ends[0]], *(stream[a:b] for a, b in zip(ends, ends[1:], strict=False))]


def decode(layers: Sequence[bytes], part: Part) -> list[Plane]:
    """Always at full size. The last layer may be cut anywhere."""
    values, whole = decode_values(b"".join(layers), part)
    pyramids = from_nodes(values, _trees(part), part.size, part.method.levels)
    return wavelet.inverse(pyramids, part, exact=whole)


def decode_values(data: bytes, part: Part) -> tuple[Plane, bool]:
    """The coefficients, and whether they are exact."""
    reader, trees = fields.FieldReader(data), _trees(part)
    words = reader.number("a stream's length")
    passes = reader.number("the pass count", 0, spiht.MAX_PASSES)
    bands = range(len(part.maxima) * (1 + 3 * part.method.levels))
    weights = [reader.number("a band's weight", 0, 16 * _WEIGHT_OCTAVES) for _ in bands]
    if reader.remaining > 4 * words:
        raise DamagedError("damaged: a stream is longer than it says")
    whole = reader.remaining == 4 * words
    return spiht.decode(reader.rest(), _forest(trees, weights), passes, whole), whole


def _trees(part: Part) -> Trees:
    return trees_of(part.size, part.method.levels, len(part.maxima))
