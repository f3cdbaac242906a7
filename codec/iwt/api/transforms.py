"""The transforms alone, without a coder."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iwt.basics.arguments import check_integer
from iwt.basics.grid import MAX_LEVELS
from iwt.basics.planes import Plane, as_array
from iwt.errors import OptionError, UnsupportedError
from iwt.transforms import blocks, dct, plonka
from iwt.transforms.building import build
from iwt.transforms.catalogue import BLOCK_EXPANSIONS, Choice, choose
from iwt.transforms.pyramid import FACTOR_BITS, Details, Pyramid
from iwt.transforms.steps import Wavelet

_SAMPLE_LIMIT = 1 << 24
_MAX_FACTOR_LEVELS = 16


@dataclass(frozen=True)
class Coefficients:
    """What `forward` gives and `inverse` takes. The bands may be changed in place."""

    _pyramid: Pyramid
    _choice: Choice
    _range: tuple[int, int]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    """With `shape`, of the samples."""

    @property
    def coarse(self) -> Plane:
        return self._pyramid.coarse

    @property
    def details(self) -> list[Details]:
        """For each level, coarsest first, the bands `hl`, `lh` and `hh`. A signal has only `hl`."""
        return self._pyramid.details

    @property
    def factor(self) -> float | None:
        """The factor that Plonka's method took for this size."""
        return self._pyramid.factor / (1 << FACTOR_BITS) or None

    def mosaic(self) -> Plane:
        """All bands in one array of the samples' shape, with the coarse band at the top left."""
        whole = self.coarse
        for hl, lh, hh in self.details:
            whole = np.block([[whole, hl], [lh, hh]])
        return whole.reshape(self.shape)


def forward(
    array: ArrayLike,
    wavelet: str | Wavelet = "2-2",
    levels: int = 5,
    *,
    variant: str | None = None,
    expansion: str | None = None,
) -> Coefficients:
    """Transform a signal or a plane of integers of up to 24 bits.

    >>> bands = forward([1, 3, 5, 7, 8, 6], "s", 1)
    >>> bands.mosaic().tolist(), inverse(bands).tolist()
    ([2, 6, 7, 2, 2, -2], [1, 3, 5, 7, 8, 6])
    """
    choice, samples = choose(wavelet, variant, expansion), as_array(array)
    check_integer("levels", levels, 0, MAX_LEVELS)
    if samples.dtype.kind not in "biu" or samples.ndim not in (1, 2) or not samples.size:
        raise UnsupportedError("a transform takes integers, in one or two dimensions")
    lowest, highest = int(samples.min()), int(samples.max())
    if max(-lowest, highest) > _SAMPLE_LIMIT:
        raise UnsupportedError("a transform takes integers of up to 24 bits")
    if samples.dtype.kind != "b" and samples.itemsize <= 2:
        lowest, highest = int(np.iinfo(samples.dtype).min), int(np.iinfo(samples.dtype).max)
    pyramid = build(choice, levels, lowest, highest).forward(
        np.atleast_2d(samples).astype(np.int32)
    )
    pyramid = pyramid.mapped(lambda band: band.astype(np.int32))
    return Coefficients(pyramid, choice, (lowest, highest), samples.shape, samples.dtype)


def inverse(coefficients: Coefficients) -> Plane:
    """The samples. If the bands were changed, they are kept within their type's range."""
    pyramid, choice = coefficients._pyramid, coefficients._choice
    # Changed bands may leave the range that narrow lanes were proven for.
    span = coefficients._range if choice.variant == "modular" else (-(1 << 30), 1 << 30)
    plane = build(choice, len(pyramid.details), *span).inverse(pyramid).astype(np.int64)
    dtype = coefficients.dtype
    if dtype.kind != "b":
        plane = plane.clip(np.iinfo(dtype).min, min(np.iinfo(dtype).max, 1 << 62))
    return plane.astype(dtype).reshape(coefficients.shape)


def expansion_factor(wavelet: str, levels: int = 1, expansion: str | None = None) -> float:
    """The papers' factor that makes rounding invertible, in one dimension with periodic ends.

    Calderbank's `uniform` and `split` factors apply afresh at each level, so they do not depend on
    `levels`; for `split` this is the low band's, and `band_expansion_factors` gives both. "dct-N"
    gives the DCT's, for N a power of two. For d6 the codec uses 1.1% more than the paper's factors,
    which fall that far short of the paper's own bound.

    >>> expansion_factor("2-2", 2, "downward")
    2.5
    """
    check_integer("levels", levels, 1, _MAX_FACTOR_LEVELS)
    length = str(wavelet).removeprefix("dct-")
    if length.isdecimal() and length != wavelet and expansion in (None, "normalized"):
        if int(length).bit_count() != 1 or int(length) > 1 << 20:
            raise OptionError("the DCT's length must be a power of two, up to 2**20")
        return dct.dct_factor(int(length))
    choice = choose(wavelet, "expansion", expansion)
    if choice.expansion in BLOCK_EXPANSIONS:
        return blocks.published_factors(choice.wavelet, choice.expansion)[0]
    return plonka.periodic_factor(choice.wavelet, levels, choice.expansion)


def band_expansion_factors(wavelet: str, expansion: str = "split") -> tuple[float, float]:
    """Calderbank's factors for the low band and the high band, `uniform` or `split`."""
    choice = choose(wavelet, "expansion", expansion)
    if choice.expansion not in BLOCK_EXPANSIONS:
        raise OptionError(f"only {' and '.join(BLOCK_EXPANSIONS)} have a factor for each band")
    return blocks.published_factors(choice.wavelet, choice.expansion)
