"""The transforms by name."""

from typing import NamedTuple

from iwt.errors import OptionError
from iwt.transforms.wavelets import LIFTING_WAVELETS

WAVELETS = {wavelet.name: wavelet for wavelet in LIFTING_WAVELETS}
ALIASES = {"haar": "s", "5-3": "2-2"}


class WaveletInfo(NamedTuple):
    name: str
    aliases: tuple[str, ...]
    description: str


def wavelets() -> list[WaveletInfo]:
    """The transforms that `wavelet=` accepts."""
    return [
        WaveletInfo(name, tuple(a for a in ALIASES if ALIASES[a] == name), wavelet.description)
        for name, wavelet in WAVELETS.items()
    ]


def canonical_name(name: object) -> str:
    canonical = ALIASES.get(str(name).lower(), str(name).lower())
    if canonical not in WAVELETS:
        raise OptionError(f"unknown wavelet {name!r}; choose {', '.join(WAVELETS)}")
    return canonical
