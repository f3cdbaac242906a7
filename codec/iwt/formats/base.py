"""What a file format module gives the rest of the library.

Each of `iwt.formats.MODULES` has

    def matches(head: bytes) -> bool
    def read(source: Source, limits: Limits) -> list[Raster] | Unpacked
    def describe(source: Source, limits: Limits) -> list[Appearance]

`head` is the file's first HEAD_SIZE bytes, or fewer. `read` raises `DamagedError` for a file that
breaks its format's rules, and `UnsupportedError` for a sound one that it cannot model whole.
`describe` says what each image's samples mean. It is given the file itself, its skeleton, or the
file with zeros in place of its rasters' samples.

A module that can return `Unpacked` also has the first of these, and may have the others:

    def rebuild(skeleton: bytes, images: list[Samples], limits: Limits) -> Iterator[bytes]
    def canonical(skeleton: bytes, limits: Limits) -> bytes
    def would_swell(skeleton: bytes, images: list[Samples], limits: Limits) -> bool

Reading what `rebuild` yields gives equal images and an equal skeleton; equal after `canonical`,
where skeletons record the places of compressed data. A file that `would_swell` is stored instead.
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
