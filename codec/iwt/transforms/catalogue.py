"""The transforms by name, and which combinations exist. It needs no NumPy."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from iwt.basics.arguments import check_choice
from iwt.errors import OptionError
from iwt.transforms.steps import Step, Wavelet, check_steps
from iwt.transforms.wavelets import LIFTING_WAVELETS

VARIANTS = ("lifting", "precoder", "expansion", "modular")
BLOCK_EXPANSIONS = ("uniform", "split")
GLOBAL_EXPANSIONS = ("normalized", "downward", "alternating", "upward")
EXPANSIONS = (*BLOCK_EXPANSIONS, *GLOBAL_EXPANSIONS)
CUSTOM, DCT = "custom", "dct-8"

WAVELETS = {wavelet.name: wavelet for wavelet in LIFTING_WAVELETS}
SPLINES = {f"spline-{r}-{p}": (r, p) for r, p in product(range(1, 5), repeat=2)}
_ALIASES = {"haar": "s", "5-3": "2-2"}
_SYMMETRIC_EXPANSIONS = ("normalized", "downward", "alternating")
_EXPANSIONS = {
    "2-2": (*BLOCK_EXPANSIONS, *_SYMMETRIC_EXPANSIONS),
    "s": BLOCK_EXPANSIONS,
    **dict.fromkeys(("4-2", "4-4", "2+2-2"), _SYMMETRIC_EXPANSIONS),
    "d4": (*BLOCK_EXPANSIONS, "normalized", "upward"),
    "d6": BLOCK_EXPANSIONS,
    DCT: ("normalized",),
}


class WaveletInfo(NamedTuple):
    name: str
    aliases: tuple[str, ...]
    description: str
    variants: tuple[str, ...]
    expansions: tuple[str, ...]
    moments: tuple[int, int]
    """The vanishing moments of the analysis and of the synthesis wavelet."""


@dataclass(frozen=True)
class Choice:
    """One transform."""

    wavelet: str
    variant: str = "lifting"
    expansion: str = ""
    custom_steps: tuple[Step, ...] = ()

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.custom_steps if self.wavelet == CUSTOM else WAVELETS[self.wavelet].steps

    def __str__(self) -> str:
        detail = self.expansion or self.variant
        return self.wavelet if detail == "lifting" else f"{self.wavelet}:{detail}"


def wavelets() -> list[WaveletInfo]:
    """The transforms that `wavelet=` accepts."""
    rows = [(w.name, w.description, w.moments) for w in LIFTING_WAVELETS]
    rows += (
        (name, f"Butterworth spline, predict order {r}, update order {p}", (2 * r, 2 * min(r, p)))
        for name, (r, p) in SPLINES.items()
    )
    rows.append((DCT, "DCT-II on blocks of 8 by 8", (1, 1)))
    return [
        WaveletInfo(
            name,
            tuple(alias for alias, target in _ALIASES.items() if target == name),
            description,
            _variants(name),
            _EXPANSIONS.get(name, ()),
            moments,
        )
        for name, description, moments in rows
    ]


def _variants(name: str) -> tuple[str, ...]:
    exists = {
        "lifting": name != DCT,
        "precoder": name == "s",
        "expansion": name in _EXPANSIONS,
        "modular": name in WAVELETS or name == CUSTOM,
    }
    return tuple(variant for variant in VARIANTS if exists[variant])


def choose(wavelet: str | Wavelet | None, variant: str | None, expansion: str | None) -> Choice:
    """Fill in what is not named, and refuse what does not exist."""
    for what, value, known in ("variant", variant, VARIANTS), ("expansion", expansion, EXPANSIONS):
        if value is not None:
            check_choice(what, value, known)
    if expansion and variant not in (None, "expansion"):
        raise OptionError(f"an expansion factor needs the variant expansion, not {variant}")
    name = _name(wavelet, variant, expansion)
    variant = variant or ("expansion" if expansion else _variants(name)[0])
    if variant == "precoder" and name != "s":
        raise OptionError(
            f"{name} has no precoder: with filters longer than Haar's, the leading polyphase "
            "matrix is singular, so the precoder's equation has no solution for some inputs "
            "(Calderbank et al., section 2.1); use the wavelet s, or the variant "
            + " or ".join(_variants(name))
        )
    if variant not in _variants(name):
        raise OptionError(f"{name} has no variant {variant}; choose {', '.join(_variants(name))}")
    if variant == "expansion":
        expansion = expansion or _EXPANSIONS[name][0]
        if expansion not in _EXPANSIONS[name]:
            valid = ", ".join(_EXPANSIONS[name])
            raise OptionError(f"{name} has no expansion {expansion}; choose {valid}")
    steps = check_steps(wavelet.steps) if isinstance(wavelet, Wavelet) else ()
    return Choice(name, variant, expansion or "", steps)


def _name(wavelet: object, variant: str | None, expansion: str | None) -> str:
    if isinstance(wavelet, Wavelet):
        return CUSTOM
    if wavelet in (None, "auto"):
        offered = (name for name, valid in _EXPANSIONS.items() if expansion in valid)
        return "s" if variant == "precoder" else next(offered, "2-2")
    name = _ALIASES.get(str(wavelet).lower(), str(wavelet).lower())
    if name not in (*WAVELETS, *SPLINES, DCT):
        valid = ", ".join((*WAVELETS, "spline-R-P (R and P from 1 to 4)", DCT))
        raise OptionError(f"unknown wavelet {wavelet!r}; choose {valid}")
    return name


def is_known(choice: Choice) -> bool:
    wavelet = Wavelet(CUSTOM, choice.custom_steps) if choice.wavelet == CUSTOM else choice.wavelet
    try:
        return choose(wavelet, choice.variant, choice.expansion or None) == choice
    except OptionError:
        return False
