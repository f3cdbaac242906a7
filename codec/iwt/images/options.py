"""What a caller may ask of the encoder."""

from dataclasses import dataclass

from iwt.basics.arguments import check_choice, check_integer
from iwt.basics.grid import MAX_LEVELS
from iwt.errors import OptionError
from iwt.transforms.catalogue import Choice, choose
from iwt.transforms.steps import Wavelet

EFFORTS = ("fast", "normal", "max")
CODERS = ("sp25", "spiht")
COLOURS = ("none", "rct", "ycocg", "green")
MIXTURE_COLOURS = ("none", "green")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices of `iwt.encode`. None, or "auto", leaves one to the encoder."""

    effort: str = "normal"
    wavelet: str | Wavelet | None = None
    variant: str | None = None
    expansion: str | None = None
    levels: int | None = None
    coder: str | None = None
    colour: str | None = None

    def __post_init__(self) -> None:
        check_choice("effort", self.effort, EFFORTS)
        if self.colour is not None:
            check_choice("colour transform", self.colour, ("auto", *COLOURS))
        if self.coder is not None:
            check_choice("coder", self.coder, CODERS)
        if self.transform().variant != "lifting" and self.coder == "spiht":
            raise OptionError("the coder spiht needs the variant lifting; for the others, use sp25")
        if self.levels is not None:
            check_integer("levels", self.levels, 0, MAX_LEVELS)

    @property
    def names_a_method(self) -> bool:
        """It asks for one of the papers' pipelines, which then gets no step in front."""
        return any((self.wavelet not in (None, "auto"), self.variant, self.expansion, self.coder))

    def transform(self) -> Choice:
        return choose(self.wavelet, self.variant, self.expansion)
