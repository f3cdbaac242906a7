"""An original, taken apart by its format."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from math import prod

from iwt.basics.limits import Limits
from iwt.bitstreams.streams import Stream
from iwt.bitstreams.unwrapping import WRONG_CHECKSUM
from iwt.container.records import MAX_STAGES, JpegRecord, NestRecord, StageRecord, WrapRecord
from iwt.errors import DamagedError, IwtError, NoImageError, TruncatedError, UnsupportedError
from iwt.formats import dicom, gzip, registry
from iwt.formats.appearance import Appearance
from iwt.formats.base import Envelope, Format
from iwt.formats.layout import Layout, Listing, Raster
from iwt.images.image import Hints, Image
from iwt.images.palettes import shades_of
from iwt.originals import placing
from iwt.originals.finding.nest import (
    SHORTEST_REMAINDER,
    Inner,
    Nest,
    Region,
)
from iwt.originals.finding.ranges import claims_of, moved_codestream
from iwt.originals.jpeg_pieces import JpegCoder, why_not_coded
from iwt.originals.placing import Hole, Placing
from iwt.originals.rasters import RasterImage, remainder_of
from iwt.originals.space import Space
from iwt.originals.stages import GREATEST_RATIO, CorrectionWriter, Stage
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Source

_USUAL_RATIO, _USUAL_SIZE = 16, 1 << 24
"""An envelope that holds more is held against what the header inside it claims."""
_LEAST_SHARE_SEARCHED = 0.02
"""Of an image file, besides its own images. A find there can make previews slower."""
_LARGEST_SPARSE = 1 << 28
"""An image of more samples must have a 64th of them in its file."""


@contextmanager
def take_apart(
    source: Source,
    format_name: str,
    limits: Limits,
    corrections_writer: CorrectionWriter | None = None,
    read: Callable[[Source, Limits], Layout] | None = None,
) -> Iterator["Contents"]:
    """Raises `UnsupportedError` for a file that can only be stored."""
    module = registry.CODED.get(registry.inner_name(format_name))
    if module is None:
        raise UnsupportedError(f"iwt does not recode {format_name} files")
    with ExitStack() as scratches:
        contents = Contents(source, module, limits, corrections_writer, scratches)
        if format_name.endswith(gzip.SUFFIX):
            contents.open(gzip.members)
        if module is dicom and dicom.is_deflated(contents.file, limits):
            contents.open(dicom.deflated_data_set)
        contents.find_images((read or module.read)(contents.file, limits))
        yield contents


@contextmanager
def search_inside(
    source: Source, limits: Limits, corrections_writer: CorrectionWriter
) -> Iterator["Contents"]:
    """For a file without images of its own. Raises `UnsupportedError` if it holds nothing else."""
    with ExitStack() as scratches:
        contents = Contents(source, None, limits, corrections_writer, scratches)
        contents.find_images(Layout([]))
        yield contents


class Contents:
    """Without a corrections_writer, it serves only for looking."""

    def __init__(
        self,
        source: Source,
        module: Format | None,
        limits: Limits,
        corrections_writer: CorrectionWriter | None,
        scratches: ExitStack,
    ) -> None:
        self.file = source
        """What its format describes: the original, or what its envelopes hold."""
        self.images: list[Image] = []
        self.found: list[Image] = []
        """The images inside it that its format does not describe."""
        self.nest: NestRecord | None = None
        self._nest: Nest | None = None
        self.flaws: list[str] = []
        self.wrap: WrapRecord | None = None
        self.remainder: Callable[[], Iterable[bytes]] = list
        self._module, self._limits, self._corrections_writer = module, limits, corrections_writer
        self._scratches, self._regions = scratches, [source]
        self._stages: list[StageRecord] = []
        self._holes: list[Hole] = []
        self._numbers: list[int] = []
        """Of each image among the format's rasters."""
        self._reason = ""
        """Why some stream is not unwrapped."""
        self._next_check = max(_USUAL_RATIO * source.size, _USUAL_SIZE)

    def appearances(self) -> list[Appearance]:
        assert self._module
        looks = self._module.describe(self.file, self._limits)
        return [looks[number] for number in self._numbers]

    def open(self, envelope: Envelope) -> None:
        stage = self._begin_stage(self.file, self._check_claim)
        stage.unwrap(envelope(self.file, stage.unwrapper.done))
        self._end_stage(stage)
        self.file = self._regions[-1]

    def find_images(self, layout: Layout) -> None:
        envelopes, start = len(self._stages), sum(region.size for region in self._regions[:-1])
        if self._module:
            self._check_layout(layout)
        region = self._search_file(layout, start)
        rasters = self._unwrapped_rasters(layout, start, region)
        if self._nest and region:
            self._search_deeper(self._nest, *region)
        nest = self._nest if self._nest and self._nest.kinds else None
        space = Space(self._regions, [region.size for region in self._regions])
        jpeg, has_own_jpeg = self._coded_jpegs(layout, start, space, nest)
        if not rasters and not has_own_jpeg and (self._module or not nest):
            raise UnsupportedError(self._why_nothing(layout))
        found = nest.images if nest else []
        every = [*rasters, *(each.raster for each in found)]
        written = list(map(placing.with_strips_joined, placing.without_repeats(every)))
        is_wrapped = bool(self._reason or self._stages or jpeg or nest)
        is_plain = not is_wrapped and all(map(placing.covers_all, written))
        holes = None if is_plain else placing.merged(self._holes)
        placed = Placing(written, space.size, holes)
        images = [RasterImage(space, placing.with_strips_joined(r), self._limits) for r in every]
        self.images, self.found = list(images[: len(rasters)]), list(images[len(rasters) :])
        self.remainder = partial(remainder_of, space, written, holes, placed)
        if not is_plain:
            self.wrap = WrapRecord(self._stages, envelopes, not self._reason, jpeg)
        if nest:
            self.nest = NestRecord([], tuple(nest.kinds.most_common()), has_own_jpeg)

    def _why_nothing(self, layout: Layout) -> str:
        if self._module:
            return self._reason or why_not_coded(self.file, layout.codestreams)
        return self._nest.reason if self._nest else ""

    def note_hints(self) -> None:
        """Only the coding depends on them, so metadata that cannot be read is no obstacle."""
        with suppress(IwtError):
            looks = self.appearances() if any(p.shape.channels == 1 for p in self.images) else []
            for image, look in zip(self.images, looks, strict=False):
                _note_hints(image, look)
        for image, found in zip(self.found, self._nest.images if self._nest else (), strict=False):
            if image.shape.channels == 1 and (inner := found.look()):
                _note_hints(image, inner)

    def _search_file(self, layout: Layout, start: int) -> tuple[Region, Region] | None:
        """Gets ready to search the file, if anything much lies beside its own images.
        Returns its region and the next."""
        if not self._corrections_writer:
            return None
        own = Region(start, self.file.size)
        own.claims.take(claims_of(self.file, layout))
        others = sum(end - first for first, end in own.claims.gaps(own.size, SHORTEST_REMAINDER))
        if self._module and others <= _LEAST_SHARE_SEARCHED * own.size:
            return None
        if not self._module:
            own.members.append(Inner(0, own.size, depth=0))
        self._nest, plain = Nest(self._regions[0].size, self._limits), Region(start + own.size)
        return own, plain

    def _unwrapped_rasters(
        self, layout: Layout, start: int, regions: tuple[Region, Region] | None
    ) -> list[Raster]:
        """With their blocks' offsets in the space, where the file lies from `start` on."""
        stage, count = self._begin_stage(self.file), len(layout.streams)

        def streams() -> Iterator[Stream]:
            yield from layout.streams
            if self._nest and regions:
                own, plain = regions
                plain.size = self._regions[-1].size
                plain.claims.take([(0, plain.size)])
                is_deepest = len(self._stages) == MAX_STAGES
                yield from self._nest.search(self.file, own, None if is_deepest else plain)

        try:
            stage.unwrap(streams())
        except DamagedError as error:
            raise layout.suspicion or error from None
        done, self._reason = stage.unwrapper.done[:count], stage.unwrapper.reason
        self._end_stage(stage, layout.listings)
        self.flaws += layout.flaws
        if stage.unwrapper.has_wrong_checksum and count:
            self.flaws.append(WRONG_CHECKSUM)
        move = placing.block_mover(start, self.file.size, layout.streams, done)
        rasters = [replace(r, blocks=tuple(move(r.blocks))) for r in layout.rasters]
        self._numbers = [n for n, each in enumerate(rasters) if each.blocks or not self._reason]
        if self._reason and not self._corrections_writer:
            raise UnsupportedError(self._reason)
        return [rasters[number] for number in self._numbers]

    def _search_deeper(self, nest: Nest, own: Region, region: Region) -> None:
        assert self._corrections_writer
        effort = self._corrections_writer.effort
        nest.guess_arrays(self.file, own, effort)
        while region.size:
            source, plain = self._regions[-1], Region(region.start + region.size)
            if source.size != region.size:
                raise UnsupportedError("what it holds cannot be taken apart the same way twice")
            found = nest.search(source, region, plain if len(self._stages) < MAX_STAGES else None)
            nest.guess_arrays(source, region, effort)
            if found:
                stage = self._begin_stage(source)
                stage.unwrap(found)
                self._end_stage(stage)
            region = plain

    def _coded_jpegs(
        self, layout: Layout, start: int, space: Source, nest: Nest | None
    ) -> tuple[JpegRecord | None, bool]:
        """With whether any of the file's own is among them."""
        own, file = layout.codestreams, self.file
        if not self._corrections_writer or not (own or (nest and nest.codestreams)):
            return None, False
        if nest:  # offsets then count from the start of the space
            own, file, start = [moved_codestream(each, start) for each in own], space, 0
        coder = JpegCoder(file, self._corrections_writer)
        record = coder.code(own, nest.codestreams if nest else ())
        self._holes += (Hole(start + offset, length) for offset, length in coder.holes)
        if coder.is_first_flawed:
            self.flaws.append("its JPEG data is cut short, damaged or unusual")
        return record, coder.has_own

    def _check_layout(self, layout: Layout) -> None:
        if not layout.rasters and not layout.codestreams:
            raise NoImageError("it holds no image")
        self._limits.check_frames(len(layout.rasters))
        for raster in layout.rasters:
            self._limits.check_shape(*raster.shape)
        covered = sum(map(placing.volume_of, layout.rasters))
        if sum(prod(r.shape) for r in layout.rasters) > max(64 * covered, _LARGEST_SPARSE):
            raise UnsupportedError("nearly all of its strips or tiles are left out")
        claimed = sum(block.rows * block.stride for r in layout.rasters for block in r.blocks)
        claimed = max(claimed, sum(stream.size or 0 for stream in layout.streams))
        self._check_expansion(claimed)

    def _check_expansion(self, size: int) -> None:
        if size > GREATEST_RATIO * self._regions[0].size:
            self._limits.check_memory(size)

    def _begin_stage(self, outer: Source, watch: Callable[[], None] = lambda: None) -> Stage:
        plain = self._scratches.enter_context(Scratch())
        self._regions.append(plain)
        return Stage(outer, plain, self._corrections_writer, watch)

    def _end_stage(self, stage: Stage, listings: Sequence[Listing] = ()) -> None:
        if finished := stage.finish(listings):
            start = sum(region.size for region in self._regions[:-2])
            record, holes = finished
            self._stages.append(record)
            self._holes += (Hole(start + offset, length) for offset, length in holes)

    def _check_claim(self) -> None:
        so_far = self._regions[-1]
        self._check_expansion(so_far.size)
        if so_far.size < self._next_check:
            return
        self._next_check = 2 * so_far.size
        with suppress(TruncatedError):  # it claims more
            assert self._module
            layout = self._module.read(so_far, self._limits)
            blocks = (b for r in layout.rasters for b in r.blocks if b.offset < so_far.size)
            ends = [b.offset + b.rows * b.stride for b in blocks]
            ends += (span.end for stream in layout.streams for span in stream.spans)
            ends += (span.end for each in layout.codestreams for span in each.spans)
            is_cut = isinstance(layout.suspicion, TruncatedError)
            if so_far.size > 2 * max(ends, default=0) and not is_cut:
                raise UnsupportedError("it decompresses to far more than its header claims")


def _note_hints(image: Image, look: Appearance) -> None:
    is_indexable = image.shape.channels == 1 and image.dtype == "u1"
    palette = look.palette if is_indexable and look.model == "palette" else None
    image.hints = Hints(None if palette is None else shades_of(palette), look.is_mosaic)
