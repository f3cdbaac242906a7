"""What a call on a file reports."""

from dataclasses import dataclass

from iwt.api.info import Info


@dataclass(frozen=True)
class FileResult:
    info: Info
    """Of the .iwt file that was written or read."""
    target: str | None = None
    """The path that was written, if it was a path."""
    target_size: int | None = None
    verified: bool = True
    """The whole result was checked against the stored hashes."""
    stored_because: str | None = None
    warnings: tuple[str, ...] = ()
    converted_to: str | None = None
    """The format that was written, if the source was not simply restored."""
    already_done: bool = False
    """`resume` found the target whole, and wrote nothing."""
    removed: bool = False
    """The source was deleted."""
    damage: tuple[str, ...] = ()
    """What `salvage` found. Unless it is empty, the target may differ from the original."""
