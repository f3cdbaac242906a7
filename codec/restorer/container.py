"""An archive's head, pieces and spare copy (container.md)."""

import os
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

from restorer.directory import Piece, read_directory
from restorer.notation import NeedsNewer, Reader, Refusal, require
from restorer.parity import PAGE_SIGNATURE, parity_size

SIGNATURE = b"\x89IWT\r\n\x1a\n"
VERSION = 1
BEFORE_DIRECTORY = 13  # The signature, the version and the directory's length.
CRC_SIZE = 4
SMALL_REMAINDER = 4096
SPARE_FROM = 1 << 16
SECTORS_FROM = 1 << 20
SECTOR = 4096
SPARE_TRAILER = 8  # The count and the crc.
TAPE_BLOCK = 512
FEWEST_ZEROS = 16

CHUNK = 1 << 20
# A stored file may be full of signatures, but few of them can lie after the spare copy's.
MAX_SPARE_TRIES = 256


class Head:
    """The directory of a head, and the places of the pieces that it lists."""

    def __init__(self, data: bytes, log: list[object] | None = None) -> None:
        head = Reader(data, log)
        head.raw("signature", len(SIGNATURE))
        head.fixed("version", 1)
        self.directory = read_directory(Reader(head.take(head.fixed("directory length", 4)), log))
        head.raw("head crc", CRC_SIZE)
        # For each image, for each tile, a piece for each layer.
        self.layers = [
            [[Piece(length, crc) for length, crc in tile] for tile in image.pieces]
            for image in self.directory.images
        ]
        self.pieces = list(self._pieces_in_order())
        self.end = len(data)
        for piece in self.pieces:
            piece.offset = self.end
            self.end += piece.length
        self.copied = self._bytes_copied(len(data))

    def _leading_remainder(self) -> Piece | None:
        original = self.directory.original
        if original and original.remainder.length <= SMALL_REMAINDER:
            return original.remainder
        return None

    def _pieces_in_order(self) -> Iterator[Piece]:
        original, wrap = self.directory.original, self.directory.wrap
        leading = self._leading_remainder()
        if leading:
            yield leading
        most_levels = max((image.levels for image in self.directory.images), default=0)
        for layer in range(most_levels + 1):
            for image, tiles in zip(self.directory.images, self.layers, strict=True):
                if layer <= image.levels:
                    yield from (tile[layer] for tile in tiles)
        if original and not leading:
            yield original.remainder
        if wrap:
            for stage in wrap.stages:
                yield stage.plan
                yield from (corrections for _, corrections in stage.bundles)
            yield from wrap.jpeg_pieces

    def _bytes_copied(self, head_size: int) -> int:
        """How many of the file's first bytes the spare copy repeats."""
        if self.end < SPARE_FROM:
            return 0
        leading = self._leading_remainder()
        front = head_size + (leading.length if leading else 0)
        images = self.directory.images
        has_single_tiles = all(len(image.tiles) <= 1 for image in images)
        if not images or (self.end < SECTORS_FROM and has_single_tiles):
            return front
        return min(front + -front % SECTOR, self.end)


class Archive:
    """An open `.iwt` file. `warnings` tells of damage that does not keep it from being restored."""

    def __init__(self, file: BinaryIO, log: list[object] | None = None) -> None:
        self.file = file
        self.log = log
        self.size = file.seek(0, os.SEEK_END)
        self.warnings: list[str] = []
        self._spare = b""  # If it is sound, it stands in for the file's first bytes.
        self.head = self._find_head()
        self.directory = self.head.directory
        require(self.head.end <= self.size, "it is cut short")
        self._read_past_pieces()

    def read_at(self, offset: int, length: int) -> bytes:
        from_spare = self._spare[offset : offset + length]
        self.file.seek(offset + len(from_spare))
        data = from_spare + self.file.read(length - len(from_spare))
        require(len(data) == length, "it is cut short")
        return data

    def read_chunks(self, offset: int, length: int) -> Iterator[bytes]:
        for done in range(0, length, CHUNK):
            yield self.read_at(offset + done, min(CHUNK, length - done))

    def read(self, piece: Piece) -> bytes:
        return self.read_at(piece.offset, piece.length)

    def check_pieces(self) -> None:
        """Checks every piece at once, so that damage does not show only after hours of work."""
        for piece in self.head.pieces:
            crc = 0
            for chunk in self.read_chunks(piece.offset, piece.length):
                crc = zlib.crc32(chunk, crc)
            require(crc == piece.crc, f"the piece at byte {piece.offset} fails its checksum")

    def _head_at(self, offset: int) -> bytes:
        """The bytes of the head that starts at `offset`, if its checksum holds."""
        require(self.size, "it is empty")
        start = self.read_at(offset, min(BEFORE_DIRECTORY, self.size - offset))
        require(start.startswith(SIGNATURE), "it does not start as an iwt file does")
        fields = Reader(start[len(SIGNATURE) :])
        version = fields.fixed("version", 1)
        if version != VERSION:
            raise NeedsNewer(f"it is of version {version} of the format")
        length = BEFORE_DIRECTORY + fields.fixed("directory length", 4) + CRC_SIZE
        require(offset + length <= self.size, "it is cut short, or its head is damaged")
        data = self.read_at(offset, length)
        crc = int.from_bytes(data[-CRC_SIZE:], "little")
        require(zlib.crc32(data[:-CRC_SIZE]) == crc, "its head fails its checksum")
        return data

    def _find_head(self) -> Head:
        try:
            data = self._head_at(0)
        except Refusal:
            spare = self._find_spare_head()
            if spare is None:
                raise
            return spare
        return Head(data, self.log)

    def _find_spare_head(self) -> Head | None:
        """The spare copy starts with a head by which the pieces end just where it lies."""
        for offset in islice(self._signatures_from_the_end(), MAX_SPARE_TRIES):
            try:
                head = Head(self._head_at(offset))
            except Refusal:
                continue
            if head.copied and head.end == offset:
                return head
        return None

    def _signatures_from_the_end(self) -> Iterator[int]:
        overlap = len(SIGNATURE) - 1
        for start in reversed(range(0, self.size, CHUNK)):
            chunk = self.read_at(start, min(CHUNK + overlap, self.size - start))
            place = chunk.rfind(SIGNATURE)
            while place >= 0:
                yield start + place
                place = chunk.rfind(SIGNATURE, 0, place)

    def _read_past_pieces(self) -> None:
        """Takes up the spare copy, passes over the parity, and refuses all else but zeros."""
        body_size = self.head.end
        if self.head.copied:
            body_size += self.head.copied + SPARE_TRAILER
            if body_size <= self.size:
                self._take_up_spare()
        whole_size = body_size
        if self.directory.parity:
            whole_size += parity_size(self.directory.parity, body_size)
        extra = self.size - whole_size
        if extra < 0:
            self.warnings.append("its end is cut off, but no part of the original is lost")
        elif extra > 0:
            are_zeros = not any(chunk.strip(b"\0") for chunk in self.read_chunks(whole_size, extra))
            is_padding = extra >= FEWEST_ZEROS or self.size % TAPE_BLOCK == 0
            require(are_zeros and is_padding, "other bytes follow its end")

    def _take_up_spare(self) -> None:
        spare = Reader(self.read_at(self.head.end, self.head.copied + SPARE_TRAILER))
        copy = spare.take(self.head.copied)
        if (spare.fixed("count", 4), spare.fixed("crc", 4)) != (len(copy), zlib.crc32(copy)):
            self.warnings.append("the spare copy of its head is damaged")
        elif copy != self.read_at(0, len(copy)):
            self.warnings.append("its start is damaged, so the spare copy was used")
            self._spare = copy


def has_parity(file: BinaryIO) -> bool:
    """Whether a page of the parity's index lies near the end. This needs no sound head."""
    file.seek(max(file.seek(0, os.SEEK_END) - CHUNK, 0))
    return PAGE_SIGNATURE in file.read()
