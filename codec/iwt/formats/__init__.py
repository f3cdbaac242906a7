"""Image file formats. They say where samples are, and know nothing of how they are coded."""

from importlib import import_module
from types import ModuleType

from iwt.formats import opaque
from iwt.formats.base import HEAD_SIZE
from iwt.sources import Source

MODULES = ("dicom", "png", "tiff", "netpbm", "bmp", "fits", "npy")
"""Each is a module of this package, as `iwt.formats.base` describes, and archives record its name.

DICOM is first because its preamble may be another format's header.
"""


def by_name(name: str) -> ModuleType | None:
    """None for a format that is only stored."""
    return import_module(f"iwt.formats.{name}") if name in MODULES else None


def identify(source: Source) -> str | None:
    """The name of the file's format, told by its content."""
    head = source.read(0, min(source.size, HEAD_SIZE))
    name = next((n for n in MODULES if import_module(f"iwt.formats.{n}").matches(head)), None)
    if name in (None, "tiff"):  # some camera raws start as TIFF does
        return opaque.identify(head) or name
    return name
