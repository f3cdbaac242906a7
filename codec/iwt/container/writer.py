"""Writes an .iwt file. Pieces arrive by tile and leave by layer, so they wait in between."""

import zlib
from collections.abc import Iterable, Iterator

from iwt.container import frame
from iwt.container.records import Directory, Piece
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Source, stream


class Writer:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch

    def add(self, parts: Iterable[bytes]) -> Piece:
        piece = Piece(0, 0, self._scratch.size)
        for part in parts:
            self._scratch.write(self._scratch.size, part)
            piece.length += len(part)
            piece.crc = zlib.crc32(part, piece.crc)
        return piece

    def size(self, directory: Directory) -> int:
        head_length = len(_head(directory))
        end = head_length + sum(piece.length for piece in directory.pieces())
        copied = frame.copy_length(directory, head_length, end)
        return end + (copied + frame.TRAILER.size if copied else 0)

    def assemble(self, directory: Directory) -> Iterator[bytes]:
        return assemble(directory, self._scratch)


def assemble(directory: Directory, pieces: Source) -> Iterator[bytes]:
    """The archive, with each piece taken from its offset in `pieces`."""
    head = _head(directory)
    end = len(head) + sum(piece.length for piece in directory.pieces())
    copied = frame.copy_length(directory, len(head), end)
    yield head
    front = head
    for piece in directory.pieces():
        for part in stream(pieces, piece.offset, piece.length):
            if len(front) < copied:
                front += part[: copied - len(front)]
            yield part
    if copied:
        yield front + frame.TRAILER.pack(copied, zlib.crc32(front))


def _head(directory: Directory) -> bytes:
    records = directory.pack()
    head = frame.PREFIX.pack(frame.SIGNATURE, frame.VERSION, len(records)) + records
    return head + frame.CRC.pack(zlib.crc32(head))
