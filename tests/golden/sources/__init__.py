"""The generators of the golden groups. A module `GROUP*.py` has `cases()`, which yields `Case`s."""

from collections.abc import Callable, Mapping
from typing import NamedTuple


class Case(NamedTuple):
    name: str
    original: object
    """The bytes of a file, an array, or a function without arguments that makes either."""
    reaches: str
    """A sentence on what the archive pins."""
    options: Mapping = {}
    """For `iwt.encode_file` or `iwt.encode`."""
    patches: Mapping = {}
    """Values that hold while the archive is written, by the dotted names of what they replace.
    They may only change the encoder's choices, such as the size of a segment."""
    keeping: str = "RASTERS"
    """How the file must be kept. A file that is stored by mistake pins nothing."""
    encode: Callable | None = None
    """Turns the original into the archive's bytes, where `options` are not enough."""
