"""Files that hold other files. A reader only says where those lie, and never gives their names.

What a reader says is a guess: each member is tested before anything relies on it. So a reader that
meets damage just stops, and what it has not named is searched by signature.
"""

import re
from collections.abc import Iterator
from importlib import import_module

from iwt.formats.containers.member import Member
from iwt.storage.sources import Source

_SIGNATURES = {
    "zip": re.compile(rb"PK\x03\x04|PK\x07\x08PK\x03\x04|PK00PK\x03\x04"),
    "tar": re.compile(rb".{257}ustar[\0 ]", re.S),
    "pdf": re.compile(rb"\s{0,16}(?:\xef\xbb\xbf)?%PDF-"),
}
NAMES = tuple(_SIGNATURES)
"""Each is a module of this folder, with a function `members`."""


def identify(head: bytes) -> str | None:
    return next((name for name, start in _SIGNATURES.items() if start.match(head)), None)


def members(name: str, source: Source) -> Iterator[Member]:
    found: Iterator[Member] = import_module(f"{__name__}.{name}").members(source)
    return found
