"""Takes the samples out of an original's space, and puts them back. It knows no file format."""

import sys
from collections.abc import Iterator, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics import fields
from iwt.basics.limits import Limits
from iwt.basics.samples import Samples, Slab, fewest_dimensions
from iwt.container.records import Directory
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.layout import Packing, Raster
from iwt.images.image import Hints
from iwt.originals.descriptions import pack_holes, pack_raster, read_holes, read_raster
from iwt.originals.placing import BlockIndex, Gap, Hole, Placing, RowRun, runs_of, tail_width
from iwt.originals.rows import Rows, pack_rows, padding_of, padding_width, unpack_rows
from iwt.storage.sources import Sink, Source, Window, stream


class RasterImage:
    def __init__(self, source: Source, raster: Raster, limits: Limits) -> None:
        self.shape = raster.shape
        self.dtype = np.dtype(raster.dtype)
        self.dimensions = fewest_dimensions(raster.shape)
        self.hints = Hints()
        self._source = source
        self._packing, self._fill = raster.packing, raster.fill
        self._index = BlockIndex(raster)
        self._limits = limits

    def read(self, frames: range, rows: range) -> Samples:
        shape = len(frames), len(rows), self.shape.width, self.shape.channels
        self._limits.check_memory(prod(shape) * self.dtype.itemsize)
        slab = Slab(frames, rows, np.zeros(shape, self.dtype))
        if self._fill:
            slab.samples.fill(self._fill)
        for run in self._index.runs(frames, rows):
            packed = _read_run(self._source, run, self._packing)
            unpack_rows(packed, run.block, self._packing, _patterns(slab, run))
        return slab.samples


def _read_run(source: Source, run: RowRun, packing: Packing) -> Rows:
    width = run.block.stride - tail_width(run.block, packing)
    data = source.read(run.offset, run.height * width)
    return np.frombuffer(data, np.uint8).reshape(run.height, width)


def _patterns(slab: Slab, run: RowRun) -> NDArray[Any]:
    """A view of the run's samples as unsigned integers, with rows in the file's order."""
    block = run.block
    patterns = slab.samples.view(f"u{slab.samples.itemsize}")
    if block.byte:
        place = block.byte - 1 if sys.byteorder == "little" else -block.byte
        patterns = slab.samples[..., None].view(np.uint8)[..., place]
    frame: NDArray[Any] = patterns[block.frame - slab.frames.start]
    rows = frame[run.rows.start - slab.rows.start :: run.rows.step][: run.height]
    columns = rows[:, block.x :: block.x_step][:, : block.columns]
    return columns[..., block.channel : block.channel + block.channels]


def remainder_of(
    source: Source, rasters: Sequence[Raster], holes: Sequence[Hole] | None, placing: Placing
) -> Iterator[bytes]:
    described = b"".join(pack_raster(raster, holes is not None) for raster in rasters)
    yield fields.blob(described + (b"" if holes is None else pack_holes(holes)))
    gaps = placing.gaps()
    for (_, _, block, packing), gap in zip(placing.extents, gaps, strict=False):
        yield from stream(source, gap.offset, gap.length)
        if block and padding_width(block, packing):
            tail = tail_width(block, packing)
            for run in runs_of(block, packing, block.image_rows):
                yield padding_of(_read_run(source, run, packing), block, packing).tobytes()
                yield from stream(source, run.offset + block.stride - tail, tail)
    last = next(gaps)
    yield from stream(source, last.offset, last.length)


class Remainder:
    """What `remainder_of` gave, read back."""

    def __init__(self, remainder: Source, directory: Directory, size: int, limits: Limits) -> None:
        head = remainder.read(0, min(remainder.size, 10))
        length = fields.FieldReader(head).number(
            "the layout of the original's pixels", 0, remainder.size
        )
        limits.check_metadata(length)
        start = len(fields.number(length))
        reader = fields.FieldReader(remainder.read(start, length))
        is_wrapped = directory.wrap is not None
        self._rasters = [
            read_raster(reader, i.shape, i.dtype, is_wrapped) for i in directory.all_images
        ]
        holes = read_holes(reader) if is_wrapped else None
        reader.finish("the layout of the original's pixels")
        self._kept = Window(remainder, start + length, remainder.size - start - length)
        try:
            self._placing = Placing(self._rasters, size, holes)
        except UnsupportedError as error:
            raise DamagedError(f"damaged: {error}") from None
        if self._placing.kept_size != self._kept.size:
            raise DamagedError("damaged: its pixels and metadata do not make up the original")

    def write_gaps(self, out: Sink) -> None:
        for gap in self._placing.gaps():
            self._copy(gap, out)

    def _copy(self, gap: Gap, out: Sink) -> None:
        offset = gap.offset
        for part in stream(self._kept, gap.kept_at, gap.length):
            out.write(offset, part)
            offset += len(part)

    def write_image(self, number: int, slabs: Iterator[Slab], out: Sink) -> None:
        packing = self._rasters[number].packing
        index = BlockIndex(self._rasters[number])
        for slab in slabs:
            for run in index.runs(slab.frames, slab.rows):
                width = padding_width(run.block, packing)
                kept_at = self._placing.padding_at.get(run.block.offset, 0) + run.first * width
                if tail := tail_width(run.block, packing):
                    width -= tail
                    tail_start = run.offset + run.block.stride - tail
                    self._copy(Gap(tail_start, tail, kept_at + width), out)
                padding = np.frombuffer(self._kept.read(kept_at, run.height * width), np.uint8)
                padding = padding.reshape(run.height, width)
                rows = pack_rows(_patterns(slab, run), padding, run.block, packing)
                out.write(run.offset, np.ascontiguousarray(rows).reshape(-1).data)
