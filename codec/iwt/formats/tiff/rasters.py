"""Where the samples of pages lie, and in which streams."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, chain, product, repeat
from typing import cast

import numpy as np

from iwt.basics.limits import Limits
from iwt.bitstreams import streams
from iwt.bitstreams.streams import Codestream, Filter, Span, Stream, Wrapping
from iwt.errors import DamagedError, TruncatedError, UnsupportedError
from iwt.formats.jpeg import Lossless
from iwt.formats.layout import Block, Listing, Raster
from iwt.formats.tiff import tags
from iwt.formats.tiff.directories import Structure
from iwt.formats.tiff.pages import Page, Stack, strip_tags
from iwt.formats.tiff.tags import Tag
from iwt.storage.sources import check_range

_SCHEMES = {
    tags.LZW: streams.LZW,
    tags.DEFLATE: streams.ZLIB,
    tags.OLD_DEFLATE: streams.ZLIB,
    tags.PACKBITS: streams.PACKBITS,
    tags.ZSTD: streams.ZSTD,
    tags.FAX_RUNS: streams.FAX_RUNS,
    tags.GROUP_3: streams.GROUP_3,
    tags.GROUP_4: streams.GROUP_4,
}
_FILTERS = {
    tags.HORIZONTAL_PREDICTOR: streams.DIFFERENCES,
    tags.FLOAT_PREDICTOR: streams.FLOAT_DIFFERENCES,
}
_WRONG_COUNTS = "its TIFF byte counts are wrong"
_SURPLUS = 1 << 16
_SHORTEST_LISTING = 8


class Locator:
    def __init__(self, tiff: Structure, limits: Limits) -> None:
        self.streams: list[Stream] = []
        self.listings: list[Listing] = []
        self.flaws: list[str] = []
        self.suspicion: DamagedError | None = None
        self._tiff, self._limits, self._end = tiff, limits, tiff.source.size
        self._known: dict[tuple[int, int | None, Wrapping], int] = {}
        """Writers let blank tiles share one stream."""

    def raster_of(self, stack: Stack) -> Raster:
        blocks: list[Block] = []
        self._limits.check_frames(stack.shape.frames)
        locate = {tags.NONE: self._plain, tags.JPEG: self._lossless}
        frames = accumulate((page.frames for page in stack.pages), initial=0)
        for page, frame in zip(stack.pages, frames, strict=False):
            blocks += locate.get(page.scheme, self._wrapped)(page, frame)
        fill = _no_data(self._tiff, stack)
        return Raster(stack.shape, stack.form.dtype, stack.form.packing, tuple(blocks), fill)

    def _plain(self, page: Page, frame: int) -> Iterator[Block]:
        offsets = self._tiff.numbers(page.directory, page.offsets_tag)
        if page.frames > 1:
            whole = next(page.blocks(frame))._replace(rows=page.form.height)
            planes = product(range(page.frames), range(0, page.form.channels, whole.channels))
            for n, (later, channel) in enumerate(planes):
                offset = offsets[0] + n * whole.rows * whole.stride
                yield whole._replace(offset=offset, frame=frame + later, channel=channel)
            return
        counts = chain(self._tiff.numbers(page.directory, page.counts_tag), repeat(0))
        for block, offset, count in zip(page.blocks(frame), offsets, counts, strict=False):
            if offset:  # or else it is left out
                size = block.rows * block.stride
                check_range(self._tiff.source, offset, size)
                if not size <= count <= self._tiff.source.size - offset:
                    self.flaws[:] = [_WRONG_COUNTS]
                yield block._replace(offset=offset)

    def _spans(self, page: Page) -> Iterator[Span | None]:
        """None for a strip that is left out. One of unknown length may run to the file's end."""
        offsets = self._tiff.numbers(page.directory, page.offsets_tag)
        counts = self._tiff.numbers(page.directory, page.counts_tag)
        are_known, size = len(counts) >= len(offsets) and any(counts), self._tiff.source.size
        for offset, count in zip(offsets, counts if are_known else repeat(size), strict=False):
            if offset and count and offset + count > size:
                check_range(self._tiff.source, offset, 1)
                self.flaws[:] = [_WRONG_COUNTS]
                count = size - offset
                self.suspicion = TruncatedError(
                    "truncated: a strip or tile lies past the end of the file"
                )
            yield Span(offset, count) if offset and count else None

    def _wrapped(self, page: Page, frame: int) -> Iterator[Block]:
        self._limits.check_memory(page.stride)
        first, spans = len(self.streams), list(self._spans(page))
        wrapping = _wrapping(self._tiff, page, max((s.offset for s in spans if s), default=0))
        for block, span in zip(page.blocks(frame), spans, strict=True):
            if span:
                size = page.stored_rows(block) * page.stride
                stream = Stream((span,), wrapping, size, _most(page, size))
                yield block._replace(offset=self._add(stream))
        if len(self.streams) - first == page.strip_count >= _SHORTEST_LISTING:
            self.listings += self._listings(page, first)

    def _listings(self, page: Page, first: int) -> Iterator[Listing]:
        count, big_endian = page.strip_count, self._tiff.order == ">"
        for tag, of_lengths in (page.offsets_tag, False), (page.counts_tag, True):
            entry = page.directory.entries.get(tag)
            if entry and entry.length == count and entry.kind in tags.UNSIGNED_CODES:
                size = tags.TYPE_SIZES[entry.kind]
                yield Listing(entry.values.start, size, big_endian, of_lengths, first, count)

    def _lossless(self, page: Page, frame: int) -> Iterator[Block]:
        """As in DNG, a tile's samples may be in rows of another length than the tile's."""
        for block, span in zip(page.blocks(frame), self._spans(page), strict=True):
            if span:
                word = page.form.packing.bits // 8
                stream, *more = Lossless(self._tiff.source, (span,), word).streams
                least, most = block.rows * page.stride, 2 * page.strip_height * page.stride
                if more or not least <= (stream.size or 0) <= most:
                    raise UnsupportedError("its lossless JPEG does not fit its strips or tiles")
                yield block._replace(offset=self._add(stream))

    def _add(self, stream: Stream) -> int:
        """Returns where its plain bytes lie."""
        key = stream.spans[0].offset, stream.size, stream.wrapping
        start = self._known.setdefault(key, self._end)
        if start == self._end:
            self.streams.append(stream)
            self._end += stream.size or 0
        return start


def codestreams_of(tiff: Structure, modelled: list[Page], flaws: list[str]) -> list[Codestream]:
    """JPEG strips and tiles, and previews."""
    found: dict[int, Codestream] = {}
    taken = {page.directory.span for page in modelled if page.scheme == tags.JPEG}
    for directory in tiff.pages:
        tables: tuple[Span, ...] = ()
        if shared := directory.entries.get(Tag.JPEGTables):
            tables = (Span(shared.values.start, shared.values.end - shared.values.start),)
        page_sizes: dict[tuple[Tag, Tag], tuple[int, ...]] = {(Tag.JPEGOffset, Tag.JPEGLength): ()}
        is_jpeg = tiff.number(directory, Tag.Compression) in (tags.OLD_JPEG, tags.JPEG)
        sides = tuple(tiff.number(directory, tag) for tag in (Tag.ImageWidth, Tag.ImageLength))
        if is_jpeg and directory.span not in taken:
            page_sizes[strip_tags(directory)] = sides if all(sides) else ()
        for pair, size in page_sizes.items():
            for offset, count in zip(*(tiff.numbers(directory, tag) for tag in pair), strict=False):
                if size and offset and offset + count > tiff.source.size:
                    flaws[:] = ["some of its JPEG strips or tiles lie past its end"]
                count = min(count, tiff.source.size - offset)
                if offset and count > 0:
                    found.setdefault(offset, Codestream((Span(offset, count),), tables, size))
    return [found[offset] for offset in sorted(found)]


def _no_data(tiff: Structure, stack: Stack) -> float:
    """What GDAL shows for tiles that are left out."""
    entry = stack.pages[0].directory.entries.get(Tag.NoData)
    with suppress(ValueError, OverflowError), np.errstate(all="ignore"):
        value = float(tiff.data(entry).rstrip(b"\0")) if entry else 0
        dtype = np.dtype(stack.form.dtype)
        return cast(float, dtype.type(value if dtype.kind == "f" else int(value)).item())
    return 0


def _wrapping(tiff: Structure, page: Page, some_offset: int) -> Wrapping:
    scheme, width, filter = _SCHEMES[page.scheme], 0, Filter()
    if page.scheme in tags.FAX_SCHEMES:
        width = page.strip_width
        if scheme == streams.GROUP_3 and page.fax_options & 1:
            scheme = streams.GROUP_3_MIXED
    elif scheme == streams.PACKBITS:
        width = page.stride
    elif scheme == streams.LZW and 0 < some_offset < tiff.source.size - 1:
        low, high = tiff.source.read(some_offset, 2)
        if not low and high & (128 if page.reversed_bits else 1):  # a clear code, lowest bit first
            scheme = streams.OLD_LZW
    if page.predictor in _FILTERS:
        packing, runs = page.form.packing, ((0, page.stride),)
        sample = packing.bits // 8, packing.big_endian
        filter = Filter(_FILTERS[page.predictor], page.strip_channels, *sample, runs)
    return Wrapping(scheme, width, page.reversed_bits, filter)


def _most(page: Page, size: int) -> int:
    """A last strip may be filled up. What follows that is unwrapped only if it must be."""
    if page.scheme in tags.FAX_SCHEMES:
        return size
    whole = page.strip_height * page.stride
    return whole if page.scheme in (tags.LZW, tags.PACKBITS) else 2 * whole + _SURPLUS
