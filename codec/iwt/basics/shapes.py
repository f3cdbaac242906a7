"""The types and shapes of samples. It needs no NumPy."""

from typing import NamedTuple

SAMPLE_TYPES = {
    "|b1": "bool",
    "|u1": "uint8",
    "|i1": "int8",
    **{
        f"{order}{name[0]}{size}": f"{name}{8 * size}"
        for order in "<>"
        for name in ("uint", "int", "float")
        for size in (2, 4, 8)
    },
}
"""From NumPy's code for each type that iwt takes, with its byte order, to its name."""


class Shape(NamedTuple):
    frames: int
    height: int
    width: int
    channels: int
