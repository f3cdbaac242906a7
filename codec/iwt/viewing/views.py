"""Which part of a picture a caller wants, and at what size."""

from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import NamedTuple

from iwt.basics.arguments import check_integer
from iwt.basics.shapes import Shape
from iwt.errors import OptionError

MAX_REDUCE = 32
Region = tuple[int, int, int, int]
"""x, y, width and height, in pixels of the full picture."""


class Cut(NamedTuple):
    """A view of one picture. Rows and columns count pixels at the reduced size."""

    frames: range
    rows: range
    columns: range
    reduce: int
    bpp: float | None
    is_unmixed: bool = False
    """The samples are bit patterns or labels, so their means would mean nothing."""

    def finer(self, level: int, shape: Shape) -> tuple[range, range]:
        """The rows and columns that it covers in the picture halved only `level` times."""
        shift = self.reduce - level
        rows, columns = (
            range(span.start << shift, min(span.stop << shift, -(-length >> level)))
            for span, length in ((self.rows, shape.height), (self.columns, shape.width))
        )
        return rows, columns


@dataclass(frozen=True)
class View:
    reduce: int = 0
    region: Region | None = None
    bpp: float | None = None

    def __post_init__(self) -> None:
        check_integer("reduce", self.reduce, 0, MAX_REDUCE)
        if self.region is not None:
            if not hasattr(self.region, "__len__") or len(self.region) != 4:
                raise OptionError(f"a region is (x, y, width, height), not {self.region!r}")
            names = "x", "y", "width", "height"
            for name, value, low in zip(names, self.region, (0, 0, 1, 1), strict=True):
                check_integer(f"a region's {name}", value, low, 1 << 62)
        if self.bpp is not None and not (
            isinstance(self.bpp, Real) and isfinite(self.bpp) and self.bpp > 0
        ):
            raise OptionError(f"bpp must be a number above 0, not {self.bpp!r}")

    @property
    def is_whole(self) -> bool:
        return not self.reduce and self.region is None and self.bpp is None

    def of(self, shape: Shape) -> Cut:
        """Every reduced pixel that the region touches."""
        whole = 0, 0, shape.width, shape.height
        x, y, width, height = map(int, whole if self.region is None else self.region)
        if x + width > shape.width or y + height > shape.height:
            raise OptionError(
                f"the region {x},{y},{width},{height} reaches outside the picture, "
                f"which is {shape.width} by {shape.height}"
            )
        reduce = int(self.reduce)
        rows = range(y >> reduce, -(-(y + height) >> reduce))
        columns = range(x >> reduce, -(-(x + width) >> reduce))
        return Cut(range(shape.frames), rows, columns, reduce, self.bpp)
