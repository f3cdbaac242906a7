"""Opens an .iwt file and hands out its pieces, checked."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import pairwise

from iwt.basics.grid import Tile
from iwt.basics.limits import Limits
from iwt.container import frame
from iwt.container.parity.layout import MARK, PAGE_HEAD, PAGE_SIZE, Layout
from iwt.container.records import Directory, ImageRecord, Keeping, OriginalRecord, Piece
from iwt.errors import DamagedError, ForeignFileError, IwtError, TruncatedError, UnsupportedError
from iwt.storage.sources import MemorySource, Source, stream, without_zeros

CORRECTIONS, JPEG_DATA = "the original's compressed data", "the JPEG data"
_SECTOR = 4096
_TAPE_BLOCK, _LEAST_PADDING = 512, 16


def remainder_name(record: OriginalRecord) -> str:
    """What a message calls it."""
    if record.keeping == Keeping.STORED:
        return "the stored file"
    return "the original's headers and metadata"


class Archive:
    def __init__(
        self, source: Source, limits: Limits, *, lenient: bool = False, partial: bool = False
    ) -> None:
        """A `lenient` archive gives what it can, and lists the rest in `damage`. A `partial` one
        does so only for what is missing from its end."""
        self.source = source
        self.limits = limits
        self.lenient = lenient
        self._partial = partial
        self.check_hashes = True
        """Of decoded samples. Checksums are always checked."""
        self.damage: list[str] = []
        self.mended: Source = source
        """With its front from the spare copy, if it is lenient."""
        self.head = head = self._find_head()
        self.directory = Directory.read(head[frame.PREFIX.size :], limits)
        self.head_size = self.end = len(head) + frame.CRC.size
        for piece in self.directory.pieces():
            piece.offset = self.end
            self.end += piece.length
        self.copied = frame.copy_length(self.directory, self.head_size, self.end)
        self.body_size = self.end + (self.copied + frame.TRAILER.size if self.copied else 0)
        self.parity = self.directory.parity and Layout(self.body_size, self.directory.parity)
        if self.parity:
            self.parity.check()

    @property
    def whole_size(self) -> int:
        return self.parity.size if self.parity else self.body_size

    def _find_head(self) -> bytes:
        try:
            head = _read_head(self.source, self.limits)
        except (IwtError, OSError):
            spare = _read_spare(self.source, self.limits)
            if spare is None:
                raise
            self.note(DamagedError("damaged: the header is unreadable, but it has a spare copy"))
            self.mended = _WithSpareFront(self.source, spare)
            return _read_head(self.mended, self.limits)
        spare = _read_spare(self.source, self.limits) if self.lenient else None
        if spare and spare.startswith(head):  # otherwise it is the end of another file
            self.mended = _WithSpareFront(self.source, spare)
        return head

    def tolerates(self, error: DamagedError) -> bool:
        return self.lenient or (self._partial and isinstance(error, TruncatedError))

    def note(self, error: DamagedError) -> None:
        if not self.tolerates(error):
            raise error
        if error.cause not in self.damage[-8:]:
            self.damage.append(error.cause)

    @contextmanager
    def tolerating(self) -> Iterator[None]:
        try:
            yield
        except DamagedError as error:
            self.note(error)

    def name(self, image: ImageRecord, tile: Tile) -> str:
        if len(self.directory.all_images) == 1:
            return str(tile)
        return f"{tile} of image {self._image_numbers[id(image)]}"

    @cached_property
    def _image_numbers(self) -> dict[int, int]:
        return {id(image): number for number, image in enumerate(self.directory.all_images)}

    def note_loss(self, image: ImageRecord, tile: Tile, layers: int) -> None:
        outcome = "lost, and filled with zeros"
        if layers <= image.method.levels:
            outcome = f"blurred: it was filled from 1/{1 << layers} resolution"
        self.damage.append(f"{self.name(image, tile)} is {outcome}")

    def check_size(self) -> None:
        size = self.source.size
        if size < self.whole_size:
            raise TruncatedError(f"truncated: it has {size} of its {self.whole_size} bytes")
        if size > self.whole_size and not self._is_padded():
            raise DamagedError(f"damaged: {size - self.whole_size} stray bytes follow its end")

    def _is_padded(self) -> bool:
        """With zeros, as by a tape. A stray few are a fault, unless they fill a block."""
        size, whole = self.source.size, self.whole_size
        is_likely = size - whole >= _LEAST_PADDING or not size % _TAPE_BLOCK
        return is_likely and without_zeros(self.source, whole) == whole

    def check_frame(self, in_full: bool = False) -> None:
        """Check every byte that is neither in the head nor in a piece; `in_full`, also that the
        parity's index fits the pieces."""
        self.check_size()
        if self.parity:
            from iwt.container.parity.blocks import check_parity

            check_parity(SectorTolerant(self.source), self.parity, in_full)
        if self.copied:
            try:
                front = self.source.read(0, self.copied)
                copy = self.source.read(self.end, self.body_size - self.end)
            except OSError as error:
                cause = f"damaged: its start or its end cannot be read ({error.strerror})"
                raise DamagedError(cause) from None
            if copy != frame.with_trailer(front):
                raise DamagedError("damaged: its start differs from the spare copy at its end")

    def check_readable(self, whole: bool) -> None:
        """Before decoding all of it, or else a part."""
        with self.tolerating():
            (self.check_frame if whole else self.check_size)()
        first = next((image.pieces[0][0] for image in self.directory.images if image.pieces), None)
        if self.damage and not self.lenient:
            embedded = first and self.directory.images[0].method.coder == "spiht"
            if not first or self.source.size < first.offset + (0 if embedded else first.length):
                raise TruncatedError(f"{self.damage[0]}, too few to hold a picture")

    def read_layers(self, image: ImageRecord, tile: Tile, count: int) -> tuple[list[bytes], bytes]:
        """The first `count`, or those before damage that is tolerated; and, unchecked, the start
        of a layer in which the file ends."""
        layers: list[bytes] = []
        for piece in image.pieces[tile.number][:count]:
            parts = []
            try:
                for part in self.stream(piece, self.name(image, tile)):
                    parts.append(part)
            except DamagedError as error:
                if not self.tolerates(error):
                    raise
                return layers, b"".join(parts) if isinstance(error, TruncatedError) else b""
            layers.append(b"".join(parts))
        return layers, b""

    def stream(self, piece: Piece, name: str) -> Iterator[bytes]:
        """The piece in parts. They are sound only once the last is taken without an error."""
        crc = 0
        source = SectorTolerant(self.mended) if self.lenient else self.mended
        present = min(piece.length, max(self.source.size - piece.offset, 0))
        for part in stream(source, piece.offset, present):
            crc = zlib.crc32(part, crc)
            yield part
        if present < piece.length:
            raise TruncatedError(f"truncated: bytes are missing from {name}")
        if isinstance(source, SectorTolerant) and source.fault:
            raise DamagedError(f"damaged: {name} cannot be read ({source.fault})")
        if crc != piece.crc:
            raise DamagedError(f"damaged: bytes have changed in {name}")

    def scan(self) -> None:
        """Check every checksum, and decode nothing."""
        with self.tolerating():
            self.check_frame(in_full=True)
        self.scan_pieces()

    def scan_pieces(self) -> None:
        for image in self.directory.all_images:
            for tile in image.grid.tiles():
                for piece in image.pieces[tile.number]:
                    self._scan_piece(piece, self.name(image, tile))
        if original := self.directory.original:
            self._scan_piece(original.remainder, remainder_name(original))
        self.scan_corrections()

    def scan_corrections(self) -> None:
        for piece in self.directory.wrap.pieces() if self.directory.wrap else ():
            self._scan_piece(piece, CORRECTIONS)

    def _scan_piece(self, piece: Piece, name: str) -> None:
        with self.tolerating():
            for _ in self.stream(piece, name):
                pass


class SectorTolerant:
    """A file that gives zeros for the sectors that cannot be read."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.size = source.size
        self.fault: str | None = None

    def read(self, offset: int, length: int) -> bytes:
        try:
            return self._source.read(offset, length)
        except OSError as error:
            self.fault = error.strerror or str(error)
        end = offset + length
        edges = offset, *range(offset - offset % _SECTOR + _SECTOR, end, _SECTOR), end
        return b"".join(self._sector(start, stop - start) for start, stop in pairwise(edges))

    def _sector(self, offset: int, length: int) -> bytes:
        try:
            return self._source.read(offset, length)
        except OSError:
            return bytes(length)


class _WithSpareFront:
    """A file with its front taken from the spare copy."""

    def __init__(self, source: Source, front: bytes) -> None:
        self._source = source
        self._front = front
        self.size = source.size

    def read(self, offset: int, length: int) -> bytes:
        part = self._front[offset : offset + length]
        return part + self._source.read(offset + len(part), length - len(part))


def _read_spare(source: Source, limits: Limits) -> bytes | None:
    """The copy of the front, if a sound one comes last but for any parity and zeros."""
    with suppress(IwtError, OSError):
        end = without_zeros(source)
        ends = list(range(end, min(end + frame.TRAILER.size, source.size) + 1))
        tail = source.read(start := max(end - PAGE_SIZE, 0), end - start)
        if 0 <= (at := tail.rfind(MARK)) <= len(tail) - PAGE_HEAD.size:
            ends.append(PAGE_HEAD.unpack_from(tail, at)[1])
        return next(filter(None, (_spare_before(source, each, limits) for each in ends)), None)
    return None


def _spare_before(source: Source, end: int, limits: Limits) -> bytes | None:
    try:
        end -= frame.TRAILER.size
        length, crc = frame.TRAILER.unpack(source.read(end, frame.TRAILER.size))
        if 2 * length > end or source.read(end - length, len(frame.SIGNATURE)) != frame.SIGNATURE:
            return None
        limits.check_metadata(length)
        spare = source.read(end - length, length)
        _read_head(MemorySource(spare), limits)
    except (IwtError, OSError):
        return None
    return spare if zlib.crc32(spare) == crc else None


def _read_head(source: Source, limits: Limits) -> bytes:
    prefix = source.read(0, min(source.size, frame.PREFIX.size))
    if not prefix:
        raise TruncatedError("the file is empty")
    if not frame.SIGNATURE.startswith(prefix[: len(frame.SIGNATURE)]):
        raise ForeignFileError("not an iwt file")
    _, version, length = frame.PREFIX.unpack(source.read(0, frame.PREFIX.size))
    if version > frame.VERSION:
        raise UnsupportedError(
            f"it has format version {version}, newer than this iwt's {frame.VERSION}; upgrade iwt"
        )
    length += frame.PREFIX.size
    (crc,) = frame.CRC.unpack(source.read(length, frame.CRC.size))
    limits.check_metadata(length)
    head = source.read(0, length)
    if zlib.crc32(head) != crc or version < 1:
        raise DamagedError("damaged: bytes have changed in the header")
    return head
