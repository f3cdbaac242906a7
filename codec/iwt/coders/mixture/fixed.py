"""Fixed-point functions. Logarithms are in 256ths of an octave."""

import numpy as np

from iwt.basics.planes import Plane

OCTAVE = 256


def floor_log2(values: Plane) -> Plane:
    return np.frexp(values)[1].astype(np.int64) - 1


def _bulge(fraction: Plane) -> Plane:
    """How far log2(1 + f) lies above f."""
    bulge: Plane = (fraction * (256 - fraction) * 87) >> 16
    return bulge


def log2(values: Plane) -> Plane:
    octaves = floor_log2(values)
    fraction = ((values << 8) >> octaves) - 256
    logarithms: Plane = OCTAVE * octaves + fraction + _bulge(fraction)
    return logarithms


def exp2(logarithms: Plane) -> Plane:
    """For logarithms from 0 to below 30 octaves."""
    fraction = logarithms & 255
    powers: Plane = ((256 + fraction - _bulge(fraction)) << 21) >> (29 - (logarithms >> 8))
    return powers


def divide(numerators: Plane, denominators: Plane | int) -> Plane:
    """Rounds toward zero."""
    quotients: Plane = np.sign(numerators) * (np.abs(numerators) // denominators)
    return quotients
