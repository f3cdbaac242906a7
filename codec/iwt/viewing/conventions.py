"""Readings of samples that an original's own readers apply, and that no target would."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from iwt.basics.samples import Samples, Slab
from iwt.formats import fits, registry
from iwt.viewing.pictures import Picture
from iwt.viewing.views import Cut


def as_meant(picture: Picture, source_format: str | None) -> Picture:
    source_format = registry.inner_name(source_format or "")
    if source_format == "fits" and fits.SIGN_OFFSET in picture.appearance.other_metadata:
        return _OtherSign(picture)
    if source_format == "bmp" and _has_blank_alpha(picture):
        return _Opaque(picture)
    return picture


def _has_blank_alpha(picture: Picture) -> bool:
    if not picture.appearance.alpha or picture.appearance.unused_channel:
        return False
    return not any(slab.samples[..., -1].any() for slab in picture.slabs())


class _Opaque(Picture):
    """Many BMP writers declare an alpha channel and never fill it."""

    def __init__(self, stored: Picture) -> None:
        look = replace(stored.appearance, alpha=None, unused_channel=True)
        super().__init__(stored.shape, stored.dtype, stored.dimensions, lambda: look)
        self._stored = stored

    def slabs(self) -> Iterator[Slab]:
        return self._stored.slabs()

    def cut(self, cut: Cut) -> Samples:
        return self._stored.cut(cut)


class _OtherSign(Picture):
    """Adding half of a type's range is flipping the top bit."""

    def __init__(self, stored: Picture) -> None:
        others = (name for name in stored.appearance.other_metadata if name != fits.SIGN_OFFSET)
        look = replace(stored.appearance, other_metadata=tuple(others))
        dtype = np.dtype(f"{'i' if stored.dtype.kind == 'u' else 'u'}{stored.dtype.itemsize}")
        super().__init__(stored.shape, dtype, stored.dimensions, lambda: look)
        self._stored = stored

    def slabs(self) -> Iterator[Slab]:
        for frames, rows, samples in self._stored.slabs():
            yield Slab(frames, rows, self._flipped(samples))

    def cut(self, cut: Cut) -> Samples:
        return self._flipped(self._stored.cut(cut))

    def _flipped(self, samples: Samples) -> Samples:
        size = self.dtype.itemsize
        flipped: Samples = samples.view(f"u{size}") ^ (1 << 8 * size - 1)
        return flipped.view(self.dtype)
