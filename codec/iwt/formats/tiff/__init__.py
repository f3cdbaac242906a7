"""TIFF and BigTIFF. Samples are as the file has them: no tag is applied."""

from collections.abc import Iterator

from iwt.basics.limits import Limits
from iwt.errors import TruncatedError
from iwt.formats.appearance import Appearance, Pages
from iwt.formats.layout import Layout
from iwt.formats.tiff.directories import Structure
from iwt.formats.tiff.meaning import appearance_of, foreign_page
from iwt.formats.tiff.pages import Page, Stack, claimed_frames, find_stacks, pages_of, strip_tags
from iwt.formats.tiff.rasters import Locator, codestreams_of
from iwt.storage.sources import Source, check_range


def matches(head: bytes) -> bool:
    return head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def read(source: Source, limits: Limits) -> Layout:
    tiff = Structure(source, limits)
    return layout_of(tiff, find_stacks(tiff, limits), limits)


def layout_of(tiff: Structure, stacks: list[Stack], limits: Limits) -> Layout:
    locator = Locator(tiff, limits)
    rasters = [locator.raster_of(stack) for stack in stacks]
    codestreams = codestreams_of(tiff, pages_of(stacks), locator.flaws)
    if not rasters and not codestreams:
        Page(tiff, tiff.pages[0], limits)  # which says why not
    flaws = (*(error.cause for error in tiff.flaws[:3]), *locator.flaws)
    return Layout(rasters, locator.streams, locator.listings, flaws, locator.suspicion, codestreams)


def check_whole(source: Source, limits: Limits) -> None:
    """Also of pages that cannot be modelled."""
    tiff = Structure(source, limits)
    for error in tiff.flaws:
        if isinstance(error, TruncatedError):
            raise error
    for directory in tiff.pages:
        offsets, counts = (tiff.numbers(directory, tag) for tag in strip_tags(directory))
        for offset, size in zip(offsets, counts, strict=False):
            check_range(source, offset, size if size and offset else 0)
    for page in pages_of(find_stacks(tiff, limits)):
        if (frames := claimed_frames(tiff, page)) > 1:
            offset = tiff.number(page.directory, page.offsets_tag)
            check_range(source, offset, frames * page.frame_size)


def describe(source: Source, limits: Limits) -> list[Appearance]:
    tiff = Structure(source, limits)
    stacks = find_stacks(tiff, limits)
    return [appearance_of(tiff, each.pages[0].directory, each.form.dtype) for each in stacks]


def list_pages(source: Source, limits: Limits) -> list[Pages]:
    tiff, listed = Structure(source, limits), list[Pages]()
    modelled = {pages.place: pages for pages in _modelled_pages(tiff, limits)}
    for directory in tiff.pages:
        pages = modelled.get(directory.span.start) or foreign_page(tiff, directory, limits)
        last = listed[-1] if listed else None
        is_same_raster = last and pages.raster is not None and last.raster == pages.raster
        if last and is_same_raster and last.look.is_like(pages.look):
            frames = last.shape.frames + pages.shape.frames
            listed[-1] = last._replace(shape=last.shape._replace(frames=frames))
        else:
            listed.append(pages)
    return listed


def _modelled_pages(tiff: Structure, limits: Limits) -> Iterator[Pages]:
    for number, stack in enumerate(find_stacks(tiff, limits)):
        first, shape, dtype = 0, stack.shape, stack.form.dtype
        for page in stack.pages:
            look, place = appearance_of(tiff, page.directory, dtype), page.directory.span.start
            yield Pages(look, shape._replace(frames=page.frames), dtype, place, number, first)
            first += page.frames
