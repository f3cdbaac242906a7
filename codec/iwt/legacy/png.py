"""A PNG's skeleton is the file with one empty chunk in place of each image's data."""

from collections.abc import Iterator
from itertools import count, zip_longest

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples
from iwt.errors import DamagedError
from iwt.formats.png import chunks
from iwt.formats.png import read as read
from iwt.formats.png.chunks import NUMBER
from iwt.formats.png.header import Header
from iwt.formats.png.outline import Outline
from iwt.formats.png.writing import image_data
from iwt.storage.sources import MemorySource, Source, stream


def rebuild(skeleton: bytes, images: list[Samples], limits: Limits) -> Iterator[bytes]:
    source = MemorySource(skeleton)
    outline = Outline(source, limits)
    if outline.flaws or b"".join(_skeleton_of(source, outline)) != skeleton:
        raise DamagedError("the PNG skeleton holds image data, or is malformed")
    if len(images) != len(outline.runs):
        raise DamagedError(f"the PNG needs {len(outline.runs)} images and has {len(images)}")
    for run, image in zip(outline.runs, images, strict=True):
        _check_fits(run.header, image)
    data = (image_data(run.header, image) for run, image in zip(outline.runs, images, strict=True))
    return _with_data(source, outline, data)


def as_file(skeleton: bytes, limits: Limits) -> Source:
    return MemorySource(skeleton)


def fits(skeleton: bytes, file: Source, limits: Limits) -> bool:
    source = MemorySource(skeleton)
    theirs = _skeleton_of(file, Outline(file, limits))
    ours = _skeleton_of(source, Outline(source, limits))
    return all(one == other for one, other in zip_longest(theirs, ours))


def _skeleton_of(source: Source, outline: Outline) -> Iterator[bytes]:
    return _with_data(source, outline, (iter([b""]) for _ in outline.runs))


def _with_data(
    source: Source, outline: Outline, data: Iterator[Iterator[bytes]]
) -> Iterator[bytes]:
    """The file with other data for each image."""
    numbers, firsts = map(NUMBER.pack, count()), {run.chunks[0] for run in outline.runs}
    yield chunks.SIGNATURE
    for chunk in outline.chunks:
        is_numbered = outline.is_numbered(chunk)
        if chunk in firsts:
            for part in next(data):
                yield chunks.pack(chunk.kind, (next(numbers) if is_numbered else b"") + part)
        elif is_numbered and chunk.kind == b"fcTL":
            fields = source.read(chunk.data_offset, chunk.length)[NUMBER.size :]
            yield chunks.pack(chunk.kind, next(numbers) + fields)
        elif not is_numbered and chunk.kind != b"IDAT":
            yield from stream(source, chunk.start, chunk.end - chunk.start)
    yield from stream(source, chunk.end, source.size - chunk.end)


def _check_fits(header: Header, image: Samples) -> None:
    if image.shape != header.shape or image.dtype != header.dtype:
        raise DamagedError("an image does not have the size or type that its PNG header gives")
    if header.depth < 8 and image.max() >> header.depth:
        raise DamagedError(f"a sample does not fit the PNG's bit depth of {header.depth}")
