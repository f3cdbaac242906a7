"""The part coders, and how the encoder chooses among them."""

from collections.abc import Sequence

from iwt.basics.planes import Plane
from iwt.coders.mixture.model import load_model
from iwt.images.parts import embedded, graphics, mixture, plain, wavelet
from iwt.images.parts.base import Part, PartCoder
from iwt.images.parts.survey import Kind, Survey, survey

PLAIN, IMAGE_CODER, GRAPHICS = range(3)
"""The ways, as a tile numbers them."""
IMAGE_CODERS: dict[str, PartCoder] = {"sp25": wavelet, "mixture": mixture, "spiht": embedded}
"""The image's record names one."""
_SURE_SHARE = 0.7
"""Graphics within this share of the survey's estimate for a photograph need no second trial."""
_LITTLE_RATE = 0.1
"""Bits a sample below which a second trial cannot save enough to be worth its time."""
Coded = tuple[int, list[bytes]]


def coder_of(way: int, part: Part) -> PartCoder:
    coders: list[PartCoder] = [plain, IMAGE_CODERS[part.method.coder], graphics]
    return coders[way]


def encode_part(planes: Sequence[Plane], part: Part, low_bits: bool) -> Coded:
    if low_bits and all(map(plain.is_noise, planes, part.maxima)):
        return PLAIN, plain.encode(planes, part)
    found = _survey(planes, part)
    tried: list[Coded] = []
    if found.kind != Kind.PHOTOGRAPH:
        tried.append((GRAPHICS, graphics.encode(planes, part, found.insets)))
    if found.kind != Kind.GRAPHICS or _is_in_doubt(tried[0], found, part):
        tried.insert(0, (IMAGE_CODER, coder_of(IMAGE_CODER, part).encode(planes, part)))
    best = min(tried, key=_size)
    # An embedded stream is wanted for its prefixes, whatever its size.
    if _size(best) < plain.size(part) or (part.method.coder == "spiht" and not low_bits):
        return best
    return PLAIN, plain.encode(planes, part)


def _size(coded: Coded) -> int:
    return sum(map(len, coded[1]))


def _survey(planes: Sequence[Plane], part: Part) -> Survey:
    if not graphics.suits(part):
        return Survey(Kind.PHOTOGRAPH, [])
    frames = len(set(part.frames))
    count = len(planes) // frames
    middle = slice(frames // 2 * count, (frames // 2 + 1) * count)
    found = survey(planes[middle], part.maxima[middle])
    return found._replace(smooth_bytes=frames * found.smooth_bytes)


def _is_in_doubt(coded: Coded, found: Survey, part: Part) -> bool:
    """Whether the image's own coder might still do better than graphics did."""
    if graphics.widths(part) == [1]:
        return False
    if load_model(part.method.weights).design.is_thorough:
        return True
    little = _LITTLE_RATE / 8 * part.size[0] * part.size[1] * len(part.maxima)
    return graphics.drawn_size(coded[1]) > max(_SURE_SHARE * found.smooth_bytes, little)
