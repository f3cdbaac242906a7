"""From a choice to the transform that carries it out."""

from iwt.transforms.catalogue import BLOCK_EXPANSIONS, DCT, SPLINES, WAVELETS, Choice
from iwt.transforms.pyramid import Transform
from iwt.transforms.separable import LiftingTransform


def build(choice: Choice, levels: int, lowest: int, highest: int) -> Transform:
    """For planes whose samples are from `lowest` to `highest`."""
    magnitude = (1 << max(-lowest, highest).bit_length()) - 1
    if choice.variant == "lifting" and choice.wavelet not in SPLINES:
        return LiftingTransform(choice.steps, levels, magnitude)
    if (choice.wavelet, choice.expansion) == ("s", "split"):  # Calderbank et al., (2.17)
        return LiftingTransform(WAVELETS["s"].steps, levels, magnitude)
    # These families load only when they are asked for.
    from iwt.transforms import blocks, dct, growing, levelwise, plonka, precoder, splines

    if choice.variant == "lifting":
        return levelwise.Levelwise(splines.SplineLifting(*SPLINES[choice.wavelet]), levels)
    if choice.variant == "modular":
        return levelwise.Modular(choice.steps, levels, lowest, highest)
    if choice.variant == "precoder":
        return growing.Growing(growing.LevelByLevel(precoder.HaarPrecoder()), levels)
    if choice.expansion in BLOCK_EXPANSIONS:
        bank = blocks.BlockExpansion(choice.wavelet, choice.expansion)
        return growing.Growing(growing.LevelByLevel(bank), levels)
    if choice.wavelet == DCT:
        return dct.BlockDct(levels)
    return growing.Growing(plonka.GlobalExpansion(choice.wavelet, choice.expansion), levels)
