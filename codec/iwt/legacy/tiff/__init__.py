"""A TIFF's skeleton keeps every byte but its strips at its offset. Fresh strips fill the holes."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples
from iwt.errors import DamagedError
from iwt.formats.layout import Layout
from iwt.formats.tiff import layout_of
from iwt.formats.tiff.directories import Entry, Structure
from iwt.formats.tiff.pages import Page, Stack, find_stacks, pages_of
from iwt.formats.tiff.tags import FAX_SCHEMES, NONE
from iwt.legacy.tiff import strips
from iwt.legacy.tiff.assembly import Assembly, TooLarge
from iwt.legacy.tiff.skeleton import Skeleton
from iwt.storage.sources import COPY_SIZE, Bytes, Source


class _OldPage(Page):
    """Skeletons rest on what 1.0.0 took for a page: one frame, and never JPEG."""

    def _holds_lossless_jpeg(self, tiff: Structure) -> bool:
        return False

    def _frames_that_follow(self, tiff: Structure) -> int:
        return 1


def rebuild(skeleton: bytes, images: list[Samples], limits: Limits) -> Iterator[bytes]:
    try:
        return _assembled(skeleton, images, limits, in_order=True).parts()
    except TooLarge:  # better out of order than not at all
        return _assembled(skeleton, images, limits, in_order=False).parts()


def read(file: Source, limits: Limits) -> Layout:
    tiff = Structure(file, limits)
    return layout_of(tiff, find_stacks(tiff, limits, _OldPage), limits)


def as_file(skeleton: bytes, limits: Limits) -> Source:
    return Skeleton(skeleton, limits)


def fits(skeleton: bytes, file: Source, limits: Limits) -> bool:
    kept, theirs = Skeleton(skeleton, limits), Structure(file, limits)
    ours = _strip_lists(pages_of(find_stacks(Structure(kept, limits), limits, _OldPage)))
    pages, end = pages_of(find_stacks(theirs, limits, _OldPage)), kept.size
    for entry in ours:  # with its type and its pointer, since a list may have been widened
        after_tag = entry.offset + 2, entry.offset + 4 + 2 * theirs.word_size
        for start, stop in entry.values, after_tag:
            kept.patch(start, file.read(start, stop - start))
    for page in pages:
        offsets, counts = _strip_lists([page])
        lists = (theirs.numbers(page.directory, entry.tag) for entry in (offsets, counts))
        ends = offsets.values.end, counts.values.end, *map(sum, zip(*lists, strict=True))
        end = max(end, max(ends) + len(kept.trailer))
    return file.size <= end and all(
        file.read(offset + at, min(len(piece) - at, COPY_SIZE)) == piece[at : at + COPY_SIZE]
        for offset, piece in kept.pieces()
        for at in range(0, len(piece), COPY_SIZE)
    )


def _assembled(skeleton: bytes, images: list[Samples], limits: Limits, in_order: bool) -> Assembly:
    source = Skeleton(skeleton, limits)
    tiff = Structure(source, limits)
    stacks = find_stacks(tiff, limits, _OldPage)
    if len(images) != len(stacks):
        raise DamagedError(f"the TIFF needs {len(stacks)} images and has {len(images)}")
    frames: list[tuple[Page, Samples, int]] = []
    for stack, image in zip(stacks, images, strict=True):
        _check_fits(stack, image, limits)
        frames += ((page, image, frame) for frame, page in enumerate(stack.pages))
    assembly, pages = Assembly(source, tiff), pages_of(stacks)
    plain = [page for page in pages if page.scheme == NONE]
    places = assembly.reserve([(_plain_size(page), page.directory.span.start) for page in plain])
    reserved = dict(zip(plain, places, strict=True))
    firsts = accumulate((page.strip_count for page in pages), initial=0)
    for (page, image, frame), first in zip(frames, firsts, strict=False):
        offsets, counts, place = [0], [0], reserved.get(page)
        for number, block in enumerate(page.blocks(frame), first):
            encode = partial(strips.encode, page, block, image, source.paddings.get(number, b""))
            if place is None:
                after = offsets[-1] + counts[-1] if in_order else 0
                data = _fitting(encode, assembly, after)
                offsets.append(assembly.place(data, after))
            else:
                data = encode(False)
                offsets.append(assembly.put(place, data))
                place += len(data)
            counts.append(len(data))
        for entry, values in zip(_strip_lists([page]), (offsets, counts), strict=True):
            assembly.set_list(entry, values[1:])
    return assembly


def _plain_size(page: Page) -> int:
    return sum(map(page.stored_rows, page.blocks(0))) * page.stride


def _strip_lists(pages: list[Page]) -> list[Entry]:
    for page in pages:
        page.check_list(page.counts_tag)
    return [p.directory.entries[tag] for p in pages for tag in (p.offsets_tag, p.counts_tag)]


def _fitting(encode: Callable[[bool], Bytes], assembly: Assembly, after: int) -> Bytes:
    """The first encoding if it fits, or else the smaller. Only one is held at a time."""
    data = encode(False)
    first_size = len(data)
    if not assembly.would_grow(first_size, after):
        return data
    del data
    data = encode(True)
    if len(data) <= first_size:
        return data
    del data
    return encode(False)


def _check_fits(stack: Stack, image: Samples, limits: Limits) -> None:
    if image.shape != stack.shape or image.dtype != stack.form.dtype:
        raise DamagedError("an image does not have the size or type that its TIFF page gives")
    bits = stack.form.packing.bits
    if bits < 8 * image.itemsize and int(image.max()) >> bits:
        raise DamagedError(f"a sample does not fit the TIFF's depth of {bits} bits")
    for page in stack.pages:
        row_size = page.strip_width if page.scheme in FAX_SCHEMES else page.stride
        limits.check_memory(page.strip_height * row_size)
