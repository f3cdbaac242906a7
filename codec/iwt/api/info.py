"""What an .iwt file says of itself. It reads only the directory, and needs no NumPy."""

from dataclasses import dataclass
from math import prod

from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.shapes import SAMPLE_TYPES
from iwt.container.frame import VERSION
from iwt.container.reader import Archive
from iwt.container.records import Directory, ImageRecord, Keeping
from iwt.errors import ForeignFileError, IwtError
from iwt.storage.opening import Readable, open_source
from iwt.storage.paths import from_bytes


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
class JpegInfo:
    """JPEG data whose coefficients are coded, in place of samples."""

    codestreams: int
    """Pictures, previews, frames or tiles."""
    width: int
    """With the next two, of the widest picture that they make."""
    height: int
    channels: int
    weights: str


@dataclass(frozen=True)
class Info:
    version: int
    size: int
    images: tuple[ImageInfo, ...]
    fidelity: str
    """"bytes" if the original comes back byte for byte, "content" if it is compressed afresh."""
    stored: bool
    """The original is only stored: its samples did not go through the codec."""
    source_format: str | None
    """This and the fields below are None for a stream that was made from an array."""
    source_size: int | None
    source_sha256: str | None
    modified_ns: int | None
    permissions: int | None
    missing: int = 0
    """The bytes that a file that is cut short lacks."""
    uid: int | None = None
    """With the next three, the original's owner, which 1.0.0 did not record."""
    gid: int | None = None
    user: str | None = None
    group: str | None = None
    attributes: tuple[str, ...] = ()
    """The names of the original's extended attributes, ACLs among them."""
    only_copy: bool = False
    """The original was to be deleted, so overwriting sets this file aside instead."""
    jpeg: JpegInfo | None = None
    parity: float = 0
    """The percentage that was asked for."""
    parity_size: int = 0
    """The bytes that it takes, with its index."""
    contents: tuple[tuple[str, int], ...] = ()
    """What was found inside the original, and how many of each: a format's name, "image" for one
    that a PDF describes, "stream" for compressed data, or "guessed-array". These are not among its
    `images`."""

    @property
    def bits_per_sample(self) -> float | None:
        samples = sum(prod(image.shape) for image in self.images)
        return (
            8 * (self.size + self.missing) / samples
            if samples and not self.jpeg and not self.contents
            else None
        )


def info(source: Readable, *, partial: bool = False, limits: Limits = DEFAULT_LIMITS) -> Info:
    """Describe an .iwt file, given as a path, bytes or a stream, without decoding it.

    `partial` accepts a file that is cut short after its head.
    """
    with open_source(source) as opened:
        archive = Archive(opened.source, limits, partial=partial)
        with archive.tolerating():
            archive.check_size()
        return describe_archive(archive)


def read_directory(path: str, limits: Limits) -> Directory:
    with open_source(path) as opened:
        return Archive(opened.source, limits, partial=True).directory


def may_be_archive(path: str) -> bool:
    """Unless it can be read, and has neither an archive's start nor a spare copy or parity."""
    try:
        with open_source(path) as opened:
            try:
                Archive(opened.source, DEFAULT_LIMITS, lenient=True)
            except ForeignFileError:
                from iwt.container.parity.index import find_pages

                return next(find_pages(opened.source), None) is not None
    except IwtError:
        pass
    return True


def describe_archive(archive: Archive) -> Info:
    size = archive.source.size
    missing, parity_size = max(archive.whole_size - size, 0), archive.whole_size - archive.body_size
    return describe(archive.directory, size, parity_size, missing)


def describe(directory: Directory, size: int, parity_size: int = 0, missing: int = 0) -> Info:
    original, status = directory.original, directory.status
    owner = status.owner if status else None
    keeping = original.keeping if original else None
    return Info(
        version=VERSION,
        missing=missing,
        parity_size=parity_size,
        size=size,
        images=tuple(map(_describe_image, directory.images)),
        fidelity="content" if keeping == Keeping.UNPACKED else "bytes",
        stored=keeping == Keeping.STORED,
        source_format=original.format if original else None,
        source_size=original.size if original else None,
        source_sha256=original.sha256.hex() if original else None,
        modified_ns=status.modified_ns if status else None,
        permissions=status.mode & 0o777 if status else None,
        uid=owner.uid if owner else None,
        gid=owner.gid if owner else None,
        user=(owner.user or None) if owner else None,
        group=(owner.group or None) if owner else None,
        attributes=tuple(from_bytes(name) for name, _ in status.attributes) if status else (),
        contents=directory.nest.kinds if directory.nest else (),
        only_copy=directory.is_sole,
        parity=directory.parity_hundredths / 100 if directory.parity else 0,
        jpeg=JpegInfo(jpeg.codestreams, jpeg.width, jpeg.height, jpeg.channels, jpeg.weights)
        if (jpeg := directory.jpeg) and (not directory.nest or directory.nest.has_own_jpeg)
        else None,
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
