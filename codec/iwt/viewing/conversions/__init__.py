"""Writes pictures in a format other than their original's.

Each of `iwt.storage.names.FORMATS` is a module of this package, with

    def write(pictures: list[Picture], out: Sink, limits: Limits) -> list[str]

which returns warnings, and raises `UnsupportedError` rather than lose samples.
"""

from importlib import import_module

from iwt.basics.limits import Limits
from iwt.storage.sources import Sink
from iwt.viewing.meaning import as_meant
from iwt.viewing.pictures import Picture, viewed
from iwt.viewing.views import View


def convert(
    pictures: list[Picture], view: View, format: str, out: Sink, limits: Limits
) -> tuple[str, ...]:
    """Write `pictures` to `out`, and return each warning once."""
    meant = [
        as_meant(each, upright=format != "npy", scaled=format in ("tiff", "npy"))
        for each in pictures
    ]
    writer = import_module(f"iwt.viewing.conversions.{format}")
    return tuple(dict.fromkeys(writer.write(viewed(meant, view), out, limits)))
