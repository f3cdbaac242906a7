"""What a TIFF's tags point to, and whether its strips may move."""

from iwt.errors import UnsupportedError
from iwt.formats.tiff.directories import Span, Structure
from iwt.formats.tiff.pages import Page, strip_tags
from iwt.formats.tiff.tags import IFD, IFD8, LONG, LONG8, SHORT, Tag

_HEAD_SIZE = 64
_STANDARD_TAGS = frozenset(
    {*range(254, 348), *range(529, 533), *Tag} - {Tag.FreeOffsets}
    # Exposure indices and pixel dimensions in EXIF; the byte counts of ImageJ's metadata.
    | {*range(34864, 34870), 40962, 40963, 4097, 4098, 50838}
)


def fixed_spans(tiff: Structure, pages: list[Page]) -> list[Span]:
    """All that is known to be in use, but for the strips of `pages`."""
    modelled = {page.directory.span for page in pages}
    spans = [Span(0, 2 * tiff.word_size)]
    for directory in tiff.directories:
        spans.append(directory.span)
        values = (entry.values for entry in directory.entries.values())
        spans += (span for span in values if span.end - span.start > tiff.word_size)
        lists = [(Tag.JPEGOffset, Tag.JPEGLength)]
        if directory.span not in modelled:
            lists.append(strip_tags(directory))
        for tags in lists:
            pairs = zip(*(tiff.numbers(directory, tag) for tag in tags), strict=False)
            spans += (Span(offset, offset + size) for offset, size in pairs if size)
    return spans


def check_movable(tiff: Structure, strips: list[Span]) -> None:
    if tiff.flaw:
        raise UnsupportedError(tiff.flaw)
    head = tiff.source.read(0, min(tiff.source.size, _HEAD_SIZE))
    if b"GDAL_STRUCTURAL_METADATA" in head:
        raise UnsupportedError("it is a cloud-optimised GeoTIFF, whose tiles may not move")
    tags = {tag for page in tiff.pages for tag in page.entries}
    if head[8:11] == b"CR\2" or tags & {Tag.DNGVersion, Tag.CFAPattern}:
        raise UnsupportedError("it is a camera's raw file, whose strips may not move")
    starts = {strip.start for strip in strips}
    inside = range(2 * tiff.word_size, tiff.source.size)
    for index, directory in enumerate(tiff.directories):
        is_page = index < len(tiff.pages)
        for tag, entry in directory.entries.items():
            if tag in _STANDARD_TAGS:
                continue
            if entry.kind in (LONG, LONG8, IFD, IFD8):
                suspect = any(value in inside for value in tiff.numbers(directory, tag))
            else:
                is_short = is_page and entry.kind == SHORT
                values = tiff.numbers(directory, tag, len(starts)) if is_short else ()
                suspect = bool(values) and starts.issuperset(values)
            if suspect:
                raise UnsupportedError(f"its tag {tag} seems to hold offsets")
