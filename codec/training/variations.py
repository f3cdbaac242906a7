"""Turns the training photographs into the kinds of image that users bring."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

Array = NDArray[Any]
Random = np.random.Generator
"""A variation takes (height, width, 3) bytes and gives (frames, height, width, channels)."""


def turned(pixels: Array, random: Random) -> Array:
    pixels = np.rot90(pixels, int(random.integers(4)))
    return pixels[:, ::-1] if random.random() < 0.5 else pixels


def _crop(pixels: Array, side: int, random: Random) -> Array:
    y, x = (int(random.integers(max(length - side, 0) + 1)) for length in pixels.shape[:2])
    return pixels[y : y + side, x : x + side]


def _resized(pixels: Array, factor: float) -> Array:
    size = round(pixels.shape[1] * factor), round(pixels.shape[0] * factor)
    planes = [Image.fromarray(plane.astype(np.float32)) for plane in np.moveaxis(pixels, -1, 0)]
    return np.stack(
        [np.asarray(plane.resize(size, Image.Resampling.LANCZOS)) for plane in planes], -1
    )


def _grain(shape: tuple[int, ...], random: Random) -> Array:
    """Unit noise: white or blurred, and shared between channels to some degree."""
    shared = random.uniform(0, 1)
    noise = shared * random.normal(size=(*shape[:2], 1)) + (1 - shared) * random.normal(size=shape)
    blur = random.choice([0, random.uniform(0.3, 1.2)])
    noise = ndimage.gaussian_filter(noise, (blur, blur, 0))
    grain: Array = noise / noise.std()
    return grain


def _quantised(values: Array, bits: int = 8) -> Array:
    samples: Array = np.clip(np.rint(values), 0, (1 << bits) - 1).astype(np.uint16)
    return samples[None]


def unchanged(pixels: Array, random: Random) -> Array:
    return pixels[None]


def rescaled(pixels: Array, random: Random) -> Array:
    factor = float(np.exp(random.uniform(-0.7, 0.7)))
    return _quantised(_resized(_crop(pixels, int(384 / factor), random), factor))


def noisy(pixels: Array, random: Random) -> Array:
    """As from a sensor or film, with highlights and shadows that may clip."""
    values = _crop(pixels, 384, random) * random.uniform(0.7, 1.4) + random.uniform(-20, 10)
    return _quantised(values + _grain(values.shape, random) * np.exp(random.uniform(-1, 2)))


def soft_chroma(pixels: Array, random: Random) -> Array:
    """As after a scanner, video or JPEG, which keep colour at half the resolution."""
    pixels = _crop(pixels, 384, random)
    if random.random() < 0.5:
        file = io.BytesIO()
        Image.fromarray(pixels).save(file, "JPEG", quality=int(random.integers(80, 99)))
        return np.asarray(Image.open(file))[None]
    luma = pixels @ np.array([[0.299], [0.587], [0.114]])
    chroma = np.rint((pixels - luma)[::2, ::2] / (step := random.uniform(0.5, 2))) * step
    luma = np.rint(luma + _grain(luma.shape, random) * random.uniform(0, 2))
    rows, columns = np.mgrid[: len(luma), : luma.shape[1]] / 2
    planes = [
        ndimage.map_coordinates(p, (rows, columns), order=1, mode="nearest")
        for p in np.moveaxis(chroma, -1, 0)
    ]
    return _quantised(luma + np.stack(planes, -1))


def deep(pixels: Array, random: Random) -> Array:
    bits = int(random.integers(10, 17))
    values = _resized(_crop(pixels, 400, random), random.uniform(0.6, 0.95)).clip(0) / 255
    values = values ** random.uniform(1, 2.2) * (1 << bits) * random.uniform(0.5, 1.1)
    noise = np.sqrt(values + 1) * np.exp(random.uniform(-3, 0.7))
    return _quantised(values + _grain(values.shape, random) * noise, bits)


def scan(pixels: Array, random: Random) -> Array:
    """As a tomograph or a telescope gives: smooth, noisy, deep, and blank outside a field."""
    zoom = random.uniform(1, 3)
    values = _resized(_crop(pixels, int(448 / zoom), random).mean(-1, keepdims=True), zoom)
    values = (values - random.uniform(0, 120)).clip(0) * np.exp(random.uniform(-3, 2.5))
    if random.random() < 0.2:
        values = random.poisson(values / 8)
    else:
        values = np.abs(values + _grain(values.shape, random) * np.exp(random.uniform(-1, 3)))
        values = _resized(values, random.choice([1, 1, 1.5]))[:448, :448]
    rows, columns = np.ogrid[-1 : 1 : len(values) * 1j, -1 : 1 : values.shape[1] * 1j]
    field = (rows**2 + columns**2 < random.uniform(0.6, 2))[..., None]
    return _quantised((values + random.choice([0, 1000])) * field, 16)


def grey(pixels: Array, random: Random) -> Array:
    return _quantised(pixels @ random.dirichlet([3, 6, 1])[:, None])


def stack(pixels: Array, random: Random) -> Array:
    """Frames that drift, each with noise of its own."""
    values = _crop(pixels, 256, random).mean(-1, keepdims=True) * np.exp(random.uniform(0, 2))
    drift, noise = random.normal(size=2) * random.uniform(0, 2), np.exp(random.uniform(-1, 2))
    frames = [ndimage.shift(values, (*drift * i, 0), order=1, mode="nearest") for i in range(3)]
    return np.concatenate([_quantised(f + _grain(f.shape, random) * noise, 12) for f in frames])


def matte(pixels: Array, random: Random) -> Array:
    """An alpha channel: flat, with soft edges."""
    shape = ndimage.gaussian_filter(_crop(pixels, 256, random).mean(-1), random.uniform(1, 6))
    return _quantised((shape - np.median(shape))[..., None] * np.exp(random.uniform(1, 5)))


VARIATIONS: dict[Callable[[Array, Random], Array], float] = {
    rescaled: 0.2,
    noisy: 0.15,
    soft_chroma: 0.2,
    deep: 0.1,
    scan: 0.17,
    grey: 0.06,
    stack: 0.08,
    matte: 0.04,
}
"""With the share of each. Every photograph is also used unchanged."""
