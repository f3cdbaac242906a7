"""Takes apart what lies inside a file, one region at a time.

The file is the first *region*. The plain bytes of all the streams in one region are the next, so
a region is what the format calls a stage's plain bytes. Nothing is taken before a trial has shown
that it can be undone, and what fails is simply left in the remainder.
"""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import prod

from iwt.basics.limits import Limits
from iwt.bitstreams import streams
from iwt.bitstreams.joined import Joined
from iwt.bitstreams.jpeg import markers
from iwt.bitstreams.jpeg.bands import BandReader
from iwt.bitstreams.streams import Codestream, Span, Stream, Wrapping
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats import containers, dicom, exr, gzip, registry
from iwt.formats.appearance import Appearance
from iwt.formats.base import HEAD_SIZE
from iwt.formats.containers.member import Member
from iwt.formats.layout import Layout, Raster
from iwt.originals import placing
from iwt.originals.finding.claims import Claims
from iwt.originals.finding.ranges import moved, moved_codestream, ranges_of, scans_of, stream_of
from iwt.originals.finding.signatures import starts_in
from iwt.originals.finding.trials import FAULTS, Metered, Trials
from iwt.storage.sources import Source, Window

DEEPEST = 8
"""Containers within containers. At most `MAX_STAGES` of them can be compressed."""
GUESSED_ARRAY, OTHER_STREAM = "guessed-array", "stream"
SHORTEST_REMAINDER = 1 << 12
"""An image file is searched only if it has so many other bytes in a row."""
_SHORTEST_MEMBER, _SHORTEST_GAP = 64, 512
_FEWEST_SAMPLES = 256
"""A smaller image costs more to describe than it saves."""
_MOST_FINDS = 1 << 17
"""Each takes a few kilobytes of memory."""
_STREAM_RATIO, _STREAM_ALLOWANCE = 256, 1 << 20
"""A stream of unknown content may inflate to so many times its size, and so much more."""
_FILE_RATIO, _FILE_ALLOWANCE = 64, 1 << 27
"""Likewise all the streams of a file together, with the trials that fail."""
_LARGEST_BILEVEL = 1 << 26
"""The plain bytes that an image may have whatever its ratio, since blank pages shrink so much."""


@dataclass
class Found:
    """An image. Its offsets are in the space."""

    raster: Raster
    look: Callable[[], Appearance | None] = lambda: None


@dataclass
class Inner:
    """A range of a region that is to be taken apart."""

    offset: int
    size: int
    depth: int


@dataclass
class Region:
    """What is known of one before its bytes are."""

    start: int
    """In the space."""
    size: int = 0
    claims: Claims = field(default_factory=Claims)
    members: list[Inner] = field(default_factory=list)


class Nest:
    def __init__(self, size: int, limits: Limits) -> None:
        self.images: list[Found] = []
        self.codestreams: list[Codestream] = []
        """Their offsets are in the space."""
        self.kinds: Counter[str] = Counter()
        self.reason = ""
        """Why the file itself could not be taken apart, if its format is known."""
        self._limits, self._trials = limits, Trials(_FILE_RATIO * size + _FILE_ALLOWANCE)

    def search(self, source: Source, region: Region, plain: Region | None) -> list[Stream]:
        """Returns the streams whose plain bytes are to follow those that `plain` has already.
        Without `plain`, it takes none."""
        self._source, self._region, self._plain = source, region, plain
        self._streams: list[Stream] = []
        for member in region.members:
            self._take_apart(member)
        for start, end in region.claims.gaps(source.size, _SHORTEST_GAP):
            self._scan(start, end)
        return self._streams

    def guess_arrays(self, source: Source, region: Region, effort: str) -> None:
        from iwt.originals.finding.arrays import SMALLEST_ARRAY, arrays_in

        for start, end in region.claims.gaps(source.size, SMALLEST_ARRAY):
            for raster in arrays_in(Window(source, start, end - start), effort):
                self.images.append(Found(moved(raster, region.start + start)))
                self.kinds[GUESSED_ARRAY] += 1

    @property
    def _is_full(self) -> bool:
        return self.kinds.total() >= _MOST_FINDS

    def _scan(self, start: int, end: int) -> None:
        claims = self._region.claims
        for offset, wbits in starts_in(self._source, start, end):
            length = claims.free_end(offset, end) - offset
            if length < _SHORTEST_MEMBER or self._is_full:
                continue
            if wbits is not None:
                scheme = streams.ZLIB if wbits == zlib.MAX_WBITS else streams.DEFLATE
                self._take_member(Member(offset, length, Wrapping(scheme)), DEEPEST - 1)
            else:
                self._take_apart(Inner(offset, length, DEEPEST - 1), is_alone=False)

    def _take_apart(self, inner: Inner, is_alone: bool = True) -> None:
        """Unless it `is_alone`, other things may follow it within its range."""
        if inner.size < _SHORTEST_MEMBER or inner.depth > DEEPEST or self._is_full:
            return
        file: Source = Window(self._source, inner.offset, inner.size)
        head = file.read(0, min(file.size, HEAD_SIZE))
        if not is_alone:
            file = Metered(file, self._trials)
        try:
            if name := containers.identify(head):
                for member in containers.members(name, file):
                    if 0 <= member.length <= file.size - member.offset:
                        placed = member._replace(offset=inner.offset + member.offset)
                        self._take_member(placed, inner.depth + 1)
            elif head.startswith(gzip.MAGIC):
                self._take_gzip(file, inner)
            elif head.startswith(markers.SIGNATURE) and not is_alone:
                self._take_file(Window(file, 0, self._jpeg_size(file)), inner)
            else:
                self._take_file(file, inner)
        except FAULTS as error:
            if inner.depth == 0:
                self.reason = error.cause

    def _jpeg_size(self, file: Source) -> int:
        size = 0
        for marker in markers.walk(Joined(file, [Span(0, file.size)])):
            size = marker.data_end
        return size

    def _take_gzip(self, file: Source, inner: Inner) -> None:
        if self._plain:
            done = self._trials.undo_gzip(file, _STREAM_RATIO * file.size + _STREAM_ALLOWANCE)
            taken = [stream_of(each, inner.offset) for each in done]
            if self._region.claims.can_take(ranges_of(taken)):
                self._add_streams(taken, inner.depth + 1)
                self.kinds[OTHER_STREAM] += 1

    def _take_member(self, member: Member, depth: int) -> None:
        if member.length < _SHORTEST_MEMBER or self._is_full:
            return
        if not self._region.claims.is_free(member.offset, member.offset + _SHORTEST_MEMBER):
            return
        with suppress(*FAULTS):
            if member.wrapping:
                self._take_stream(member, member.wrapping, depth)
            elif member.samples and (raster := _raster_of(member, member.length, has_filter=False)):
                self._take_layout(Layout([raster]), member.offset, member.length, "image")
            else:
                self._take_apart(Inner(member.offset, member.length, depth))

    def _take_stream(self, member: Member, wrapping: Wrapping, depth: int) -> None:
        if not self._plain:
            return
        file = Window(self._source, member.offset, member.length)
        most = _STREAM_RATIO * member.length + _STREAM_ALLOWANCE
        most = member.size or max(most, _LARGEST_BILEVEL if member.samples else 0)
        stream = Stream((Span(0, member.length),), wrapping, member.size, most)
        (done,) = self._trials.undo(file, [stream])
        if raster := _raster_of(member, done.size, has_filter=True):
            assert member.samples
            wrapping = wrapping._replace(filter=member.samples(done.size).filter)
            stream = stream_of(done, 0)._replace(wrapping=wrapping)
            layout = Layout([moved(raster, member.length)], [stream])
            with suppress(*FAULTS):
                self._take_layout(layout, member.offset, member.length, "image")
                return
        taken = [stream_of(done, member.offset)]
        packed = taken[0].spans[0].length
        is_too_dense = done.size > _STREAM_RATIO * packed + _STREAM_ALLOWANCE
        is_free = self._region.claims.can_take(ranges_of(taken))
        if is_free and packed >= _SHORTEST_MEMBER and not is_too_dense:
            self._add_streams(taken, depth)
            self.kinds[OTHER_STREAM] += 1

    def _add_streams(self, taken: Sequence[Stream], depth: int | None) -> None:
        """With a `depth`, their plain bytes together are taken apart in turn."""
        assert self._plain
        size = sum(stream.size or 0 for stream in taken)
        if depth is not None:
            self._plain.members.append(Inner(self._plain.size, size, depth))
        self._region.claims.take(ranges_of(taken))
        self._streams += taken
        self._plain.size += size
        self._trials.budget -= size

    def _take_file(self, file: Source, inner: Inner) -> None:
        name = registry.identify(file)
        if name == "exr":
            self._take_layout(exr.read(file, self._limits), inner.offset, file.size, name)
        elif name == "dicom" and dicom.is_deflated(file, self._limits):
            return  # the search by signature cannot find its stream, which has no header
        elif name in registry.CODED and inner.depth > 0:
            module = registry.CODED[name]
            first = len(self.images)
            self._take_layout(module.read(file, self._limits), inner.offset, file.size, name)
            looks = _Looks(lambda: module.describe(file, self._limits))
            for number, found in enumerate(self.images[first:]):
                found.look = looks.getter(number)

    def _take_layout(self, layout: Layout, offset: int, size: int, kind: str) -> None:
        """Of the file at `offset`. It takes all of it, or raises and takes nothing."""
        file, region, plain = Window(self._source, offset, size), self._region, self._plain
        # Three bytes of a signature turn up by chance, so only a sound frame claims anything.
        sound = [each for each in layout.codestreams if BandReader(file, each).geometry]
        layout = layout._replace(codestreams=sound)
        samples = sum(prod(raster.shape) for raster in layout.rasters)
        if samples < _FEWEST_SAMPLES and not layout.codestreams:
            raise UnsupportedError("it holds no image that is worth coding")
        if layout.streams and not plain:
            raise UnsupportedError("it lies too deep")
        _check_layout(layout, self._limits)
        self._limits.check_frames(len(self.images) + len(layout.rasters))
        done = self._trials.undo(file, layout.streams)
        taken = [stream_of(each, offset, s) for each, s in zip(done, layout.streams, strict=True)]
        move = placing.block_mover(0, size, layout.streams, done)
        local = [replace(raster, blocks=tuple(move(raster.blocks))) for raster in layout.rasters]
        plain_size = sum(each.size for each in done)
        written = placing.without_repeats(local)
        placing.Placing(written, size + plain_size, [])
        extents = [(b.offset, b.offset + b.rows * b.stride) for r in written for b in r.blocks]
        if any(start < size < end for start, end in extents):
            raise DamagedError("damaged: its samples run past its end")
        codestreams = [moved_codestream(each, offset) for each in layout.codestreams]
        ranges = [(offset + start, offset + end) for start, end in extents if end <= size]
        ranges += scans_of(self._source, codestreams)
        if not region.claims.can_take([*ranges, *ranges_of(taken)]):
            raise DamagedError("damaged: it overlaps another member")
        region.claims.take(ranges)
        shift = plain.start + plain.size - size if plain else 0
        if plain:
            inside = plain.size - size
            plain.claims.take((inside + a, inside + b) for a, b in extents if a >= size)
            self._add_streams(taken, None)
        for raster in local:
            blocks = (
                b._replace(offset=b.offset + (shift if b.offset >= size else region.start + offset))
                for b in raster.blocks
            )
            self.images.append(Found(replace(raster, blocks=tuple(blocks))))
        self.codestreams += (moved_codestream(each, region.start) for each in codestreams)
        self.kinds[kind] += 1


class _Looks:
    """Reads a member's metadata once, and only if an image's coding depends on it."""

    def __init__(self, describe: Callable[[], list[Appearance]]) -> None:
        self._describe = describe
        self._looks: list[Appearance] | None = None

    def getter(self, number: int) -> Callable[[], Appearance | None]:
        def look() -> Appearance | None:
            if self._looks is None:
                self._looks = []
                with suppress(*FAULTS):
                    self._looks = self._describe()
            return self._looks[number] if number < len(self._looks) else None

        return look


def _raster_of(member: Member, size: int, has_filter: bool) -> Raster | None:
    filter, raster = member.samples(size) if member.samples else (None, None)
    if not raster or prod(raster.shape) < _FEWEST_SAMPLES:
        return None
    return raster if has_filter or not filter or filter.kind == streams.NO_FILTER else None


def _check_layout(layout: Layout, limits: Limits) -> None:
    for raster in layout.rasters:
        limits.check_shape(*raster.shape)
        if prod(raster.shape) > 64 * placing.volume_of(raster):
            raise UnsupportedError("nearly all of its strips or tiles are left out")
