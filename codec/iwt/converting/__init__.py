"""Writes pictures in a format other than their source's.

Each of `iwt.naming.FORMATS` is a module of this package, with

    def write(figures: list[Figure], out: Store, limits: Limits) -> list[str]

which returns warnings, and raises `UnsupportedError` rather than lose samples.
"""

from importlib import import_module

from iwt.figures import Figure
from iwt.limits import Limits
from iwt.scratch import Store


def convert(figures: list[Figure], format: str, out: Store, limits: Limits) -> tuple[str, ...]:
    """Write `figures` to `out`, and return each warning once."""
    warnings = import_module(f"iwt.converting.{format}").write(figures, out, limits)
    return tuple(dict.fromkeys(warnings))
