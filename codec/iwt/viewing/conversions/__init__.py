"""Writes pictures in a format other than their original's.

Each of `iwt.storage.names.FORMATS` is a module of this package, with

    def write(pictures: list[Picture], out: Store, limits: Limits) -> list[str]

which returns warnings, and raises `UnsupportedError` rather than lose samples.
"""

from importlib import import_module

from iwt.basics.limits import Limits
from iwt.storage.scratch import Store
from iwt.viewing.pictures import Picture


def convert(pictures: list[Picture], format: str, out: Store, limits: Limits) -> tuple[str, ...]:
    """Write `pictures` to `out`, and return each warning once."""
    warnings = import_module(f"iwt.viewing.conversions.{format}").write(pictures, out, limits)
    return tuple(dict.fromkeys(warnings))
