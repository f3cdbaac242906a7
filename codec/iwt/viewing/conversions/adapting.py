"""Reversible changes to samples, for a target that cannot state their meaning as their file did."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from iwt.basics.samples import Samples, Slab
from iwt.errors import DamagedError, UnsupportedError
from iwt.viewing.conversions.losses import not_carried, refusal
from iwt.viewing.pictures import Picture, gathered

_COLOUR_CHANNELS = {"grey": 1, "palette": 1, "other": 1, "rgb": 3, "lab": 3, "cmyk": 4}
BYTE_TO_WORD = 65535 // 255
DEPTH_OF_MAXIMA = {(1,): 1, (3,): 2, (15,): 4}
"""The depths below a byte that PNG and TIFF have."""


class Adapter:
    """A picture's samples on their way to a target. Each step does nothing where none is needed."""

    def __init__(self, picture: Picture, target: str) -> None:
        if 0 in picture.shape:
            raise refusal(target, "an empty image", "npy")
        self.shape = picture.shape
        self.dtype = picture.dtype.newbyteorder("=")
        self.look = picture.appearance
        self.warnings: list[str] = []
        self._picture = picture
        self._steps: list[Callable[[Samples], Samples]] = []
        if self.dtype == bool:
            self.dtype = np.dtype(np.uint8)
            self.look = replace(self.look, maxima=(1,) * self.shape.channels)
            self._steps.append(lambda samples: samples.astype(np.uint8))
        if self.look.unused_channels:
            self._drop_filler()
        if self.spare_channels < 0:
            raise refusal(target, f"{self.look.model} in {self.shape.channels} channels", "npy")

    @property
    def spare_channels(self) -> int:
        """Those that are neither colour nor alpha."""
        return self.shape.channels - _COLOUR_CHANNELS[self.look.model] - bool(self.look.alpha)

    @property
    def alpha_channel(self) -> int:
        return _COLOUR_CHANNELS[self.look.model] + self.look.before_alpha

    @property
    def is_unsigned_16(self) -> bool:
        return self.dtype.kind == "u" and self.dtype.itemsize <= 2

    @property
    def maxima(self) -> tuple[int, ...]:
        """For integer samples."""
        largest = (int(np.iinfo(self.dtype).max),) * self.shape.channels
        return self.look.maxima or largest

    def samples(self) -> Samples:
        return gathered(self.slabs(), self.shape, self.dtype)

    def slabs(self) -> Iterator[Slab]:
        for frames, rows, samples in self._picture.slabs():
            for step in self._steps:
                samples = step(samples)
            yield Slab(frames, rows, samples)

    def check_range(self) -> None:
        """Needed before samples are put in fewer bits than their type has."""
        maxima = self.maxima

        def checked(samples: Samples) -> Samples:
            if samples.max() > min(maxima) and (samples.max(axis=(0, 1, 2)) > maxima).any():
                raise UnsupportedError("a sample is over the file's stated maximum; use npy")
            return samples

        if self.look.maxima:
            self._steps.append(checked)

    def expand_palette(self) -> None:
        palette = self.look.palette
        if self.look.model != "palette":
            return
        has_two_alphas = palette is not None and palette.shape[1] == 4 and self.shape.channels > 1
        if palette is None or self.dtype.kind == "f" or has_two_alphas:
            raise UnsupportedError("its palette cannot be applied to its samples; use npy")
        top, own_top = int(np.iinfo(palette.dtype).max), self.maxima[-1]
        if self.shape.channels > 1 and own_top > top:
            palette, top = palette.astype(np.uint16) * BYTE_TO_WORD, 65535

        def colours(samples: Samples) -> Samples:
            indices = samples.view(f"u{samples.itemsize}")[..., 0]
            if indices.max() >= len(palette):
                raise DamagedError("a sample lies beyond the end of the palette")
            others = (samples[..., 1:].astype(np.uint64) * top // own_top).astype(palette.dtype)
            return np.concatenate((palette.take(indices, axis=0), others), axis=-1)

        self._steps.append(colours)
        self.shape = self.shape._replace(channels=palette.shape[1] + self.shape.channels - 1)
        self.dtype = palette.dtype
        alpha = "straight" if palette.shape[1] == 4 else self.look.alpha
        self.look = replace(self.look, model="rgb", alpha=alpha, palette=None, maxima=None)
        self.warnings.append("the palette's colours are written in place of its indices")

    def expand_transparency(self) -> None:
        key = self.look.transparent
        if key is None:
            return
        maxima = self.maxima

        def with_alpha(samples: Samples) -> Samples:
            alpha = (samples != key).any(axis=-1, keepdims=True).astype(samples.dtype) * maxima[0]
            return np.concatenate((samples, alpha), axis=-1)

        self._steps.append(with_alpha)
        self.shape = self.shape._replace(channels=self.shape.channels + 1)
        stated = (*maxima, maxima[0]) if self.look.maxima else None
        self.look = replace(self.look, alpha="straight", transparent=None, maxima=stated)
        self.warnings.append("the transparent colour is written as an alpha channel")

    def make_zero_black(self) -> None:
        if not self.look.inverted:
            return
        self.check_range()
        if self.dtype.kind == "u":
            white = self.maxima[0]
        elif self.dtype.kind == "i":
            white = -1
        else:
            white = 0
        self._steps.append(lambda s: np.concatenate((white - s[..., :1], s[..., 1:]), axis=-1))
        self.look = replace(self.look, inverted=False)
        self.warnings.append("grey values are reversed, because 0 was white")

    def scale_to_type(self) -> None:
        """Samples only move apart, so no two become one."""
        dtype, maxima = self.dtype, np.array(self.maxima, np.uint64)
        top = int(np.iinfo(dtype).max)
        if (maxima == top).all():
            return
        self.check_range()
        self._steps.append(lambda s: ((s * np.uint64(top) + maxima // 2) // maxima).astype(dtype))
        self.look = replace(self.look, maxima=None)
        self.warnings.append(f"samples are scaled up to the range 0 to {top}")

    def _drop_filler(self) -> None:
        used = self.shape.channels - self.look.unused_channels
        self._steps.append(lambda samples: samples[..., :used])
        self.shape = self.shape._replace(channels=used)
        maxima = self.look.maxima[:used] if self.look.maxima else None
        self.look = replace(self.look, unused_channels=0, maxima=maxima)
        self.warnings.append(not_carried("the filler bits of each pixel"))
