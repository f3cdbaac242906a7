"""Which transforms to compare, named as NAME, NAME:VARIANT or NAME:EXPANSION. It needs no NumPy."""

from collections.abc import Iterable

from iwt.errors import OptionError
from iwt.transforms.catalogue import EXPANSIONS, VARIANTS, Choice, choose, wavelets

_CALDERBANK_TABLE_1 = ("s", "ts", "2-2", "s+p", "4-2", "2+2-2", "d4", "9-7")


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
        raise OptionError("auto is no transform to compare; name a wavelet")
    if not colon:
        return choose(wavelet, variant, expansion)
    if detail in VARIANTS:
        return choose(wavelet, detail, expansion if detail == "expansion" else None)
    if detail in EXPANSIONS:
        return choose(wavelet, None, detail)
    valid = ", ".join((*VARIANTS, *EXPANSIONS))
    raise OptionError(f"unknown variant or expansion {detail!r}; choose {valid}")
