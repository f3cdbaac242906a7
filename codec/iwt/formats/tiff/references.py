"""What a TIFF's tags point to, and whether its strips may move."""

from bisect import bisect_right
from itertools import pairwise

from iwt.errors import UnsupportedError
from iwt.formats.tiff.directories import Span, Structure
from iwt.formats.tiff.pages import Page, strip_tags
from iwt.formats.tiff.tags import IFD, IFD8, LONG, LONG8, SHORT, Tag
from iwt.storage.sources import stream

_HEAD_SIZE = 64
_TABLE_LENGTH = 4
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


def check_movable(tiff: Structure, strips: list[Span], fixed: list[Span]) -> None:
    if tiff.flaw:
        raise UnsupportedError(tiff.flaw)
    head = tiff.source.read(0, min(tiff.source.size, _HEAD_SIZE))
    if b"GDAL_STRUCTURAL_METADATA" in head:
        raise UnsupportedError("it is a cloud-optimised GeoTIFF, whose tiles may not move")
    tags = {tag for page in tiff.pages for tag in page.entries}
    if head[8:11] == b"CR\2" or tags & {Tag.DNGVersion, Tag.CFAPattern}:
        raise UnsupportedError("it is a camera's raw file, whose strips may not move")
    starts = {strip.start for strip in strips}
    unclaimed = _unclaimed(tiff, [*strips, *fixed])
    for index, directory in enumerate(tiff.directories):
        is_page = index < len(tiff.pages)
        for tag, entry in directory.entries.items():
            if tag in _STANDARD_TAGS:
                continue
            if entry.kind in (IFD, IFD8) or tag == Tag.FreeOffsets:
                suspect = any(tiff.numbers(directory, tag))
            elif entry.kind in (LONG, LONG8):
                values = tiff.numbers(directory, tag)
                suspect = _is_table(values, tiff.source.size) or any(
                    value in starts or _lies_in(unclaimed, value) for value in values
                )
            else:
                is_short = is_page and entry.kind == SHORT
                values = tiff.numbers(directory, tag, len(starts)) if is_short else ()
                suspect = bool(values) and starts.issuperset(values)
            if suspect:
                raise UnsupportedError(f"its tag {tag} seems to hold offsets")


def _unclaimed(tiff: Structure, claimed: list[Span]) -> list[Span]:
    """In order, the stretches that no known tag accounts for and that are not just zeros."""
    found, reach, size = [], 0, tiff.source.size
    for start, end in sorted([*claimed, Span(size, size)]):
        gap = min(start, size) - reach
        if gap > 0 and any(part.strip(b"\0") for part in stream(tiff.source, reach, gap)):
            found.append(Span(reach, start))
        reach = max(reach, end)
    return found


def _lies_in(spans: list[Span], offset: int) -> bool:
    index = bisect_right(spans, offset, key=lambda span: span.start)
    return index > 0 and offset < spans[index - 1].end


def _is_table(values: tuple[int, ...], file_size: int) -> bool:
    """Offsets of rows or blocks within strips would rise through much of the file."""
    rises = len(values) >= _TABLE_LENGTH and all(a < b for a, b in pairwise(values))
    return rises and file_size // 2 <= values[-1] <= file_size
