"""Reversible colour transforms of the first three planes, which are taken as red, green and blue."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from iwt.transforms.pyramid import Plane

Triple = tuple[Plane, Plane, Plane]


class ColourTransform(NamedTuple):
    forward: Callable[[Plane, Plane, Plane], Triple]
    inverse: Callable[[Plane, Plane, Plane], Triple]


def _unchanged(first: Plane, second: Plane, third: Plane) -> Triple:
    return first, second, third


def _to_rct(red: Plane, green: Plane, blue: Plane) -> Triple:
    u, v = blue - green, red - green
    return green + ((u + v) >> 2), u, v


def _from_rct(y: Plane, u: Plane, v: Plane) -> Triple:
    green = y - ((u + v) >> 2)
    return v + green, green, u + green


def _to_ycocg(red: Plane, green: Plane, blue: Plane) -> Triple:
    co = red - blue
    middle = blue + (co >> 1)
    cg = green - middle
    return middle + (cg >> 1), co, cg


def _from_ycocg(y: Plane, co: Plane, cg: Plane) -> Triple:
    middle = y - (cg >> 1)
    blue = middle - (co >> 1)
    return blue + co, cg + middle, blue


def _to_green_first(red: Plane, green: Plane, blue: Plane) -> Triple:
    return green, red - green, blue - green


def _from_green_first(green: Plane, red: Plane, blue: Plane) -> Triple:
    return red + green, green, blue + green


COLOUR_TRANSFORMS = {
    "none": ColourTransform(_unchanged, _unchanged),
    "rct": ColourTransform(_to_rct, _from_rct),
    "ycocg": ColourTransform(_to_ycocg, _from_ycocg),
    "green": ColourTransform(_to_green_first, _from_green_first),
}


def decorrelate(planes: Sequence[Plane], name: str) -> list[Plane]:
    """Planes of signed integers in 0 to m become planes in -m to m."""
    return _apply(COLOUR_TRANSFORMS[name].forward, planes)


def recorrelate(planes: Sequence[Plane], name: str) -> list[Plane]:
    return _apply(COLOUR_TRANSFORMS[name].inverse, planes)


def _apply(
    direction: Callable[[Plane, Plane, Plane], Triple], planes: Sequence[Plane]
) -> list[Plane]:
    return [*direction(*planes[:3]), *planes[3:]] if len(planes) >= 3 else list(planes)
