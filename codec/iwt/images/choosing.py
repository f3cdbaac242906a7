"""Settles what the caller left open, from a small sample of the image."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from iwt.basics.grid import MAX_TILE_SIDE, USUAL_SIDE, Grid, plan_grid
from iwt.basics.planes import Plane
from iwt.basics.samples import Samples
from iwt.coders.weights import full_name
from iwt.container.method import Method
from iwt.images.channels import split_channels
from iwt.images.image import Image
from iwt.images.options import COLOURS, MIXTURE_COLOURS, Options
from iwt.images.parts.survey import looks_drawn
from iwt.transforms.catalogue import WAVELETS
from iwt.transforms.colour import decorrelate
from iwt.transforms.separable import LiftingTransform

USUAL_LEVELS = 5
_WEIGHTS = {"normal": "normal-1", "max": "max-1"}
_FRAMES_TOGETHER = 16
_MOST_FRAMES = 256
_THIN = 16
_LARGEST_SCREEN = 3840 * 2400
_CANDIDATES = ("2-2", "4-2", "s", "6-2")
_PATCHES, _PATCH_HEIGHT, _PATCH_WIDTH = 6, 16, 96


def choose(image: Image, options: Options) -> tuple[Method, Grid]:
    sample = cache(lambda: _sample_planes(image))
    method, shape = _choose_method(image, options, sample), image.shape
    method = replace(method, is_extended=not (method.transform and options.names_a_method))
    side = MAX_TILE_SIDE if min(shape.height, shape.width) <= _THIN else USUAL_SIDE
    if method.transform:
        return method, plan_grid(shape, image.dtype.itemsize, method.levels, side)
    # Graphics gain from repeats across a whole screen, and take little memory.
    pixels = shape.frames * shape.height * shape.width
    is_screen_sized = max(shape.height, shape.width) > USUAL_SIDE and pixels <= _LARGEST_SCREEN
    if is_screen_sized and shape.channels <= 4 and image.dtype.itemsize <= 2 and _is_drawn(sample):
        side = MAX_TILE_SIDE
    frame_samples = max(shape.height * shape.width * shape.channels, 1)
    frames = max(_FRAMES_TOGETHER, min(USUAL_SIDE**2 // frame_samples, _MOST_FRAMES))
    return method, plan_grid(shape, image.dtype.itemsize, method.levels, side, frames)


def _is_drawn(sample: Callable[[], list[Plane]]) -> bool:
    planes = sample()
    return not planes or looks_drawn(planes, [int(plane.max()) for plane in planes])


def _choose_method(image: Image, options: Options, sample: Callable[[], list[Plane]]) -> Method:
    longest = max(image.shape.height, image.shape.width)
    most = USUAL_LEVELS + 1 if options.coder == "spiht" else USUAL_LEVELS
    levels = (
        min(most, (longest // 8).bit_length()) if options.levels is None else int(options.levels)
    )
    colour, transform = options.colour or "auto", options.transform()
    named = options.wavelet not in (None, "auto")
    classic = options.effort == "fast" or colour not in ("auto", *MIXTURE_COLOURS)
    classic = classic or options.names_a_method
    open_wavelet = classic and not named and transform.variant in ("lifting", "modular")
    planes = sample() if colour == "auto" or open_wavelet else []
    if colour == "auto":
        choices = COLOURS if classic else MIXTURE_COLOURS
        if len(planes) == 3:
            colour = min(choices, key=lambda name: _cost(decorrelate(planes, name), "2-2"))
        else:  # the sample is grey or flat, but the rest may not be
            colour = "green" if image.shape.channels >= 3 else "none"
    if not classic:
        return Method("mixture", levels, colour, weights=full_name(_WEIGHTS[options.effort]))
    if open_wavelet:
        planes = decorrelate(planes, colour)
        transform = replace(transform, wavelet=min(_CANDIDATES, key=lambda n: _cost(planes, n)))
    return Method(options.coder or "sp25", levels, colour, transform)


def _sample_planes(image: Image) -> list[Plane]:
    if not all(image.shape):
        return []
    channels = 3 if image.shape.channels >= 3 else 1
    sample = _patches(image)[..., :channels]
    if sample.dtype == np.uint8 and channels == 3:
        red, green, blue = planes = list(np.ascontiguousarray(np.moveaxis(sample[0], 2, 0)))
        is_dense = np.count_nonzero(np.bincount(green.ravel() & 3)) == 4
        if is_dense and (red != green).any() and (blue != green).any():  # so maps would do little
            return planes
    split = split_channels(sample, shades=image.hints.shades)
    return [planes[0] for _, planes in split if planes]


def _patches(image: Image) -> Samples:
    """Patches from all over the middle frame, one below the other."""
    frames, height, width, _ = image.shape
    frame = range(frames // 2, frames // 2 + 1)
    count = min(_PATCHES, max(height // _PATCH_HEIGHT, 1))
    patches = []
    for index in range(count):
        y = max(height - _PATCH_HEIGHT, 0) * (2 * index + 1) // (2 * count)
        x = max(width - _PATCH_WIDTH, 0) * ((4 * index + 3) % 7) // 6
        rows = image.read(frame, range(y, min(y + _PATCH_HEIGHT, height)))
        patches.append(rows[:, :, x : x + _PATCH_WIDTH].copy())
    return np.concatenate(patches, axis=1)


def _cost(planes: Sequence[Plane], wavelet: str) -> float:
    """Grows with the bits that the finest level would take. The planes are lifted as one."""
    if not planes:
        return 0.0
    stacked = np.concatenate(planes)
    magnitude = 0xFF if stacked.itemsize <= 2 else 0xFFFF
    transform = LiftingTransform(WAVELETS[wavelet].steps, 1, magnitude)
    bands = transform.forward(stacked, overwrite=True).details[0]
    sizes = np.abs(np.concatenate(bands, axis=None)).astype(np.float32) + 1
    # A float's bits are nearly its logarithm.
    return float(sizes.view(np.int32).sum(dtype=np.int64))
