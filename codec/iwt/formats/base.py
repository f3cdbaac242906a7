"""What a file format module gives the rest of the library.

Each module in this package has

    NAME: str
    def matches(head: bytes) -> bool          # `head` is the file's first HEAD_SIZE bytes, or fewer
    def read(source: Source, limits: Limits) -> list[Raster] | Unpacked

`read` raises `DamagedError` for a file that breaks its format's rules, and `UnsupportedError` for a
sound one that it cannot model whole. A module that can return `Unpacked` also has

    def rebuild(skeleton: bytes, images: list[Samples], limits: Limits) -> Iterator[bytes]

and reading what `rebuild` yields gives an equal skeleton and equal images. Where skeletons
record the places of compressed data, they are equal only after the module's

    def canonical(skeleton: bytes, limits: Limits) -> bytes

A file is stored instead if its module has this, and it is true:

    def would_swell(skeleton: bytes, images: list[Samples], limits: Limits) -> bool

For conversions,

    def describe(source: Source, limits: Limits) -> list[Appearance]     # one for each image

takes the file itself, its skeleton, or the file with zeros in place of its rasters' samples.
"""

from dataclasses import dataclass

from iwt.pictures import Samples

HEAD_SIZE = 512


@dataclass(frozen=True)
class Unpacked:
    """A compressed file, taken apart."""

    images: list[Samples]
    skeleton: bytes
    """All else that the file holds. It becomes part of the .iwt format."""
