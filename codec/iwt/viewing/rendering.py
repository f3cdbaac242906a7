"""Any picture as smooth 8-bit grey or RGB, with or without alpha. It is for looking at only."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from iwt.viewing.conversions.adapting import Adapter
from iwt.viewing.pictures import Picture

Floats = NDArray[np.float64]

_SHOWN_CHANNELS = {"rgb": 3, "cmyk": 4}
"""Of any other model the first channel is shown, as grey."""
_WINDOW_PERCENTILES = 0.5, 99.5
_DIM = 1 << 12
"""16-bit samples that stay below this would look black, so they are windowed."""
_LARGEST = 1e280
"""Sums of such samples stay finite."""
_PIXELS_AT_ONCE = 1 << 16
_FILTER_MARGIN = 3
"""Plain means go no further than this many times the final size. Lanczos does the rest."""


def render(
    picture: Picture, size: tuple[int, int], extent: tuple[float, float]
) -> NDArray[np.uint8]:
    """One frame at `size`. The picture is `extent` wide and high: its last pixels may overhang."""
    image = Adapter(picture, "a thumbnail")
    image.expand_palette()
    image.expand_transparency()
    side = max(int(min(extent[0] / size[0], extent[1] / size[1]) / _FILTER_MARGIN), 1)
    means = _means(image, side)
    cover = means[..., -1:]
    colour = _toned(_divided(means[..., :-1], cover), cover[..., 0] > 0, image)
    box = 0, 0, extent[0] / side, extent[1] / side
    planes = np.dstack((colour * cover, cover)).astype(np.float32).transpose(2, 0, 1)
    resized = (Image.fromarray(each).resize(size, Image.Resampling.LANCZOS, box) for each in planes)
    small = np.dstack([np.asarray(each, np.float64) for each in resized])
    shown = _divided(small[..., :-1], np.where(small[..., -1:] > 1 / 512, small[..., -1:], 0))
    if image.look.alpha:
        shown = np.dstack((shown, small[..., -1]))
    pixels: NDArray[np.uint8] = np.rint(255 * shown.clip(0, 1)).astype(np.uint8)
    return pixels[..., 0] if pixels.shape[2] == 1 else pixels


def _divided(colour: NDArray[Any], cover: NDArray[Any]) -> Floats:
    quotient: Floats = np.divide(colour, cover, out=np.zeros(colour.shape), where=cover > 0)
    return quotient


def _means(image: Adapter, side: int) -> Floats:
    """The means of `_weighted` over squares, taken a few rows at a time."""
    _, height, width, _ = image.shape
    tops, lefts = np.arange(0, height, side), np.arange(0, width, side)
    sums = np.zeros((len(tops), len(lefts), _SHOWN_CHANNELS.get(image.look.model, 1) + 1))
    step = max(_PIXELS_AT_ONCE // width, 1)
    for _, rows, samples in image.slabs():
        for top in range(0, len(rows), step):
            lines, starts = np.unique(np.array(rows[top : top + step]) // side, return_index=True)
            part = np.add.reduceat(_weighted(samples[0, top : top + step], image), starts, 0)
            sums[lines] += np.add.reduceat(part, lefts, 1)
    sums /= np.outer(np.diff(tops, append=height), np.diff(lefts, append=width))[..., None]
    return sums


def _weighted(samples: NDArray[Any], image: Adapter) -> Floats:
    """Colour times cover, then cover: a pixel counts as far as it is opaque and finite."""
    look, shown = image.look, _SHOWN_CHANNELS.get(image.look.model, 1)
    is_float = image.dtype.kind == "f"
    out = np.ones((*samples.shape[:2], shown + 1))
    colour, cover = out[..., :-1], out[..., -1:]
    with np.errstate(invalid="ignore"):  # signalling NaNs
        colour[...] = samples[..., :shown]
        if look.alpha:
            alpha = image.alpha_channel
            cover[..., 0] = samples[..., alpha] / (1 if is_float else image.maxima[alpha])
        if is_float:
            out[~np.isfinite(out).all(2)] = 0
            colour.clip(-_LARGEST, _LARGEST, out=colour)
    cover.clip(0, 1, out=cover)
    if look.alpha == "straight":
        colour *= cover
    return out


def _toned(colour: Floats, visible: NDArray[np.bool], image: Adapter) -> Floats:
    """Grey or RGB, from 0 for black to 1 for white."""
    may_be_narrower = image.dtype == np.uint16 and not image.look.maxima
    if image.is_unsigned_16 and not (may_be_narrower and colour.min() < colour.max() < _DIM):
        colour = colour / image.maxima[: colour.shape[2]]
    elif visible.any():
        colour = _windowed(colour, colour[visible])
    colour = colour.clip(0, 1)
    if image.look.model == "cmyk":
        return (1 - colour[..., :3]) * (1 - colour[..., 3:])
    return 1 - colour if image.look.inverted else colour


def _windowed(colour: Floats, values: Floats) -> Floats:
    for percentiles in _WINDOW_PERCENTILES, (0, 100):
        low, high = map(float, np.percentile(values, percentiles))
        if high - low > 1e-14 * abs(high):  # more than the rounding of the means
            return np.interp(colour, (low, high), (0, 1))
    return np.full_like(colour, 0.5)
