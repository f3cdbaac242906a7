"""The safety net: samples, or their differences, through LZMA.

Layer 0 holds the coarse grid as an inner tile, and layer 1 the whole tile.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iwt.basics import fields
from iwt.basics.planes import reduced_size
from iwt.basics.samples import Samples
from iwt.basics.shapes import Shape
from iwt.basics.squeezing import from_lzma, to_lzma
from iwt.container.method import Method
from iwt.errors import DamagedError
from iwt.images.estimates import phrase_hashes, probe_of
from iwt.images.tiles import Coded, decode_tile, encode_tile

NUMBER = 11
_PRESET = 6
_SMALLEST = 1 << 13
"""Bytes. In less, the trial takes longer than it can be worth."""
_HIGHEST_ORDER = 9
_LEAST_RATE = 0.5
"""Bits a sample. The other coders know such flat tiles better."""
_PHRASE = 8


class Packing(NamedTuple):
    order: int
    """How often differences are taken."""
    as_byte_planes: bool


def promising(samples: Samples, size: int) -> Iterator[Packing]:
    """The packings that might beat `size` bytes."""
    patterns, rate = samples.view(f"u{samples.itemsize}"), 8 * size / samples.size
    if rate < _LEAST_RATE or samples.nbytes < _SMALLEST:
        return
    if _repeated_share(patterns) > 0.25:
        yield Packing(0, False)
        if samples.itemsize > 1:
            yield Packing(0, True)
    rates = dict(_rates(probe_of(patterns[len(patterns) // 2], 1).reshape(-1, samples.shape[3])))
    best = min(rates, key=rates.__getitem__)
    if rates[best] < 0.95 * rate:
        yield best


def _rates(pixels: Samples) -> Iterator[tuple[Packing, float]]:
    yield from ((Packing(n, False), _rate_alone(_differences(pixels, n))) for n in range(2))
    if pixels.itemsize == 1:
        return
    before = np.inf
    for order in range(1, _HIGHEST_ORDER + 1):
        planes = _differences(pixels, order).view(np.uint8).reshape(-1, pixels.itemsize).T
        rate = sum(map(_rate_alone, planes))
        if rate >= before:
            return
        yield Packing(order, True), rate
        before = rate


def _differences(pixels: Samples, order: int) -> Samples:
    """With their signs in the lowest bit, so that small ones have zeros in their other bytes."""
    for _ in range(order):
        pixels = np.diff(pixels, axis=0, prepend=pixels.dtype.type(0))
    return (pixels << 1) ^ -(pixels >> (8 * pixels.itemsize - 1)) if order else pixels


def _rate_alone(values: Samples) -> float:
    """Of values without any context. One that the probe has only once costs all of its bits."""
    counts = np.unique_counts(values).counts if values.itemsize > 1 else np.bincount(values.ravel())
    common = counts[counts > 1]
    bits = (common * np.log2(values.size / common)).sum() + len(common) * 4
    return float(bits + (counts == 1).sum() * 8 * values.itemsize) / values.size


def _repeated_share(patterns: Samples) -> float:
    """Of busy phrases. They are picked by how they start, so that a repeat is picked too."""
    first = patterns[..., 0].ravel()
    length = 1 if first.itemsize > 2 else _PHRASE
    keys = first[:-length] ^ (first[1 : 1 - length] << 2) if length > 1 else first >> 3
    places = np.flatnonzero(keys.astype(np.uint8) & 127 == 45)[: len(first) // 32]
    phrases = first[places[:, None] + np.arange(length)]
    phrases = phrases[(phrases[:, 1:] != phrases[:, :-1]).sum(1) >= length // 2]
    hashes = phrase_hashes(phrases)
    counts = np.unique_counts(hashes).counts
    # What comes very often is a texture or a blank, which the other coders see.
    return float((counts[counts < 64] - 1).sum() / max(len(hashes), 32))


def encode(samples: Samples, method: Method, packing: Packing) -> Coded:
    pixels = samples.view(f"u{samples.itemsize}").reshape(-1, samples.shape[3])
    values = _differences(pixels, packing.order).ravel()
    data = values.astype(values.dtype.newbyteorder("<")).view(np.uint8).reshape(len(values), -1)
    plain, word = (data.T, 1) if packing.as_byte_planes else (data, samples.itemsize)
    whole = fields.numbers(*packing) + to_lzma(plain.tobytes(), _PRESET, word)
    if not method.levels:
        return Coded([fields.number(NUMBER) + whole], True)
    step = 1 << method.levels
    coarse = encode_tile(samples[:, ::step, ::step], replace(method, levels=0)).layers[0]
    return Coded([fields.number(NUMBER) + coarse, whole, *[b""] * (method.levels - 1)], True)


def decode(layers: Sequence[bytes], shape: Shape, method: Method, level: int, out: Samples) -> None:
    """Layer 0 starts after the number."""
    if any(layers[2:]):
        raise DamagedError("damaged: a tile has too many layers")
    if method.levels and len(layers) == 1:
        size = reduced_size((shape.height, shape.width), method.levels)
        step = 1 << (method.levels - level)
        coarse = np.empty((shape.frames, *size, shape.channels), out.dtype)
        decode_tile(layers, b"", size, replace(method, levels=0), 0, coarse)
        rows, columns = (np.arange(length) // step for length in out.shape[1:3])
        out[...] = coarse[:, rows[:, None], columns]
        return
    reader, count = fields.FieldReader(layers[min(method.levels, 1)]), int(np.prod(shape))
    packing = Packing(reader.number("an order", 0, _HIGHEST_ORDER), reader.flag("a tile's packing"))
    data = np.frombuffer(from_lzma(reader.rest(), count * out.itemsize, "a tile"), np.uint8)
    data = data.reshape(-1, count).T.ravel() if packing.as_byte_planes else data
    pixels = data.view(f"<u{out.itemsize}").reshape(-1, shape.channels)
    pixels = pixels >> 1 ^ -(pixels & 1) if packing.order else pixels
    for _ in range(packing.order):
        pixels = pixels.cumsum(0, f"u{out.itemsize}")
    out.view(f"u{out.itemsize}")[...] = pixels.reshape(shape)[:, :: 1 << level, :: 1 << level]
