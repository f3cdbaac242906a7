"""PSNR against rate, as in Tables 1.2 to 1.5 of Averbuch and Zheludev."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf, log10
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.analysis.candidates import RATE_LEVELS, check_rates, embedded_names
from iwt.analysis.reading import first_page
from iwt.analysis.unrounded import UnroundedStream
from iwt.api.arrays import decode, encode
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.samples import Samples
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.reader import Archive
from iwt.errors import DamagedError, OptionError, UnsupportedError
from iwt.storage.opening import Readable
from iwt.storage.sources import MemorySource

_WORKING_BYTES = 96
"""For each sample: floating-point planes, the trees and SPIHT's lists."""


class RatePoint(NamedTuple):
    ratio: float
    """The samples' bytes over the bytes that were decoded."""
    bpp: float
    """The same rate in bits per pixel."""
    integer: float
    """PSNR in dB from a prefix of the lossless stream. It is infinite if nothing is lost."""
    linear: float
    """The same for the transform without rounding."""


@dataclass(frozen=True)
class RateAnalysis:
    curves: dict[str, list[RatePoint]]
    """By the name of the wavelet, with the rates in the order in which they were asked for."""
    levels: int


def analyze_rates(
    source: Readable | NDArray[Any],
    wavelets: Iterable[str] = (),
    *,
    ratios: Iterable[float] = (),
    bpp: Iterable[float] = (),
    levels: int = RATE_LEVELS,
    colour: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> RateAnalysis:
    """What SPIHT makes of the first page of an array or file, at each of `ratios` or of `bpp`.

    The wavelets and the ratios are by default the paper's.

    >>> noise = np.random.default_rng(0).integers(0, 256, (64, 64), np.uint8)
    >>> fine, coarse = analyze_rates(noise, ["5-3"], bpp=[4, 1]).curves["2-2"]
    >>> fine.ratio, fine.integer > coarse.integer
    (2.0, True)
    """
    names = embedded_names(wavelets)
    ratios, bpp = check_rates(ratios, bpp)
    pool = ThreadPool(threads, progress)
    page = first_page(source, limits, _WORKING_BYTES)
    if page.dtype.kind not in "iu" or page.itemsize > 2:
        raise UnsupportedError(f"PSNR needs integers of 8 or 16 bits, not {page.dtype.name}")
    bits = 8 * page.itemsize * page.shape[3]
    rates = [(ratio, bits / ratio) for ratio in ratios] + [(bits / rate, rate) for rate in bpp]
    pool.expect(len(names) * len(rates))
    curves = {}
    for name in names:
        stream = encode(
            page,
            coder="spiht",
            wavelet=name,
            levels=levels,
            colour=colour,
            threads=threads,
            verify=False,
            limits=limits,
        )
        curves[name] = list(_curve(page, stream, rates, pool, limits))
    return RateAnalysis(curves, levels)


def mean_rates(analyses: Sequence[RateAnalysis]) -> RateAnalysis:
    """The mean of each figure, point by point."""
    layouts = {(a.levels, *((name, len(c)) for name, c in a.curves.items())) for a in analyses}
    if len(layouts) != 1:
        raise OptionError("a mean needs analyses, all of the same wavelets, rates and levels")
    curves = {
        name: [
            RatePoint(*map(fmean, zip(*points, strict=True)))
            for points in zip(*(each.curves[name] for each in analyses), strict=True)
        ]
        for name in analyses[0].curves
    }
    return RateAnalysis(curves, analyses[0].levels)


def _curve(
    page: Samples, stream: bytes, rates: list[tuple[float, float]], pool: ThreadPool, limits: Limits
) -> Iterator[RatePoint]:
    archive = Archive(MemorySource(stream), limits)
    unrounded = UnroundedStream(page[0], archive.directory.images[0].method)
    for ratio, bpp in rates:
        size = int(page.nbytes / ratio)
        try:
            integer = decode(stream[:size], partial=True, threads=pool.threads, limits=limits)
            linear = unrounded.decode(max(size - archive.head_size, 0))
        except DamagedError:
            raise UnsupportedError(
                f"ratio {ratio:g} leaves {size} bytes, too few to hold a picture"
            ) from None
        yield RatePoint(ratio, bpp, _psnr(page, integer), _psnr(page, linear))
        pool.advance(1)


def _psnr(page: Samples, decoded: NDArray[Any]) -> float:
    """The paper's (1.43), with the range of the samples' type for its 255."""
    error = float(np.mean(np.subtract(page, decoded, dtype=np.float64) ** 2))
    return 10 * log10((256**page.itemsize - 1) ** 2 / error) if error else inf
