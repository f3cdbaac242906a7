"""A form turns a tile into other, *inner* tiles, and back."""

from collections.abc import Sequence
from typing import ClassVar, Protocol, Self

from iwt.basics import fields
from iwt.basics.samples import Samples
from iwt.basics.shapes import Shape
from iwt.container.method import Method


class Form(Protocol):
    number: ClassVar[int]
    """It starts the tile, where a channel map's kind would."""
    gained_levels: ClassVar[int]
    """A tile is reduced by so many levels more than its inner tiles are."""

    def pack(self) -> bytes: ...

    @classmethod
    def read(cls, reader: fields.FieldReader, shape: Shape, method: Method) -> Self: ...

    def split(self, samples: Samples) -> list[Samples]: ...

    def inner_shapes(self, shape: Shape) -> list[Shape]: ...

    def join(self, inner: Sequence[Samples], level: int, is_smooth: bool, out: Samples) -> None:
        """Fill `out`, the tile at `level`. It holds means if `is_smooth`, and otherwise samples."""
