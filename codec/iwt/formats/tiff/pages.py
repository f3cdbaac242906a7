"""How a page's samples are laid out, and which pages make up an image."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, product
from math import prod
from typing import NamedTuple

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.bitstreams.streams import Span
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats import jpeg
from iwt.formats.layout import Block, Packing
from iwt.formats.tiff import tags
from iwt.formats.tiff.directories import Directory, Structure
from iwt.formats.tiff.tags import FAX_SCHEMES, JPEG, NONE, UNSIGNED_CODES, Tag

YCBCR = 6
_JPEG_HEADERS = 1 << 12
_NUMBER_KINDS = {1: "uint", 2: "int", 3: "float", 4: "uint"}
_PREDICTED_BITS = {tags.HORIZONTAL_PREDICTOR: (8, 16, 32, 64), tags.FLOAT_PREDICTOR: (16, 32, 64)}


class Form(NamedTuple):
    """What the frames of an image have in common."""

    height: int
    width: int
    channels: int
    dtype: str
    packing: Packing
    photometric: int


class Page:
    """Raises `UnsupportedError` if the directory's samples cannot be modelled."""

    def __init__(self, tiff: Structure, directory: Directory, limits: Limits) -> None:
        def number(tag: Tag, default: int = 0) -> int:
            return tiff.number(directory, tag, default)

        self.directory = directory
        self.scheme = number(Tag.Compression, NONE)
        is_lossless = self.scheme == JPEG and self._holds_lossless_jpeg(tiff)
        if self.scheme not in tags.SCHEMES and not is_lossless:
            raise UnsupportedError(f"iwt does not recode TIFF compression {self.scheme}")
        self.predictor = number(Tag.Predictor, 1) if self.scheme in tags.PREDICTED_SCHEMES else 1
        self.reversed_bits = number(Tag.FillOrder) == 2
        self.fax_options = number(Tag.T4Options)
        self.form = form = _read_form(tiff, directory, limits)
        if is_lossless:
            word = Packing(8 * np.dtype(form.dtype).itemsize, big_endian=False)
            self.form = form = form._replace(packing=word)
        self._check_coding()
        self.is_tiled = Tag.TileWidth in directory.entries
        self.strip_width = number(Tag.TileWidth, form.width)
        rows = number(Tag.RowsPerStrip) or form.height
        self.strip_height = number(Tag.TileLength) if self.is_tiled else min(rows, form.height)
        if not self.strip_width or not self.strip_height:
            raise DamagedError("a TIFF page has tiles of no size")
        limits.check_shape(1, self.strip_height, self.strip_width, 1)
        self.strip_channels = 1 if number(Tag.PlanarConfiguration) == 2 else form.channels
        self.stride = -(-self.strip_width * self.strip_channels * form.packing.bits // 8)
        self._starts = (
            range(0, form.channels, self.strip_channels),
            range(0, form.height, self.strip_height),
            range(0, form.width, self.strip_width),
        )
        self.strip_count = len(self._starts[0]) * len(self._starts[1]) * len(self._starts[2])
        self.offsets_tag, self.counts_tag = strip_tags(directory)
        self.check_list(self.offsets_tag)
        self.frames = self._frames_that_follow(tiff)

    def _holds_lossless_jpeg(self, tiff: Structure) -> bool:
        offset = tiff.number(self.directory, strip_tags(self.directory)[0])
        size = min(tiff.source.size - offset, _JPEG_HEADERS)
        return size > 0 and jpeg.is_lossless(tiff.source, (Span(offset, size),))

    def _frames_that_follow(self, tiff: Structure) -> int:
        """Those that it claims, if it is one run of rows and the file has room for them."""
        frames = claimed_frames(tiff, self)
        if frames == 1:
            return 1
        offsets = tiff.numbers(self.directory, self.offsets_tag)
        places = zip(self.blocks(0), offsets, strict=True)
        is_one_run = all(
            at == offsets[0] + (b.channel * self.form.height + b.y) * b.stride and not b.x
            for b, at in places
        )
        frames_end = offsets[0] + frames * self.frame_size
        is_clear = not any(offsets[0] <= each.span.start < frames_end for each in tiff.pages)
        is_inside = offsets[0] > 0 and frames_end <= tiff.source.size
        return frames if is_one_run and is_clear and is_inside else 1

    @property
    def frame_size(self) -> int:
        return self.form.channels // self.strip_channels * self.form.height * self.stride

    def check_list(self, tag: Tag) -> None:
        entry = self.directory.entries.get(tag)
        if entry is None or entry.kind not in UNSIGNED_CODES or entry.length > self.strip_count:
            raise UnsupportedError(f"its {tag.name} tag is missing or unusual")
        if entry.length < self.strip_count:
            raise DamagedError(
                f"a TIFF page needs {self.strip_count} {tag.name} and has {entry.length}"
            )

    def blocks(self, frame: int) -> Iterator[Block]:
        """Its strips or tiles in the order of their offsets' list, each at offset 0."""
        for channel, y, x in product(*self._starts):
            rows = min(self.strip_height, self.form.height - y)
            columns = min(self.strip_width, self.form.width - x)
            yield Block(0, self.stride, frame, y, x, channel, rows, columns, self.strip_channels)

    def stored_rows(self, block: Block) -> int:
        return self.strip_height if self.is_tiled else block.rows

    def _check_coding(self) -> None:
        bits = self.form.packing.bits
        widths = _PREDICTED_BITS.get(self.predictor, ())
        if self.predictor != tags.NO_PREDICTOR and bits not in widths:
            raise UnsupportedError(f"it has predictor {self.predictor} with {bits}-bit samples")
        if self.scheme in FAX_SCHEMES and bits * self.form.channels != 1:
            raise UnsupportedError("it has CCITT compression but is not bilevel")
        if self.scheme == NONE and self.reversed_bits and bits != 1:
            raise UnsupportedError(f"it has uncompressed {bits}-bit samples in FillOrder 2")


def strip_tags(directory: Directory) -> tuple[Tag, Tag]:
    if Tag.TileOffsets in directory.entries:
        return Tag.TileOffsets, Tag.TileByteCounts
    return Tag.StripOffsets, Tag.StripByteCounts


def _read_form(tiff: Structure, directory: Directory, limits: Limits) -> Form:
    height, width = (tiff.number(directory, tag) for tag in (Tag.ImageLength, Tag.ImageWidth))
    channels = tiff.number(directory, Tag.SamplesPerPixel, 1)
    if not height * width * channels:
        raise UnsupportedError("a page has no pixels")
    limits.check_shape(1, height, width, channels)
    bits, *other_bits = set(tiff.numbers(directory, Tag.BitsPerSample, channels) or (1,))
    kind, *other_kinds = set(tiff.numbers(directory, Tag.SampleFormat, channels) or (1,))
    if other_bits or other_kinds:
        raise UnsupportedError("its channels differ in depth or type")
    if not 1 <= bits <= 64 or kind not in _NUMBER_KINDS:
        what = "complex" if kind in tags.COMPLEX_FORMATS else "unusual"
        raise UnsupportedError(f"it has {what} {bits}-bit samples")
    photometric = tiff.number(directory, Tag.Photometric, 1)
    if photometric == YCBCR and tiff.numbers(directory, Tag.YCbCrSubSampling, 2) != (1, 1):
        raise UnsupportedError("it has subsampled YCbCr")
    if tiff.number(directory, Tag.ImageDepth, 1) != 1:
        raise UnsupportedError("a page is a volume")
    size = next(size for size in (8, 16, 32, 64) if bits <= size)
    name = _NUMBER_KINDS[kind] if bits == size and (kind, bits) != (3, 8) else "uint"
    packing = Packing(bits, bits == 8 or bits % 8 != 0 or tiff.order == ">")
    if bits == 1 and tiff.number(directory, Tag.Compression, NONE) == NONE:
        packing = Packing(1, tiff.number(directory, Tag.FillOrder) != 2)
    return Form(height, width, channels, f"{name}{size}", packing, photometric)


@dataclass(frozen=True)
class Stack:
    """A run of like pages: one image."""

    form: Form
    pages: list[Page]

    @property
    def shape(self) -> Shape:
        frames = sum(page.frames for page in self.pages)
        return Shape(frames, self.form.height, self.form.width, self.form.channels)


def find_stacks(tiff: Structure, limits: Limits, page_class: type[Page] = Page) -> list[Stack]:
    pages = []
    for directory in tiff.pages:
        with suppress(UnsupportedError):
            pages.append(page_class(tiff, directory, limits))
    return [Stack(form, list(run)) for form, run in groupby(pages, lambda page: page.form)]


def pages_of(stacks: list[Stack]) -> list[Page]:
    return [page for stack in stacks for page in stack.pages]


def claimed_frames(tiff: Structure, page: Page) -> int:
    """ImageJ, tifffile and MetaMorph may put all of a stack's frames under one directory."""
    entries, form = page.directory.entries, page.form
    if page.scheme != NONE:
        return 1
    if Tag.MetaMorphPlanes in entries and len(tiff.pages) == 1:
        return max(entries[Tag.MetaMorphPlanes].length, 1)
    text = tiff.data(entries[Tag.ImageDescription]) if Tag.ImageDescription in entries else b""
    if text.startswith(b"ImageJ=") and len(tiff.pages) == 1:
        found = re.search(rb"\nimages=([1-9]\d{0,9})\n", text)
        return int(found[1]) if found else 1
    found = re.match(rb'\{"shape": \[([\d, ]{1,200})\]', text)
    if found and (b'"truncated": true' in text or len(tiff.pages) == 1):
        samples = prod(map(int, re.findall(rb"\d+", found[1])))
        return max(samples // (form.height * form.width * form.channels), 1)
    return 1
