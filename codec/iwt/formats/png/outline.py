"""Checks the order of a PNG's chunks, and parts its image data from its skeleton."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

from iwt.basics.limits import Limits
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.png import chunks
from iwt.formats.png.chunks import NUMBER, SIGNATURE, Chunk
from iwt.formats.png.header import GREY, GREY_ALPHA, PALETTE, Header
from iwt.storage.sources import Source, stream

_CRITICAL = (b"IHDR", b"PLTE", b"IDAT", b"IEND")
# Apple's offsets into the image data, and a signature over it: compressing afresh breaks both.
_TIED_TO_COMPRESSED_BYTES = (b"iDOT", b"dSIG")
_ACTL = struct.Struct(">I4x")
_FCTL = struct.Struct(">4xIIII6x")


@dataclass
class Run:
    """The consecutive IDAT or fdAT chunks that hold one image."""

    header: Header
    first: Chunk
    size: int = 0
    """Bytes of its zlib stream."""

    def compressed(self, source: Source) -> Iterator[bytes]:
        for chunk in chunks.walk(source, self.first.start):
            if chunk.kind != self.first.kind:
                return
            yield from stream(source, *_compressed_range(chunk))


class Outline:
    """A PNG whose chunks have been checked. Image data is located, but not inflated."""

    def __init__(self, source: Source, limits: Limits) -> None:
        if source.read(0, len(SIGNATURE)) != SIGNATURE:
            raise DamagedError("the PNG signature is damaged")
        self.runs: list[Run] = []
        self.skeleton = bytearray(SIGNATURE)
        self._source = source
        self._limits = limits
        self._has_palette = False
        self._declared_frames = 0
        self._frames = 0
        self._awaited_frame: Header | None = None
        self._numbers_read = 0
        self._numbers_written = 0
        self._previous_kind = b""

        for chunk in chunks.walk(source):
            chunks.check_crc(source, chunk)
            self._add(chunk)
            self._previous_kind = chunk.kind
        self._check_complete()
        self._keep(chunk.end, source.size)

    def is_numbered(self, chunk: Chunk) -> bool:
        """Without an acTL before the IDAT, fcTL and fdAT are chunks like any other."""
        return self._declared_frames > 0 and chunk.kind in (b"fcTL", b"fdAT")

    def _add(self, chunk: Chunk) -> None:
        _check_can_be_carried(chunk)
        if (chunk.kind == b"IHDR") != (chunk.start == len(SIGNATURE)):
            raise DamagedError("a PNG must have one IHDR chunk, at its start")
        if self.is_numbered(chunk):
            self._check_number(chunk)
            if chunk.kind == b"fcTL":
                self._add_frame_control(chunk)
            else:
                self._add_frame_data(chunk)
        elif chunk.kind == b"IDAT":
            self._add_image_data(chunk)
        else:
            self._keep(chunk.start, chunk.end)
            if chunk.kind == b"IHDR":
                self._header = Header.parse(self._data(chunk))
                self._limits.check_shape(*self._header.shape)
            elif chunk.kind == b"PLTE":
                self._note_palette(chunk)
            elif chunk.kind == b"acTL" and not self.runs:
                self._note_animation(chunk)

    def _note_palette(self, chunk: Chunk) -> None:
        if self._has_palette or self.runs or self._header.colour_type in (GREY, GREY_ALPHA):
            raise DamagedError("the PNG has a PLTE chunk where none may be")
        if chunk.length not in range(3, 3 * 256 + 1, 3):
            raise DamagedError("the PNG PLTE chunk has the wrong length")
        self._has_palette = True

    def _note_animation(self, chunk: Chunk) -> None:
        if self._declared_frames:
            raise DamagedError("the APNG has two acTL chunks")
        if any(earlier.kind in (b"fcTL", b"fdAT") for earlier in self._chunks_before(chunk)):
            raise UnsupportedError("the APNG has a frame before its acTL chunk")
        (self._declared_frames,) = self._fields(chunk, _ACTL)
        if not self._declared_frames:
            raise DamagedError("the APNG declares no frames")
        self._limits.check_frames(self._declared_frames)

    def _add_image_data(self, chunk: Chunk) -> None:
        if self._previous_kind != b"IDAT":
            if self.runs:
                raise DamagedError("the PNG's IDAT chunks are not consecutive")
            if self._header.colour_type == PALETTE and not self._has_palette:
                raise DamagedError("the PNG has no PLTE chunk before its image data")
            if self._awaited_frame not in (None, self._header):
                raise DamagedError("the APNG's first frame is not the size of its image")
            self._start_run(self._header, chunk)
            self.skeleton += chunks.pack(b"IDAT")
        self.runs[-1].size += chunk.length

    def _add_frame_control(self, chunk: Chunk) -> None:
        self._check_no_frame_awaited()
        width, height, x, y = self._fields(chunk, _FCTL)
        if not (0 < width <= self._header.width - x and 0 < height <= self._header.height - y):
            raise DamagedError("an APNG frame is empty or lies outside the image")
        self._awaited_frame = replace(self._header, width=width, height=height)
        self._frames += 1
        self._keep_renumbered(b"fcTL", self._data(chunk)[NUMBER.size :])

    def _add_frame_data(self, chunk: Chunk) -> None:
        if self._previous_kind != b"fdAT":
            if self.runs and self._awaited_frame:
                self._start_run(self._awaited_frame, chunk)
                self._keep_renumbered(b"fdAT", b"")
            elif len(self.runs) > 1:
                raise UnsupportedError("other chunks interrupt the data of an APNG frame")
            else:
                raise DamagedError("the APNG has an fdAT chunk where none may be")
        self.runs[-1].size += chunk.length - NUMBER.size

    def _start_run(self, header: Header, first: Chunk) -> None:
        self._limits.check_frames(len(self.runs) + 1)
        self.runs.append(Run(header, first))
        self._awaited_frame = None

    def _check_number(self, chunk: Chunk) -> None:
        number = self._source.read(chunk.data_offset, min(chunk.length, NUMBER.size))
        if number != NUMBER.pack(self._numbers_read):
            raise DamagedError(f"the APNG {chunk.name} at byte {chunk.start} is out of sequence")
        self._numbers_read += 1

    def _check_no_frame_awaited(self) -> None:
        if self._awaited_frame:
            raise DamagedError("an APNG frame has no image data")

    def _check_complete(self) -> None:
        if not self.runs:
            raise DamagedError("the PNG has no IDAT chunk")
        self._check_no_frame_awaited()
        if self._frames != self._declared_frames:
            raise DamagedError(
                f"the APNG declares {self._declared_frames} frames and has {self._frames}"
            )

    def _chunks_before(self, last: Chunk) -> Iterator[Chunk]:
        for chunk in chunks.walk(self._source):
            if chunk == last:
                return
            yield chunk

    def _data(self, chunk: Chunk) -> bytes:
        return self._source.read(chunk.data_offset, chunk.length)

    def _fields(self, chunk: Chunk, layout: struct.Struct) -> tuple[int, ...]:
        if chunk.length != layout.size:
            raise DamagedError(f"the APNG {chunk.name} chunk has the wrong length")
        return layout.unpack(self._data(chunk))

    def _keep(self, start: int, end: int) -> None:
        self._limits.check_metadata(len(self.skeleton) + end - start)
        for part in stream(self._source, start, end - start):
            self.skeleton += part

    def _keep_renumbered(self, kind: bytes, data: bytes) -> None:
        """Number chunks as the skeleton has them, so that it does not show how runs were cut."""
        self.skeleton += chunks.pack(kind, NUMBER.pack(self._numbers_written) + data)
        self._numbers_written += 1


def _compressed_range(chunk: Chunk) -> tuple[int, int]:
    skipped = NUMBER.size if chunk.kind == b"fdAT" else 0
    return chunk.data_offset + skipped, chunk.length - skipped


def _check_can_be_carried(chunk: Chunk) -> None:
    if chunk.kind[:1].isupper() and chunk.kind not in _CRITICAL:
        raise UnsupportedError(f"the PNG has an unknown critical chunk, {chunk.name}")
    if chunk.kind in _TIED_TO_COMPRESSED_BYTES:
        raise UnsupportedError(f"the PNG's {chunk.name} chunk depends on its compressed bytes")
