"""What an .iwt file says of itself. It reads only the directory, and needs no NumPy."""

from dataclasses import dataclass, replace
from math import prod

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.shapes import SAMPLE_TYPES
from iwt.container.frame import VERSION
from iwt.container.reader import Archive
from iwt.container.records import Directory, ImageRecord, Keeping
from iwt.storage.opening import Readable, open_source


@dataclass(frozen=True)
class ImageInfo:
    shape: tuple[int, ...]
    """Of the array that `iwt.decode` returns."""
    frames: int
    height: int
    width: int
    channels: int
    dtype: str
    sha256: str
    """Of the samples in C order, little-endian."""
    coder: str
    colour: str
    wavelet: str | None
    """None for the mixture coder, which fits its own."""
    variant: str | None
    expansion: str | None
    weights: str | None
    """The mixture coder's."""
    levels: int
    tiles: int


@dataclass(frozen=True)
class Info:
    version: int
    size: int
    images: tuple[ImageInfo, ...]
    fidelity: str
    """"bytes" if the source comes back byte for byte, "content" if it is compressed afresh."""
    stored: bool
    """The source is only stored: its samples did not go through the codec."""
    source_format: str | None
    """This and the fields below are None for a stream that was made from an array."""
    source_size: int | None
    source_sha256: str | None
    modified_ns: int | None
    permissions: int | None
    missing: int = 0
    """The bytes that a file that is cut short lacks."""

    @property
    def bits_per_sample(self) -> float | None:
        samples = sum(prod(image.shape) for image in self.images)
        return 8 * (self.size + self.missing) / samples if samples else None


def info(source: Readable, *, partial: bool = False, limits: Limits = DEFAULT_LIMITS) -> Info:
    """Describe an .iwt file, given as a path, bytes or a stream, without decoding it.

    `partial` accepts a file that is cut short after its head.
    """
    with open_source(source) as opened:
        archive = Archive(opened.source, limits, partial=partial)
        with archive.tolerating():
            archive.check_size()
        return describe_archive(archive)


def describe_archive(archive: Archive) -> Info:
    size = archive.source.size
    return replace(describe(archive.directory, size), missing=max(archive.whole_size - size, 0))


def describe(directory: Directory, size: int) -> Info:
    source, status = directory.original, directory.status
    keeping = source.keeping if source else None
    return Info(
        version=VERSION,
        size=size,
        images=tuple(map(_describe_image, directory.images)),
        fidelity="content" if keeping == Keeping.UNPACKED else "bytes",
        stored=keeping == Keeping.STORED,
        source_format=source.format if source else None,
        source_size=source.size if source else None,
        source_sha256=source.sha256.hex() if source else None,
        modified_ns=status.modified_ns if status else None,
        permissions=status.permissions if status else None,
    )


def _describe_image(image: ImageRecord) -> ImageInfo:
    method, transform = image.method, image.method.transform
    return ImageInfo(
        image.array_shape,
        *image.shape,
        dtype=SAMPLE_TYPES[image.dtype],
        sha256=image.sha256.hex(),
        coder=method.coder,
        colour=method.colour,
        wavelet=transform.wavelet if transform else None,
        variant=transform.variant if transform else None,
        expansion=(transform.expansion or None) if transform else None,
        weights=method.weights or None,
        levels=method.levels,
        tiles=image.grid.count,
    )
