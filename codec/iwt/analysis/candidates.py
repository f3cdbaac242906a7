"""What to compare: rates, and transforms as NAME[:VARIANT|:EXPANSION]. It needs no NumPy."""

from collections.abc import Iterable
from numbers import Real

from iwt.errors import OptionError
from iwt.transforms.catalogue import EXPANSIONS, VARIANTS, Choice, choose, wavelets

_CALDERBANK_TABLE_1 = ("s", "ts", "2-2", "s+p", "4-2", "2+2-2", "d4", "9-7")
_AVERBUCH_SPLINES = ("2-2", "2-1", "1-2", "3-2", "3-3", "2-3", "1-1")
_AVERBUCH_RATIOS = (10.0, 20.0, 30.0, 40.0, 50.0)
RATE_LEVELS = 6
_LEAST_RATE, _GREATEST_RATE = 1e-6, 1e6


def transform_names(
    names: Iterable[str] = (), *, variant: str | None = None, expansion: str | None = None
) -> tuple[str, ...]:
    """The usual spelling of each transform, once. The keywords serve the names without a colon.

    No names stand for every wavelet that the keywords suit, or else for Calderbank's eight.

    >>> transform_names(["haar", "5-3:downward", "s"], variant="modular")
    ('s:modular', '2-2:downward')
    """
    names = [names] if isinstance(names, str) else list(names)
    choices = (parse(name, variant, expansion) for name in names or _usual(variant, expansion))
    return tuple(dict.fromkeys(map(str, choices)))


def embedded_names(names: Iterable[str] = ()) -> tuple[str, ...]:
    """As `transform_names`, for SPIHT. No names stand for the eight of Averbuch and Zheludev."""
    names = [names] if isinstance(names, str) else list(names)
    found = transform_names(names or ["9-7", *(f"spline-{pair}" for pair in _AVERBUCH_SPLINES)])
    for name in found:
        if parse(name).variant != "lifting":
            raise OptionError(f"rates are measured with SPIHT, which needs lifting, not {name}")
    return found


def check_rates(
    ratios: Iterable[float], bpp: Iterable[float]
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Exactly one of the results is empty. No rates stand for Averbuch and Zheludev's."""
    try:
        ratios, bpp = tuple(ratios), tuple(bpp)
    except TypeError:
        raise OptionError("ratios and bpp are lists of numbers") from None
    if ratios and bpp:
        raise OptionError("choose either ratios or bpp")
    for rate in (*ratios, *bpp):
        if not (isinstance(rate, Real) and _LEAST_RATE <= float(rate) <= _GREATEST_RATE):
            raise OptionError(
                f"a rate must be a number from {_LEAST_RATE:g} to {_GREATEST_RATE:g}, not {rate!r}"
            )
    if bpp:
        return (), tuple(map(float, bpp))
    return tuple(map(float, ratios)) or _AVERBUCH_RATIOS, ()


def _usual(variant: str | None, expansion: str | None) -> Iterable[str]:
    if variant in (None, "lifting") and expansion is None:
        return _CALDERBANK_TABLE_1
    wanted = choose(None, variant, expansion).variant
    return (
        each.name
        for each in wavelets()
        if wanted in each.variants and expansion in (None, *each.expansions)
    )


def parse(name: str, variant: str | None = None, expansion: str | None = None) -> Choice:
    wavelet, colon, detail = name.partition(":")
    if wavelet == "auto":
        raise OptionError("auto is not a transform that can be compared; name a wavelet")
    if not colon:
        return choose(wavelet, variant, expansion)
    if detail in VARIANTS:
        return choose(wavelet, detail, expansion if detail == "expansion" else None)
    if detail in EXPANSIONS:
        return choose(wavelet, None, detail)
    valid = ", ".join((*VARIANTS, *EXPANSIONS))
    raise OptionError(f"unknown variant or expansion {detail!r}; choose {valid}")
