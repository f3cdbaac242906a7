"""Samples with the kinds of structure that instruments give them."""

import numpy as np


def terrain(height, width, seed=0):
    """Smooth, from about -1 to 1."""
    y, x = np.mgrid[:height, :width]
    return np.sin(y / 17 + seed) * np.cos(x / 23 + y / 41)


def sky(height, width, dtype="f4"):
    """Noise around zero, under a few bright stars."""
    rng = np.random.default_rng(0)
    stars = (rng.random((height, width)) < 0.004) * rng.random((height, width))
    return (rng.normal(0, 0.01, (height, width)) + 40 * stars).astype(dtype)


def with_specials(floats):
    """NaNs with payloads, infinities, -0, denormals and an area of no data."""
    out, mantissa = floats.copy(), np.finfo(floats.dtype).nmant
    out[: len(out) // 3, : out.shape[1] // 2] = -9999
    out[-1, :3] = np.inf, -np.inf, -0.0
    top = (1 << 8 * out.itemsize) - 1
    out.view(f"u{out.itemsize}")[-2, :5] = top, top >> 1, (top >> 1) - (1 << mantissa) + 2, 1, 5
    return out


def counts(height, width, seed=0):
    noise = np.random.default_rng(seed).normal(0, 6, (height, width))
    return (2000 + 900 * terrain(height, width, seed) + noise).astype("u2")


def mosaic(height, width):
    y, x = np.mgrid[:height, :width] % 2
    gains = [[0.4 + 0.3 * terrain(height, width, 2), 1], [1, 0.6]]
    return (counts(height, width) * np.choose(2 * y + x, sum(gains, []))).astype("u2")


def slices(frames, side):
    """Of a ball."""
    z, y, x = np.mgrid[-1 : 1 : frames * 1j, -1 : 1 : side * 1j, -1 : 1 : side * 1j]
    noise = np.random.default_rng(0).normal(30, 3, z.shape)
    return (noise + 200 * (0.8 - z * z - y * y - x * x).clip(0)).astype("u2")[..., None]


def ultrasound(height, width):
    rng = np.random.default_rng(0)
    grey = (120 + 60 * terrain(height, width) + rng.normal(0, 9, (height, width))).astype("u1")
    picture, flow = np.dstack([grey] * 3), abs(terrain(height, width, 1)) < 0.06
    picture[flow] = np.array([[250, 30, 0], [0, 90, 250]])[rng.integers(2, size=flow.sum())]
    return picture


def lattice(height, width):
    """Neighbours differ by near-multiples of one step, yet nearly every value occurs."""
    rng = np.random.default_rng(0)
    steps = np.rint(139.7 * rng.integers(-2, 3, (height, width)))
    return (steps.cumsum(1) + rng.integers(9000, 19000, (height, 1))).astype("i2")


def symmetric(height, width):
    half = sky(height // 2, width)
    return np.vstack([half, half[::-1]])
