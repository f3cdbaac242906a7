"""What both the encoder and the decoder know of a part."""

from dataclasses import dataclass

from iwt.container.records import Method
from iwt.transforms.pyramid import Size


@dataclass(frozen=True)
class Part:
    size: Size
    maxima: tuple[int, ...]
    """Each plane's values are from 0 to its maximum, which is from 1 to 65535."""
    channels: tuple[int, ...]
    """The channel that each plane comes from."""
    method: Method

    @property
    def colour(self) -> str:
        return self.method.colour if self.channels[:3] == (0, 1, 2) else "none"
