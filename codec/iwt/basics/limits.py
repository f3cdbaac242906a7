"""How much a header may claim before it is refused."""

from dataclasses import dataclass

from iwt.errors import LimitError

MAX_BUNDLE_SEGMENTS = 4096


@dataclass(frozen=True)
class Limits:
    """Bounds that are checked before anything is allocated."""

    side: int = 1 << 22
    """Width or height, in pixels."""
    channels: int = 1 << 14
    frames: int = 1 << 20
    """Frames of one image, and images of one file."""
    memory: int = 1 << 33
    """Bytes of samples that have to be in memory at once."""
    metadata: int = 1 << 30
    """Bytes of headers, tags and chunks that have to be in memory at once."""

    def check_shape(self, frames: int, height: int, width: int, channels: int) -> None:
        self._check("it claims a width of {} pixels", width, "side")
        self._check("it claims a height of {} pixels", height, "side")
        self._check("it claims {} channels", channels, "channels")
        self.check_frames(frames)

    def check_frames(self, count: int) -> None:
        self._check("it claims {} frames or pages", count, "frames")

    def check_memory(self, size: int) -> None:
        self._check("it needs {} bytes of memory", size, "memory")

    def check_metadata(self, size: int) -> None:
        self._check("it claims {} bytes of headers and metadata", size, "metadata")

    def _check(self, what: str, claimed: int, limit: str) -> None:
        if claimed > (most := getattr(self, limit)):
            error = LimitError(f"{what.format(claimed)}, over the limit of {most}")
            error.limit = limit
            raise error


DEFAULT_LIMITS = Limits()
