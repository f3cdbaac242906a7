"""Decides what samples mean: their true bits, sign, scale, colours and orientation.

What is left in the appearance, such as a palette, some targets can state themselves.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from iwt.basics.samples import Samples, Slab
from iwt.formats.appearance import COLUMNS, ROWS, Appearance, Scaling
from iwt.storage.scratch import Scratch
from iwt.viewing.pictures import Picture
from iwt.viewing.views import Cut

_FROM_YCBCR = np.array(
    [[1, 1, 1], [0, -0.114 * 1.772 / 0.587, 1.772], [1.402, -0.299 * 1.402 / 0.587, 0]]
)
_BYTES_AT_ONCE = 1 << 22


def as_meant(picture: Picture, *, upright: bool = True, scaled: bool = True) -> Picture:
    """Arrays are not turned `upright`. A target that has no floats asks not to be `scaled`."""
    if 0 in picture.shape:
        return picture
    for step in _in_order, _with_true_bits, _with_true_sign, _in_rgb, _without_blank_alpha:
        picture = step(picture)
    picture = _scaled(picture) if scaled else picture
    return _Flipped(picture) if upright and picture.appearance.flips else picture


class _Mapped(Picture):
    """Each pixel is changed by itself. Unless `is_linear`, that comes before any mean is taken."""

    def __init__(
        self,
        stored: Picture,
        look: Appearance,
        change: Callable[[Samples], Samples],
        dtype: Any = None,
        is_linear: bool = True,
    ) -> None:
        dtype = np.dtype(dtype or stored.dtype)
        super().__init__(stored.shape, dtype, stored.dimensions, lambda: look)
        self._stored, self._change, self._is_linear = stored, change, is_linear
        if stored.levels:
            self.levels = stored.levels if is_linear else "subsampled"

    def slabs(self) -> Iterator[Slab]:
        for frames, rows, samples in self._stored.slabs():
            yield Slab(frames, rows, self._change(samples))

    def cut(self, cut: Cut) -> Samples:
        if not self._is_linear:
            cut = cut._replace(is_unmixed=True)
        return self._change(self._stored.cut(cut))


def _in_order(picture: Picture) -> Picture:
    if not (order := picture.appearance.order):
        return picture
    return _Mapped(picture, replace(picture.appearance, order=()), lambda s: s[..., order])


def _with_true_bits(picture: Picture) -> Picture:
    look, word = picture.appearance, 8 * picture.dtype.itemsize
    if not look.stored_bits:
        return picture
    bits, below = look.stored_bits

    def true(samples: Samples, below: int = 0) -> Samples:
        shifted: Samples = (samples << (word - bits - below)) >> (word - bits)
        return shifted

    # Some writers give a high bit that their samples do not have.
    if below and all(np.array_equal(true(slab.samples), slab.samples) for slab in picture.slabs()):
        below = 0
    look = replace(look, stored_bits=None)
    return _Mapped(picture, look, lambda samples: true(samples, below), is_linear=False)


def _with_true_sign(picture: Picture) -> Picture:
    """Adding half of a type's range is flipping the top bit."""
    look, kind, size = picture.appearance, picture.dtype.kind, picture.dtype.itemsize
    half, scaling = 1 << (8 * size - 1), look.scaling
    if not scaling or (scaling.scale, scaling.zero, kind) not in ((1, half, "i"), (1, -half, "u")):
        return picture
    dtype = np.dtype(f"{'i' if kind == 'u' else 'u'}{size}")
    look = replace(look, scaling=None)
    return _Mapped(picture, look, lambda s: (s.view(f"u{size}") ^ half).view(dtype), dtype)


def _scaled(picture: Picture) -> Picture:
    look, stored = picture.appearance, picture.dtype
    if not look.scaling:
        return picture
    scaling: Scaling = look.scaling
    fits_single = stored.itemsize < 4 or stored.newbyteorder("=") == np.float32
    dtype = np.float32 if fits_single else np.float64

    def scale(samples: Samples) -> Samples:
        with np.errstate(all="ignore"):
            values = (samples * np.float64(scaling.scale) + scaling.zero).astype(dtype)
        if scaling.blank is None:
            return values
        return np.where(samples == scaling.blank, dtype(np.nan), values)

    look = replace(look, scaling=None, maxima=None)
    return _Mapped(picture, look, scale, dtype, is_linear=scaling.blank is None)


def _in_rgb(picture: Picture) -> Picture:
    picture = _Unpaired(picture) if picture.appearance.model == "ycbcr-pairs" else picture
    look = picture.appearance
    if look.model != "ycbcr":
        return picture
    if picture.dtype.kind != "u" or picture.shape.channels < 3:
        return _Mapped(picture, replace(look, model="other"), lambda samples: samples)
    top = look.maxima[0] if look.maxima else int(np.iinfo(picture.dtype).max)

    def convert(samples: Samples) -> Samples:
        out = samples.copy()
        for frame, own in zip(out, samples, strict=True):
            colours = (own[..., :3] - [0, (top + 1) / 2, (top + 1) / 2]) @ _FROM_YCBCR
            frame[..., :3] = np.floor(colours + 0.5).clip(0, top)
        return out

    others = (*look.other_metadata, "the YCbCr values, which are rounded to RGB")
    return _Mapped(picture, replace(look, model="rgb", other_metadata=others), convert)


def _without_blank_alpha(picture: Picture) -> Picture:
    look = picture.appearance
    if not look.may_lack_alpha or any(slab.samples[..., -1].any() for slab in picture.slabs()):
        return picture
    return _Mapped(picture, replace(look, alpha=None, unused_channels=1), lambda samples: samples)


class _Unpaired(Picture):
    def __init__(self, pairs: Picture) -> None:
        look = pairs.appearance
        look = replace(look, model="ycbcr", maxima=look.maxima[:3] if look.maxima else None)
        shape = pairs.shape._replace(width=2 * pairs.shape.width, channels=3)
        super().__init__(shape, pairs.dtype, pairs.dimensions, lambda: look)
        self._pairs = pairs

    def slabs(self) -> Iterator[Slab]:
        for frames, rows, samples in self._pairs.slabs():
            pixels = samples[..., [0, 2, 3, 1, 2, 3]]  # Y Y Cb Cr becomes Y Cb Cr twice
            yield Slab(frames, rows, pixels.reshape(len(frames), len(rows), -1, 3))


class _Flipped(Picture):
    def __init__(self, stored: Picture) -> None:
        look = replace(stored.appearance, flips=())
        super().__init__(stored.shape, stored.dtype, stored.dimensions, lambda: look)
        self._stored, self._axes = stored, stored.appearance.flips
        self.levels = stored.levels

    def slabs(self) -> Iterator[Slab]:
        """A frame's last rows come first, so it waits in scratch space."""
        row_size = self.shape.width * self.shape.channels * self.dtype.itemsize
        every, step = range(self.shape.height), max(_BYTES_AT_ONCE // row_size, 1)
        with Scratch() as waiting:
            for frames, rows, samples in self._stored.slabs():
                flipped = np.flip(samples, self._axes)
                if ROWS not in self._axes or rows == every:
                    yield Slab(frames, rows, flipped)
                    continue
                waiting.write((len(every) - rows.stop) * row_size, flipped.tobytes())
                if rows.stop != len(every):
                    continue
                for top in every[::step]:
                    own = every[top : top + step]
                    data = waiting.read(top * row_size, len(own) * row_size)
                    shape = self.shape._replace(frames=1, height=len(own))
                    yield Slab(frames, own, np.frombuffer(data, samples.dtype).reshape(shape))

    def cut(self, cut: Cut) -> Samples:
        def mirrored(axis: int, span: range) -> range:
            length = -(-self.shape[axis] >> cut.reduce)
            return range(length - span.stop, length - span.start) if axis in self._axes else span

        turned = cut._replace(rows=mirrored(ROWS, cut.rows), columns=mirrored(COLUMNS, cut.columns))
        return np.flip(self._stored.cut(turned), self._axes)
