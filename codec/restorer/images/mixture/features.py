"""mixture.md, "Prediction and features". What a sample has one of is a column."""

from typing import NamedTuple

import numpy as np

from restorer.images.arrays import Array, bit_length, clamp
from restorer.images.mixture.network import Design
from restorer.images.mixture.sites import Grid, sites

NEAR_ERRORS = 6
FAR_ERRORS = 18  # The near ones included.


class Band(NamedTuple):
    """What stays the same for all samples of a band."""

    parities: tuple[int, int]
    level: int
    grid: Grid
    references: list[Grid]
    is_subtracted: bool
    maximum: int
    taps: Array


class Features(NamedTuple):
    lowest: Array
    prediction: Array
    shift: Array
    mantissa: Array
    log_scale: Array
    inputs: Array


def bulge(f: Array) -> Array:
    """How far a logarithm lies above the straight line through an octave, `f` 256ths along it."""
    height: Array = (f * (256 - f) * 87) >> 16
    return height


def exp2(a: Array) -> Array:
    """About 2 ** (a / 256)."""
    power: Array = ((256 + a % 256 - bulge(a % 256)) << 21) >> (29 - (a >> 8))
    return power


def row_sums(values: Array) -> Array:
    sums: Array = values.sum(axis=1, keepdims=True)
    return sums


def features_of(design: Design, band: Band, y: Array, x: Array) -> Features:
    """The features of the samples at a column of places (y, x) in the grid."""
    v, e, rvs, res = _surroundings(design, band, y, x)
    lowest = -rvs[0][:, :1] if band.is_subtracted else np.zeros_like(y)
    tapped = [v[:, : design.own_taps], *(rv[:, : design.reference_taps] for rv in rvs)]
    total = row_sums(np.concatenate(tapped, axis=1) * band.taps)
    prediction = 8 * clamp(total, 256 * lowest, 256 * (lowest + band.maximum))

    d = 2048 * v[:, : design.own_values] - prediction
    near = row_sums(np.abs(e[:, :NEAR_ERRORS]))
    far = row_sums(np.abs(e[:, NEAR_ERRORS:FAR_ERRORS]))
    scale = 3 * (near >> 5) + (far >> 5) + (row_sums(np.abs(d[:, :4])) >> 6) + 512
    shift = bit_length(scale) - 10
    mantissa = scale >> shift
    f = (mantissa >> 1) - 256
    log_scale = 256 * (shift + 9) + f + bulge(f)
    room = prediction - 2048 * lowest

    as_they_are = [
        np.full_like(y, 128),
        np.full_like(y, 32 * min(band.level, 3)),
        (log_scale - 2816) >> 3,
        128 * (room >> 11) // band.maximum - 64,
    ]
    scaled = [
        np.minimum(room - 4 * scale, 0),
        np.minimum(2048 * band.maximum - room - 4 * scale, 0),
        near >> 3,
        far >> 4,
        e[:, : design.own_errors],
        d,
    ]
    for rv, re in zip(rvs, res, strict=True):
        differences = rv[:, 1 : 1 + design.reference_values] - rv[:, :1]
        scaled += [np.abs(re[:, :1]), row_sums(np.abs(re)) >> 3, re, 2048 * differences]
    relative = _relative(np.concatenate(scaled, axis=1), shift, mantissa)
    inputs = np.concatenate([*as_they_are, relative], axis=1)
    return Features(lowest, prediction, shift, mantissa, log_scale, inputs)


def _surroundings(
    design: Design, band: Band, y: Array, x: Array
) -> tuple[Array, Array, list[Array], list[Array]]:
    """As many of V and E, and of each reference's RV and RE, as are used."""

    def first_sites(count: int, is_own: bool, of_errors: bool) -> Array:
        return sites(band.parities, is_own, of_errors)[:count]

    v_sites = first_sites(max(design.own_taps, design.own_values), is_own=True, of_errors=False)
    e_sites = first_sites(max(design.own_errors, FAR_ERRORS), is_own=True, of_errors=True)
    rv_count = max(design.reference_taps, 1 + design.reference_values)
    rv_sites = first_sites(rv_count, is_own=False, of_errors=False)
    re_sites = first_sites(design.reference_errors, is_own=False, of_errors=True)
    return (
        band.grid.values_at(y, x, v_sites),
        band.grid.errors_at(y, x, e_sites),
        [reference.values_at(y, x, rv_sites) for reference in band.references],
        [reference.errors_at(y, x, re_sites) for reference in band.references],
    )


def _relative(d: Array, shift: Array, mantissa: Array) -> Array:
    ratio = (clamp(d >> shift, -32768, 32767) * (2**23 // mantissa)) >> 16
    relative: Array = (ratio + 3 * clamp(ratio, 256)) >> 2
    return relative
