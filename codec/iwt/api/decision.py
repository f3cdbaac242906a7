"""Decides what happens to a file that has an output's name: the tables of docs/safety.md.

Nothing here looks at a file, so real runs and dry runs cannot come to differ.
"""

from enum import Enum, auto
from typing import NamedTuple


class Flags(NamedTuple):
    overwrite: bool = False
    resume: bool = False
    removing: bool = False
    """The source is to be deleted afterwards."""


class Kind(Enum):
    NOTHING = auto()
    RIGHT_OUTPUT = auto()
    """A sound archive of this content, or in decoding the original's bytes."""
    SAME_CONTENT = auto()
    """An archive of this content that is damaged, or would not give back its very bytes."""
    SOURCE_HAS_ROTTED = auto()
    """An archive that records the source's size and time, but another hash."""
    BETTER_PICTURE = auto()
    """The original, where a preview or a salvaged picture is to go."""
    EARLIER_VERSION = auto()
    """In encoding, a sound archive of other content."""
    OTHER_ARCHIVE = auto()
    """Any other file that is an archive, or may be one."""
    OTHER_FILE = auto()


class Action(Enum):
    WRITE = auto()
    KEEP = auto()
    REPLACE = auto()
    SET_ASIDE = auto()
    FAIL = auto()


def decide(kind: Kind, is_only_copy: bool, flags: Flags) -> Action:
    if kind == Kind.NOTHING:
        return Action.WRITE
    if not flags.overwrite and not flags.resume:
        return Action.FAIL
    if kind == Kind.RIGHT_OUTPUT:
        return Action.KEEP if flags.resume else Action.REPLACE
    if kind == Kind.SAME_CONTENT:
        return Action.REPLACE
    if kind in (Kind.SOURCE_HAS_ROTTED, Kind.BETTER_PICTURE):
        return Action.FAIL
    if kind == Kind.OTHER_FILE:
        return Action.REPLACE if flags.overwrite else Action.SET_ASIDE
    if not flags.overwrite:
        # Two different files that were sent to one place should not both vanish unremarked.
        is_clash = flags.removing and kind == Kind.EARLIER_VERSION
        return Action.FAIL if is_clash else Action.SET_ASIDE
    return Action.SET_ASIDE if is_only_copy or flags.removing else Action.REPLACE
