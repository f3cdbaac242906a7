"""What both the encoder and the decoder know of a part."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from iwt.basics.planes import Plane, Size
from iwt.container.method import Method


@dataclass(frozen=True)
class Part:
    size: Size
    maxima: tuple[int, ...]
    """Each plane's values are from 0 to its maximum, which is from 1 to 65535."""
    frames: tuple[int, ...]
    channels: tuple[int, ...]
    """With `frames`, where each plane comes from."""
    method: Method

    def triples(self) -> list[int]:
        """Where channels 0, 1 and 2 of one frame follow each other."""
        return [
            i
            for i in range(len(self.channels) - 2)
            if self.channels[i : i + 3] == (0, 1, 2) and self.frames[i] == self.frames[i + 2]
        ]

    @property
    def colour(self) -> str:
        """The colour transform of the first three planes."""
        return self.method.colour if 0 in self.triples() else "none"


class PartCoder(Protocol):
    def encode(self, planes: Sequence[Plane], part: Part, /) -> list[bytes]:
        """One layer more than the method has levels."""

    def decode(self, layers: Sequence[bytes], part: Part, /) -> list[Plane]:
        """Given fewer layers, it returns smaller planes, as a rule halved once for each that is
        missing. The tile brings them to the size that is wanted."""
