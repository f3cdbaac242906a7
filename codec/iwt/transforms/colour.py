"""Reversible colour transforms of the first three planes, taken as red, green and blue."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane

Triple = tuple[Plane, Plane, Plane]
Direction = Callable[[Plane, Plane, Plane], Triple]


class ColourTransform(NamedTuple):
    """Both directions work in place: fresh memory costs more than their arithmetic."""

    forward: Direction
    inverse: Direction
    gains: tuple[float, float, float] = (1.0, 1.0, 1.0)
    """How much an error in each plane weighs in red, green and blue."""


def _unchanged(first: Plane, second: Plane, third: Plane) -> Triple:
    return first, second, third


def _to_rct(red: Plane, green: Plane, blue: Plane) -> Triple:
    y, v, u = _to_green_first(red, green, blue)
    y += (u + v) >> 2
    return y, u, v


def _from_rct(y: Plane, u: Plane, v: Plane) -> Triple:
    y -= (u + v) >> 2
    return _from_green_first(y, v, u)


def _to_ycocg(red: Plane, green: Plane, blue: Plane) -> Triple:
    red -= blue
    blue += red >> 1
    green -= blue
    blue += green >> 1
    return blue, red, green


def _from_ycocg(y: Plane, co: Plane, cg: Plane) -> Triple:
    y -= cg >> 1
    cg += y
    y -= co >> 1
    co += y
    return co, cg, y


def _to_green_first(red: Plane, green: Plane, blue: Plane) -> Triple:
    red -= green
    blue -= green
    return green, red, blue


def _from_green_first(green: Plane, red: Plane, blue: Plane) -> Triple:
    red += green
    blue += green
    return red, green, blue


COLOUR_TRANSFORMS = {
    "none": ColourTransform(_unchanged, _unchanged),
    "rct": ColourTransform(_to_rct, _from_rct, (1.732, 0.829, 0.829)),
    "ycocg": ColourTransform(_to_ycocg, _from_ycocg, (1.732, 0.707, 0.866)),
    "green": ColourTransform(_to_green_first, _from_green_first, (1.732, 1.0, 1.0)),
}


def decorrelate(planes: Sequence[Plane], name: str) -> list[Plane]:
    """Unsigned planes in 0 to m become signed planes in -m to m."""
    narrow = all(plane.itemsize == 1 for plane in planes)
    signed = [plane.astype(np.int16 if narrow else np.int32) for plane in planes]
    return _apply(COLOUR_TRANSFORMS[name].forward, signed)


def recorrelate(planes: Sequence[Plane], name: str) -> list[Plane]:
    """The inverse, which overwrites `planes`."""
    return _apply(COLOUR_TRANSFORMS[name].inverse, planes)


def _apply(direction: Direction, planes: Sequence[Plane]) -> list[Plane]:
    return [*direction(*planes[:3]), *planes[3:]] if len(planes) >= 3 else list(planes)
