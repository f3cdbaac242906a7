"""Which back end runs the hot loops. They all write the same bytes."""

import os
from contextlib import suppress

from iwt.errors import OptionError

REFERENCE = "reference"
_available = [REFERENCE]
_chosen: str | None = None

with suppress(ImportError):
    from iwt import _native as native

    _available += native.variants()

__all__ = ["available_backends", "backend_name", "is_native", "native", "select_backend"]


def available_backends() -> list[str]:
    """The back ends that this machine can run, slowest first."""
    return list(_available)


def select_backend(name: str) -> None:
    """Switch the whole process to a back end, or to the fastest with "auto"."""
    global _chosen
    if name == "auto":
        name = _available[-1]
    if name not in _available:
        raise OptionError(
            f"there is no back end {name!r} here; choose auto, {', '.join(_available)}"
        )
    if name != REFERENCE:
        native.select(name)
    _chosen = name


def backend_name() -> str:
    """The back end in use: the one that IWT_BACKEND names, or else the fastest."""
    if _chosen is None:
        select_backend(os.environ.get("IWT_BACKEND") or "auto")
    return str(_chosen)


def is_native() -> bool:
    return backend_name() != REFERENCE
