"""Opens an .iwt file and hands out its pieces, checked."""

import zlib
from collections.abc import Iterator

from iwt.container import frame
from iwt.container.records import Directory, Piece
from iwt.errors import DamagedError, ForeignFileError, TruncatedError, UnsupportedError
from iwt.limits import Limits
from iwt.sources import Source, stream


class Archive:
    def __init__(self, source: Source, limits: Limits) -> None:
        self.source = source
        self.limits = limits
        head = _read_head(source, limits)
        self.directory = Directory.read(head[frame.PREFIX.size :], limits)
        head_length = self._end = len(head) + frame.CRC.size
        for piece in self.directory.pieces():
            piece.offset = self._end
            self._end += piece.length
        self._copied = frame.copy_length(self.directory, head_length, self._end)
        self.whole_size = self._end + (self._copied + frame.TRAILER.size if self._copied else 0)

    def check_size(self) -> None:
        size = self.source.size
        if size < self.whole_size:
            raise TruncatedError(f"truncated: it has {size} of its {self.whole_size} bytes")
        if size > self.whole_size:
            raise DamagedError(f"damaged: {size - self.whole_size} bytes follow its end")

    def check_frame(self) -> None:
        """Check every byte that is neither in the head nor in a piece."""
        self.check_size()
        if self._copied:
            front = self.source.read(0, self._copied)
            copy = self.source.read(self._end, self.whole_size - self._end)
            if copy != front + frame.TRAILER.pack(self._copied, zlib.crc32(front)):
                raise DamagedError("damaged: its front and the spare copy of it differ")

    def read(self, piece: Piece, name: str) -> bytes:
        return b"".join(self.stream(piece, name))

    def stream(self, piece: Piece, name: str) -> Iterator[bytes]:
        """The piece in parts. They are sound only once the last has been taken without an error."""
        crc = 0
        for part in stream(self.source, piece.offset, piece.length):
            crc = zlib.crc32(part, crc)
            yield part
        if crc != piece.crc:
            raise DamagedError(f"damaged: {name} fails its checksum")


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
        raise DamagedError("damaged: the header fails its checksum")
    return head
