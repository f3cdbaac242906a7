"""Where the samples of pages lie, and in which streams."""

from collections.abc import Iterator

from iwt.basics.limits import Limits
from iwt.bitstreams import streams
from iwt.bitstreams.streams import Filter, Span, Stream, Wrapping
from iwt.formats.layout import Block, Listing, Raster
from iwt.formats.tiff import tags
from iwt.formats.tiff.directories import Structure
from iwt.formats.tiff.pages import Page, Stack, imagej_frames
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
_FILTERS = {2: streams.DIFFERENCES, 3: streams.FLOAT_DIFFERENCES}
_SURPLUS = 1 << 16
_SHORTEST_LISTING = 8


class Locator:
    def __init__(self, tiff: Structure, limits: Limits) -> None:
        self.streams: list[Stream] = []
        self.listings: list[Listing] = []
        self._tiff, self._limits, self._end = tiff, limits, tiff.source.size
        self._known: dict[tuple[int, int, Wrapping], int] = {}
        """Writers let blank tiles share one stream."""

    def raster_of(self, stack: Stack) -> Raster:
        shape, first = stack.shape, stack.pages[0]
        blocks: list[Block] = []
        for frame, page in enumerate(stack.pages):
            blocks += (self._plain if page.scheme == tags.NONE else self._wrapped)(page, frame)
        frames = imagej_frames(self._tiff)
        is_plain = first.scheme == tags.NONE and len(blocks) == first.strip_count
        if frames > 1 and is_plain and _has_room(self._tiff, first, blocks, frames):
            self._limits.check_frames(frames)
            whole, size = blocks[0]._replace(rows=shape.height), shape.height * first.stride
            blocks = [
                whole._replace(offset=whole.offset + n * size, frame=n) for n in range(frames)
            ]
            shape = shape._replace(frames=frames)
        return Raster(shape, stack.form.dtype, stack.form.packing, tuple(blocks))

    def _plain(self, page: Page, frame: int) -> Iterator[Block]:
        offsets = self._tiff.numbers(page.directory, page.offsets_tag)
        for block, offset in zip(page.blocks(frame), offsets, strict=True):
            if offset:  # or else it is left out
                check_range(self._tiff.source, offset, block.rows * block.stride)
                yield block._replace(offset=offset)

    def _wrapped(self, page: Page, frame: int) -> Iterator[Block]:
        page.check_list(page.counts_tag)
        self._limits.check_memory(page.stride)
        lists = page.offsets_tag, page.counts_tag
        offsets, counts = (self._tiff.numbers(page.directory, tag) for tag in lists)
        first, wrapping = len(self.streams), _wrapping(self._tiff, page, max(offsets))
        for block, offset, count in zip(page.blocks(frame), offsets, counts, strict=True):
            if offset:
                check_range(self._tiff.source, offset, count)
                size = page.stored_rows(block) * page.stride
                start = self._known.setdefault((offset, size, wrapping), self._end)
                if start == self._end:
                    self.streams.append(
                        Stream((Span(offset, count),), wrapping, size, _most(page, size))
                    )
                    self._end += size
                yield block._replace(offset=start)
        if len(self.streams) - first == page.strip_count >= _SHORTEST_LISTING:
            for of_lengths, entry in enumerate(page.directory.entries[tag] for tag in lists):
                words = tags.TYPE_SIZES[entry.kind], self._tiff.order == ">"
                self.listings.append(
                    Listing(entry.values.start, *words, bool(of_lengths), first, page.strip_count)
                )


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


def _has_room(tiff: Structure, page: Page, blocks: list[Block], frames: int) -> bool:
    """Whether the page is one run of rows, and the file can hold `frames` such runs."""
    start = blocks[0].offset
    end = start + frames * page.form.height * page.stride
    return (
        end <= tiff.source.size
        and not start <= page.directory.span.start < end
        and all(b.offset == start + b.y * b.stride and not b.x + b.channel for b in blocks)
    )
