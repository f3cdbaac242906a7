"""Checks the order of a PNG's chunks, and finds those that hold each image."""

import struct
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.png import chunks
from iwt.formats.png.chunks import NUMBER, SIGNATURE, Chunk
from iwt.formats.png.header import GREY, GREY_ALPHA, PALETTE, Header
from iwt.storage.sources import Source

_ACTL = struct.Struct(">I4x")
_FCTL = struct.Struct(">4xIIII6x")
_BYTES_A_CHUNK = 256
"""Of memory."""


class DataChunks(NamedTuple):
    """The IDAT or fdAT chunks of one image."""

    header: Header
    chunks: list[Chunk]


class Outline:
    """It reads no image data."""

    def __init__(self, source: Source, limits: Limits) -> None:
        if source.read(0, len(SIGNATURE)) != SIGNATURE:
            raise DamagedError("the PNG signature is damaged")
        self.chunks: list[Chunk] = []
        self.runs: list[DataChunks] = []
        self.flaws: list[str] = []
        self.break_off: DamagedError | None = None
        """Why the chunks end before IEND."""
        self._source, self._limits = source, limits
        self._has_palette = False
        self._frames = self._numbers = 0
        self._awaited_frame: Header | None = None

        self._walk()
        self._header = self._read_header()
        self._declared_frames = self._read_animation()
        for before, chunk in zip(self.chunks, self.chunks[1:], strict=False):
            self._add(chunk, before)
        self._check_complete()

    def is_numbered(self, chunk: Chunk) -> bool:
        """Without an acTL before the IDAT, fcTL and fdAT are chunks like any other."""
        return self._declared_frames > 0 and chunk.kind in (b"fcTL", b"fdAT")

    def _walk(self) -> None:
        try:
            for chunk in chunks.walk(self._source):
                self.chunks.append(chunk)
                self._limits.check_memory(_BYTES_A_CHUNK * len(self.chunks))
        except DamagedError as error:
            if not any(chunk.kind == b"IDAT" for chunk in self.chunks):
                raise
            self.break_off = error
            self.flaws.append(f"the PNG has no IEND chunk ({error.cause})")

    def _read_header(self) -> Header:
        first = self.chunks[0]
        if first.kind == b"CgBI":
            raise UnsupportedError("it is Apple's CgBI variant of PNG")
        if first.kind != b"IHDR" or sum(chunk.kind == b"IHDR" for chunk in self.chunks) > 1:
            raise DamagedError("a PNG must have one IHDR chunk, at its start")
        if not chunks.has_right_crc(self._source, first):
            raise DamagedError("the PNG IHDR chunk has a wrong checksum")
        header = Header.parse(self._source.read(first.data_offset, min(first.length, 14)))
        self._limits.check_shape(*header.shape)
        return header

    def _read_animation(self) -> int:
        early = takewhile(lambda chunk: chunk.kind != b"IDAT", self.chunks)
        counts = [self._fields(chunk, _ACTL)[0] for chunk in early if chunk.kind == b"acTL"]
        if len(counts) > 1:
            raise DamagedError("the APNG has two acTL chunks")
        if counts == [0]:
            raise DamagedError("the APNG declares no frames")
        self._limits.check_frames(sum(counts))
        return sum(counts)

    def _add(self, chunk: Chunk, before: Chunk) -> None:
        if self.is_numbered(chunk):
            self._check_number(chunk)
            if chunk.kind == b"fcTL":
                self._add_frame_control(chunk)
            else:
                self._add_frame_data(chunk)
        elif chunk.kind == b"IDAT":
            self._add_image_data(chunk, before)
        elif chunk.kind == b"PLTE":
            self._note_palette(chunk)

    def _note_palette(self, chunk: Chunk) -> None:
        is_misplaced = self._has_palette or self.runs
        is_malformed = chunk.length not in range(3, 3 * 256 + 1, 3)
        if is_misplaced or is_malformed or self._header.colour_type in (GREY, GREY_ALPHA):
            fault = "has the wrong length" if is_malformed else "is where none may be"
            if self._header.colour_type == PALETTE:
                raise DamagedError(f"the PNG PLTE chunk {fault}")
            self.flaws.append(f"the PNG PLTE chunk {fault}")
        self._has_palette = True

    def _add_image_data(self, chunk: Chunk, before: Chunk) -> None:
        if not self.runs:
            if self._header.colour_type == PALETTE and not self._has_palette:
                raise DamagedError("the PNG has no PLTE chunk before its image data")
            if self._awaited_frame not in (None, self._header):
                raise DamagedError("the APNG's first frame is not the size of its image")
            self._start_run(self._header)
        elif before.kind != b"IDAT":
            self.flaws.append("the PNG's IDAT chunks are not consecutive")
        self.runs[0].chunks.append(chunk)

    def _add_frame_control(self, chunk: Chunk) -> None:
        self._check_no_frame_awaited()
        width, height, x, y = self._fields(chunk, _FCTL)
        if not (0 < width <= self._header.width - x and 0 < height <= self._header.height - y):
            raise DamagedError("an APNG frame is empty or lies outside the image")
        self._awaited_frame = replace(self._header, width=width, height=height)
        self._frames += 1

    def _add_frame_data(self, chunk: Chunk) -> None:
        if self.runs and self._awaited_frame:
            self._start_run(self._awaited_frame)
        if len(self.runs) < 2:
            raise DamagedError("the APNG has an fdAT chunk where none may be")
        self.runs[-1].chunks.append(chunk)

    def _start_run(self, header: Header) -> None:
        self._limits.check_frames(len(self.runs) + 1)
        self.runs.append(DataChunks(header, []))
        self._awaited_frame = None

    def _check_number(self, chunk: Chunk) -> None:
        number = self._source.read(chunk.data_offset, min(chunk.length, NUMBER.size))
        if number != NUMBER.pack(self._numbers):
            raise DamagedError(f"the APNG {chunk.name} at byte {chunk.start} is out of sequence")
        self._numbers += 1

    def _check_no_frame_awaited(self) -> None:
        if self._awaited_frame:
            raise self.break_off or DamagedError("an APNG frame has no image data")

    def _check_complete(self) -> None:
        if not self.runs:
            raise DamagedError("the PNG has no IDAT chunk")
        self._check_no_frame_awaited()
        if self._frames != self._declared_frames:
            raise self.break_off or DamagedError(
                f"the APNG declares {self._declared_frames} frames and has {self._frames}"
            )

    def _fields(self, chunk: Chunk, layout: struct.Struct) -> tuple[int, ...]:
        if chunk.length != layout.size:
            raise DamagedError(f"the APNG {chunk.name} chunk has the wrong length")
        return layout.unpack(self._source.read(chunk.data_offset, chunk.length))
