"""TIFF and BigTIFF. Samples are as the file has them: no tag is applied."""

from iwt.basics.limits import Limits
from iwt.formats.appearance import Appearance
from iwt.formats.layout import Layout
from iwt.formats.tiff.directories import Structure
from iwt.formats.tiff.meaning import appearance_of
from iwt.formats.tiff.pages import Page, find_stacks, imagej_frames, pages_of, strip_tags
from iwt.formats.tiff.rasters import Locator
from iwt.formats.tiff.tags import NONE
from iwt.storage.sources import Source, check_range


def matches(head: bytes) -> bool:
    return head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def read(source: Source, limits: Limits) -> Layout:
    tiff = Structure(source, limits)
    locator = Locator(tiff, limits)
    rasters = [locator.raster_of(stack) for stack in find_stacks(tiff, limits)]
    return Layout(rasters, locator.streams, locator.listings)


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
            offset = tiff.number(page.directory, page.offsets_tag)
            check_range(source, offset, frames * page.form.height * page.stride)


def describe(source: Source, limits: Limits) -> list[Appearance]:
    tiff = Structure(source, limits)
    stacks = find_stacks(tiff, limits)
    has_other_pages = len(pages_of(stacks)) < len(tiff.pages)
    return [appearance_of(tiff, stack.pages[0], has_other_pages) for stack in stacks]
