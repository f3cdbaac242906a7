"""What each scheme gives the rest of the library."""

from abc import ABC, abstractmethod

from iwt.bitstreams.decisions import Decisions
from iwt.bitstreams.segments import Outcome, Reading, Request, Segment
from iwt.bitstreams.streams import Wrapping


class Scheme(ABC):
    """One serves the segments of a bundle in order, and may learn from each."""

    high_first = True

    def history(self, wrapping: Wrapping) -> int:
        """How many plain bytes before a segment it may depend on."""
        return 0

    @abstractmethod
    def read(self, wrapping: Wrapping, request: Request, before: Reading | None) -> Reading: ...

    @abstractmethod
    def code(
        self, wrapping: Wrapping, decisions: Decisions, segment: Segment, offset: int
    ) -> Outcome:
        """`offset` is the segment's among its stream's plain bytes."""
