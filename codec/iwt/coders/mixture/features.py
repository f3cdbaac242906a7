"""What the network sees of a sample's surroundings, relative to the local scale."""

from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane
from iwt.coders.mixture.fixed import OCTAVE, floor_log2, log2
from iwt.coders.mixture.sites import FAR, NEAR
from iwt.coders.mixture.workspace import Band

TAP_BITS = 8
FINE_BITS = 11
"""Predictions, errors and scales have this many bits after the point."""
_LEAST_SCALE = 1 << (FINE_BITS - 2)
ONE = 128
"""Of the network's inputs and activations."""


class Surroundings(NamedTuple):
    lowest: Plane
    prediction: Plane
    scale: Plane
    """The typical error nearby: at least a quarter."""
    inputs: Plane
    """An array of (samples, features)."""


def predict(band: Band, taps: Plane, positions: Plane) -> Plane:
    lowest = band.lowest(positions).astype(np.int64)
    total = taps.astype(np.int64) @ band.at(band.sites.taps, positions)
    highest = lowest + band.link.maximum
    inside: Plane = np.clip(total, lowest << TAP_BITS, highest << TAP_BITS)
    return inside << (FINE_BITS - TAP_BITS)


def observe(band: Band, taps: Plane, positions: Plane) -> Surroundings:
    sites, design, maximum = band.sites, band.design, band.link.maximum
    lowest = band.lowest(positions).astype(np.int64)
    prediction = predict(band, taps, positions)
    errors = band.at(sites.own_errors, positions).astype(np.int64)
    values = (band.at(sites.own_values, positions) << FINE_BITS) - prediction
    near, far = np.abs(errors[:NEAR]).sum(0), np.abs(errors[NEAR : NEAR + FAR]).sum(0)
    scale = 3 * (near >> 5) + (far >> 5) + (np.abs(values[:4]).sum(0) >> 6) + _LEAST_SCALE

    above_lowest = prediction - (lowest << FINE_BITS)
    rooms = np.stack([above_lowest, (maximum << FINE_BITS) - above_lowest])
    relative = [np.minimum(rooms - 4 * scale, 0), [near >> 3, far >> 4]]
    relative += errors[: design.own_errors], values
    for plane in range(1, band.references + 1):
        errors = band.at(sites.reference_errors[sites.reference_errors[:, 0] == plane], positions)
        values = band.at(sites.reference_values[sites.reference_values[:, 0] == plane], positions)
        relative += [np.abs(errors[0]), np.abs(errors).sum(0) >> 3], errors
        relative.append((values[1:] - values[0]) << FINE_BITS)

    absolute = [
        np.full_like(scale, ONE),
        np.full_like(scale, 32 * min(band.level, 3)),
        (log2(scale) - OCTAVE * FINE_BITS) >> 3,
        ((above_lowest >> FINE_BITS) << 7) // maximum - 64,
    ]
    inputs = np.concatenate([absolute, _normalised(np.concatenate(relative), scale)])
    return Surroundings(lowest, prediction, scale, inputs.T)


def _normalised(differences: Plane, scale: Plane) -> Plane:
    """`ONE * difference / scale`, at a quarter of that slope beyond twice the scale."""
    shift = floor_log2(scale) - 9
    ratio = (np.clip(differences >> shift, -32768, 32767) * ((1 << 23) // (scale >> shift))) >> 16
    bent: Plane = (ratio + 3 * np.clip(ratio, -2 * ONE, 2 * ONE)) >> 2
    return bent
