"""An original, taken apart by its format."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import accumulate
from math import prod

from iwt.basics.limits import Limits
from iwt.bitstreams.streams import Stream, Unwrapped
from iwt.bitstreams.unwrapping import WRONG_CHECKSUM
from iwt.container.records import JpegRecord, StageRecord, WrapRecord
from iwt.errors import DamagedError, IwtError, NoImageError, TruncatedError, UnsupportedError
from iwt.formats import dicom, gzip, registry
from iwt.formats.appearance import Appearance
from iwt.formats.base import Envelope, Format
from iwt.formats.layout import Block, Layout, Listing, Raster
from iwt.images.image import Hints, Image
from iwt.images.palettes import shades_of
from iwt.originals import placing
from iwt.originals.jpeg_pieces import JpegCoder
from iwt.originals.placing import Hole, Placing
from iwt.originals.rasters import RasterImage, remainder_of
from iwt.originals.space import Space
from iwt.originals.stages import GREATEST_RATIO, CorrectionWriter, Stage
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Source

_USUAL_RATIO, _USUAL_SIZE = 16, 1 << 24
"""An envelope that holds more is held against what the header inside it claims."""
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


class Contents:
    """Without a corrections_writer, it serves only for looking."""

    def __init__(
        self,
        source: Source,
        module: Format,
        limits: Limits,
        corrections_writer: CorrectionWriter | None,
        scratches: ExitStack,
    ) -> None:
        self.file = source
        """What its format describes: the original, or what its envelopes hold."""
        self.images: list[Image] = []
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
        looks = self._module.describe(self.file, self._limits)
        return [looks[number] for number in self._numbers]

    def open(self, envelope: Envelope) -> None:
        stage = self._begin_stage(self._check_claim)
        stage.unwrap(envelope(self.file, stage.unwrapper.done))
        self._end_stage(stage)
        self.file = self._regions[-1]

    def find_images(self, layout: Layout) -> None:
        envelopes, start = len(self._stages), sum(region.size for region in self._regions[:-1])
        self._check_layout(layout)
        rasters, jpeg = self._unwrapped_rasters(layout, start), self._coded_jpegs(layout, start)
        if not rasters and not jpeg:
            raise UnsupportedError(
                self._reason or "its JPEG data is damaged, or of a kind that iwt only stores"
            )
        space = Space(self._regions, [region.size for region in self._regions])
        written = list(map(placing.with_strips_joined, placing.without_repeats(rasters)))
        is_wrapped = bool(self._reason or self._stages or jpeg)
        is_plain = not is_wrapped and all(map(placing.covers_all, written))
        holes = None if is_plain else placing.merged(self._holes)
        placed = Placing(written, space.size, holes)
        self.images = [
            RasterImage(space, placing.with_strips_joined(each), self._limits) for each in rasters
        ]
        self.remainder = partial(remainder_of, space, written, holes, placed)
        if not is_plain:
            self.wrap = WrapRecord(self._stages, envelopes, not self._reason, jpeg)

    def note_hints(self) -> None:
        """Only the coding depends on them, so metadata that cannot be read is no obstacle."""
        with suppress(IwtError):
            looks = self.appearances() if any(p.shape.channels == 1 for p in self.images) else []
            for image, look in zip(self.images, looks, strict=False):
                is_indexable = image.shape.channels == 1 and image.dtype == "u1"
                palette = look.palette if is_indexable and look.model == "palette" else None
                image.hints = Hints(None if palette is None else shades_of(palette), look.is_mosaic)

    def _coded_jpegs(self, layout: Layout, start: int) -> JpegRecord | None:
        if not self._corrections_writer or not layout.codestreams:
            return None
        coder = JpegCoder(self.file, self._corrections_writer)
        record = coder.code(layout.codestreams)
        self._holes += (Hole(start + offset, length) for offset, length in coder.holes)
        if coder.is_first_flawed:
            self.flaws.append("its JPEG data is cut short, damaged or unusual")
        return record

    def _unwrapped_rasters(self, layout: Layout, start: int) -> list[Raster]:
        """With their blocks' offsets in the space, where the file lies from `start` on."""
        stage = self._begin_stage()
        try:
            stage.unwrap(layout.streams)
        except DamagedError as error:
            raise layout.suspicion or error from None
        done, self._reason = stage.unwrapper.done, stage.unwrapper.reason
        self._end_stage(stage, layout.listings)
        self.flaws += layout.flaws
        if stage.unwrapper.has_wrong_checksum:
            self.flaws.append(WRONG_CHECKSUM)
        move = _block_mover(start, self.file.size, layout.streams, done)
        rasters = [replace(r, blocks=tuple(move(r.blocks))) for r in layout.rasters]
        self._numbers = [n for n, each in enumerate(rasters) if each.blocks or not self._reason]
        if self._reason and not self._corrections_writer:
            raise UnsupportedError(self._reason)
        return [rasters[number] for number in self._numbers]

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

    def _begin_stage(self, watch: Callable[[], None] = lambda: None) -> Stage:
        plain = self._scratches.enter_context(Scratch())
        self._regions.append(plain)
        return Stage(self.file, plain, self._corrections_writer, watch)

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
            layout = self._module.read(so_far, self._limits)
            blocks = (b for r in layout.rasters for b in r.blocks if b.offset < so_far.size)
            ends = [b.offset + b.rows * b.stride for b in blocks]
            ends += (span.end for stream in layout.streams for span in stream.spans)
            ends += (span.end for each in layout.codestreams for span in each.spans)
            is_cut = isinstance(layout.suspicion, TruncatedError)
            if so_far.size > 2 * max(ends, default=0) and not is_cut:
                raise UnsupportedError("it decompresses to far more than its header claims")


def _block_mover(
    start: int, file_size: int, streams: Sequence[Stream], done: Sequence[Unwrapped | None]
) -> Callable[[Iterable[Block]], Iterator[Block]]:
    """A stream may hold more than its format expected, or not have been unwrapped at all."""
    expected = list(accumulate((stream.size or 0 for stream in streams), initial=file_size))
    found = list(accumulate((each.size if each else 0 for each in done), initial=file_size))

    def move(blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            number = bisect_right(expected, block.offset) - 1
            if number < 0 or done[number]:
                shift = start + (0 if number < 0 else found[number] - expected[number])
                yield block._replace(offset=block.offset + shift) if shift else block

    return move
