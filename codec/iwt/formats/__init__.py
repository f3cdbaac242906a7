"""Image file formats. They say where samples are, and know nothing of how they are coded."""

from importlib import import_module
from types import ModuleType

from iwt.formats.base import HEAD_SIZE
from iwt.sources import Source

MODULES = ("png", "netpbm")
"""Each is a module of this package, as `iwt.formats.base` describes, and is its own NAME."""


def by_name(name: str) -> ModuleType | None:
    return import_module(f"iwt.formats.{name}") if name in MODULES else None


def identify(source: Source) -> str | None:
    """The name of the file's format, told by its content."""
    head = source.read(0, min(source.size, HEAD_SIZE))
    return next(
        (name for name in MODULES if import_module(f"iwt.formats.{name}").matches(head)), None
    )
