"""TIFF and BigTIFF. Samples are as the file has them: no tag is applied."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from math import prod

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.appearance import Appearance
from iwt.formats.base import Unpacked
from iwt.formats.layout import Raster
from iwt.formats.tiff import strips
from iwt.formats.tiff.assembly import Assembly
from iwt.formats.tiff.compression import FAX_SCHEMES, NONE
from iwt.formats.tiff.directories import Span, Structure
from iwt.formats.tiff.meaning import appearance_of
from iwt.formats.tiff.pages import Page, Stack, find_stacks, imagej_frames, pages_of, strip_tags
from iwt.formats.tiff.rasters import raster_of, strip_offsets
from iwt.formats.tiff.references import check_movable, fixed_spans
from iwt.formats.tiff.skeleton import MAGIC, Skeleton, cut_out, plan_cut, strip_lists
from iwt.storage.sources import Bytes, Source, check_range

_FEW_STRIPS = 4
_MOST_GROWTH = 1.25
_SLACK = 4096


def matches(head: bytes) -> bool:
    return head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def read(source: Source, limits: Limits) -> list[Raster] | Unpacked:
    tiff = Structure(source, limits)
    stacks = find_stacks(tiff, limits)
    pages = pages_of(stacks)
    if all(page.scheme == NONE for page in pages):
        return [raster_of(tiff, stack, limits) for stack in stacks]
    _check_pages(stacks, limits)
    spans = [span for page in pages for span in _strip_spans(tiff, page)]
    check_movable(tiff, spans, fixed_spans(tiff, pages))
    cut = plan_cut(tiff, pages, spans, limits)
    images, paddings, places = [], {}, enumerate(spans)
    for stack in stacks:
        images.append(image := np.zeros(stack.shape, stack.form.dtype))
        for frame, page in enumerate(stack.pages):
            for block in page.blocks(frame):
                number, span = next(places)
                if padding := strips.decode(page, block, source, span, image):
                    paddings[number] = padding
    return Unpacked(images, cut_out(source, cut, paddings, limits))


def check_whole(source: Source, limits: Limits) -> None:
    """Also of pages that cannot be modelled."""
    tiff = Structure(source, limits)
    for directory in tiff.pages:
        offsets, counts = (tiff.numbers(directory, tag) for tag in strip_tags(directory))
        for offset, size in zip(offsets, counts, strict=False):
            check_range(source, offset, size if size and offset else 0)
    if (frames := imagej_frames(tiff)) > 1:
        page = Page(tiff, tiff.pages[0], limits)
        if page.scheme == NONE:
            check_range(
                source, strip_offsets(tiff, page)[0], frames * page.form.height * page.stride
            )


def rebuild(skeleton: bytes, images: list[Samples], limits: Limits) -> Iterator[bytes]:
    """Yield the file in parts. Any error comes before the first of them."""
    source = Skeleton(skeleton, limits)
    tiff = Structure(source, limits)
    stacks = find_stacks(tiff, limits)
    _check_pages(stacks, limits)
    if len(images) != len(stacks):
        raise DamagedError(f"the TIFF needs {len(stacks)} images and has {len(images)}")
    assembly, numbers = Assembly(source, tiff), count()
    for stack, image in zip(stacks, images, strict=True):
        _check_fits(stack, image)
        for frame, page in enumerate(stack.pages):
            offsets, counts = [], []
            for block in page.blocks(frame):
                padding = source.paddings.get(next(numbers), b"")
                encode = partial(strips.encode, page, block, image, padding)
                data = _fitting(encode, assembly)
                offsets.append(assembly.place(data))
                counts.append(len(data))
            for entry, values in zip(strip_lists([page]), (offsets, counts), strict=True):
                assembly.set_list(entry, values)
    yield from assembly.parts()


def _fitting(encode: Callable[[bool], Bytes], assembly: Assembly) -> Bytes:
    """The first encoding if it fits, or else the smaller. Only one is held at a time."""
    data = encode(False)
    first_size = len(data)
    if not assembly.would_grow(first_size):
        return data
    del data
    data = encode(True)
    if len(data) <= first_size:
        return data
    del data
    return encode(False)


def would_swell(skeleton: bytes, images: list[Samples], limits: Limits) -> bool:
    """Directories do not move, so a large strip that misses its hole leaves it empty."""
    source = Skeleton(skeleton, limits)
    pages = pages_of(find_stacks(Structure(source, limits), limits))
    is_open_ended = len(source.holes) == 1 and source.holes[0].end == source.size
    if is_open_ended or sum(page.strip_count for page in pages) > _FEW_STRIPS:
        return False
    return sum(map(len, rebuild(skeleton, images, limits))) > _MOST_GROWTH * source.size + _SLACK


def canonical(skeleton: bytes, limits: Limits) -> bytes:
    """What a skeleton says, without where its strips were and how their lists were written."""
    source = Skeleton(skeleton, limits)
    tiff = Structure(source, limits)
    for entry in strip_lists(pages_of(find_stacks(tiff, limits))):
        source.patch(entry.offset + 2, bytes(2))
        source.patch(entry.offset + 4 + tiff.word_size, bytes(tiff.word_size))
    return source.fingerprint()


def describe(source: Source, limits: Limits) -> list[Appearance]:
    if source.read(0, 1) == MAGIC:
        source = Skeleton(source.read(0, source.size), limits)
    tiff = Structure(source, limits)
    stacks = find_stacks(tiff, limits)
    has_other_pages = len(pages_of(stacks)) < len(tiff.pages)
    return [appearance_of(tiff, stack.pages[0], has_other_pages) for stack in stacks]


def _check_pages(stacks: list[Stack], limits: Limits) -> None:
    limits.check_memory(sum(prod(s.shape) * np.dtype(s.form.dtype).itemsize for s in stacks))
    for page in pages_of(stacks):
        page.check_list(page.counts_tag)
        row_size = page.strip_width if page.scheme in FAX_SCHEMES else page.stride
        limits.check_memory(page.strip_height * row_size)


def _strip_spans(tiff: Structure, page: Page) -> Iterator[Span]:
    counts = tiff.numbers(page.directory, page.counts_tag)
    for block, offset, size in zip(page.blocks(0), strip_offsets(tiff, page), counts, strict=True):
        if not size:
            raise UnsupportedError("some of its strips or tiles are empty")
        check_range(tiff.source, offset, size)
        strips.check_claim(page, block, size)
        yield Span(offset, offset + size)


def _check_fits(stack: Stack, image: Samples) -> None:
    if image.shape != stack.shape or image.dtype != stack.form.dtype:
        raise DamagedError("an image does not have the size or type that its TIFF page gives")
    bits = stack.form.packing.bits
    if bits < 8 * image.itemsize and int(image.max()) >> bits:
        raise DamagedError(f"a sample does not fit the TIFF's depth of {bits} bits")
