"""Channel maps of kind 4: forms.md, "Fixed point"."""

from typing import NamedTuple

import numpy as np

from restorer.images.arrays import Array, Bits, bit_length, clamp, layer_bands
from restorer.images.record import Image
from restorer.notation import Reader, inflate, require

# P and X, by the bytes of a float.
MANTISSA_BITS = {2: 10, 4: 23, 8: 52}
EXPONENTS = {2: 32, 4: 256, 8: 2048}
MAX_CODE = 2**62 - 1


class FixedPoint(NamedTuple):
    maximum: int
    zero: int
    knee: int
    kept: int
    trims: bool


def read_fixed_point(image: Image, layer: Reader) -> FixedPoint:
    exponents = EXPONENTS[image.size]
    maximum = layer.number("maximum", 1, MAX_CODE)
    zero = layer.signed("zero")
    knee = layer.number("knee", 1, exponents - 1)
    kept = layer.number("kept", 0, MANTISSA_BITS[image.size])
    layer.number("blank", 0, image.top)
    trims = layer.number("trims", 0, 1) == 1
    require(
        max(zero - 1, maximum - zero) < (exponents + 1 - knee) << kept,
        "a fixed-point map has codes that are too large for a float",
    )
    return FixedPoint(maximum, zero, knee, kept, trims)


def floats_of(image: Image, point: FixedPoint, codes: Array, blobs: list[Reader]) -> Array:
    """The bits of a channel's samples, from its codes and its blob of each layer."""
    samples = np.zeros(codes.shape, np.uint64)
    levels = len(blobs) - 1
    for layer, blob in enumerate(blobs):
        in_order = np.concatenate([band.ravel() for band in layer_bands(codes, layer, levels)])
        floats = _read_layer(image, point, in_order.astype(np.int64), blob)
        for band in layer_bands(samples, layer, levels):
            band[:] = floats[: band.size].reshape(band.shape)
            floats = floats[band.size :]
    return samples


def _read_layer(image: Image, point: FixedPoint, codes: Array, blob: Reader) -> Array:
    floats = np.zeros(len(codes), np.uint64)
    is_listed = (codes == 0) | (codes == point.zero)
    if is_listed.any():
        floats[is_listed] = _read_runs(image, blob, int(is_listed.sum()))
    ends = None
    if point.trims:
        ends = np.frombuffer(inflate(blob.blob("ends").rest(), len(codes)), np.uint8)
        require(not ends[is_listed].any(), "a listed float is trimmed")
        ends = ends[~is_listed].astype(np.int64)

    codes = codes[~is_listed]
    mantissa_bits = MANTISSA_BITS[image.size]
    size = np.abs(codes - point.zero)
    lacking = clamp(point.kept + 1 - bit_length(size), 0, point.knee - 1)
    length = mantissa_bits - point.kept + lacking
    rest = _read_rests(blob, length, ends)
    magnitude = ((point.knee - 1 - lacking) << mantissa_bits) + (size << length) + rest
    sign = (codes < point.zero).astype(np.uint64) << np.uint64(8 * image.size - 1)
    floats[~is_listed] = sign + magnitude.astype(np.uint64)
    return floats


def _read_runs(image: Image, blob: Reader, listed: int) -> Array:
    """The layer's `listed` listed samples."""
    count = blob.number("run count", 1, listed)
    data = inflate(blob.blob("runs").rest(), count * (4 + image.size))
    lengths = np.frombuffer(data[: 4 * count], "<u4").astype(np.int64)
    require(lengths.sum() == listed, "the runs of floats do not add up to the listed samples")
    return np.repeat(np.frombuffer(data[4 * count :], f"<u{image.size}"), lengths)


def _read_rests(blob: Reader, length: Array, ends: Array | None) -> Array:
    """The `rest` of each unlisted sample. Without trims there are no `ends`."""
    widths = length
    if ends is not None:
        require((ends <= length).all(), "a float is trimmed by more bits than it has")
        widths = np.where(ends == 0, 0, length - ends)
    r = Bits(blob.raw("rests", (int(widths.sum()) + 7) // 8)).read(widths)
    blob.finish("a layer of floats' low bits")
    if ends is None:
        return r
    return np.where(ends == 0, 0, (2 * r + 1) << np.maximum(ends - 1, 0))
