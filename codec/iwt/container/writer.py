"""Writes an .iwt file. Pieces arrive by tile and leave by layer, so they wait in between."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

from iwt.container import frame
from iwt.container.parity.layout import Layout, ParityRecord, plan_parity
from iwt.container.records import Directory, Piece
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Sink, Source, stream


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
        return body_size(directory)

    def assemble(self, directory: Directory) -> Iterator[bytes]:
        return _body(directory, self._scratch)


def write_archive(directory: Directory, parity: int, pieces: Source, out: Sink) -> Directory:
    """With so many hundredths of a percent of parity. Each piece lies at its offset in `pieces`."""
    if directory.parity:
        directory = replace(directory, parity=None)
    if parity:
        largest = body_size(directory) * (10000 + parity) // 10000
        size = body_size(replace(directory, parity=ParityRecord(parity)))
        directory = replace(directory, parity=plan_parity(parity, size, largest))
    for part in _body(directory, pieces):
        out.write(out.size, part)
    if directory.parity:
        from iwt.container.parity.blocks import write_parity

        write_parity(out, Layout(out.size, directory.parity))
    return directory


def body_size(directory: Directory) -> int:
    head_length = len(frame.head_of(directory))
    end = head_length + sum(piece.length for piece in directory.pieces())
    copied = frame.copy_length(directory, head_length, end)
    return end + (copied + frame.TRAILER.size if copied else 0)


def _body(directory: Directory, pieces: Source) -> Iterator[bytes]:
    head = frame.head_of(directory)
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
        yield frame.with_trailer(front)
